from itertools import product

import numpy as np
import pytest

import censkit_core as ck
import censkit_planning as cp
from censkit_planning import search

WEIBULL = {"scale": 2.0, "shape": 1.5}
B10 = ck.Quantile(0.1)


@pytest.mark.parametrize(("removals", "expected"), [("10, 0*9", 2.878968), ("0*9, 10", 0.668771)])
def test_the_expected_duration_of_the_unit_exponential(removals, expected):
    plan = cp.Plan(ck.scheme("progressive", removals=removals), "exponential", {"scale": 1})
    assert plan.duration == pytest.approx(expected, abs=5e-7)
    assert plan.information.squeeze() == pytest.approx(10, rel=1e-8)


def test_a_long_test_keeps_its_digits():
    removals = np.arange(200) % 4
    plan = cp.Plan(ck.scheme("progressive", removals=removals), "exponential", {"scale": 1})
    assert plan.duration == pytest.approx((1 / np.cumsum(removals[::-1] + 1)).sum(), rel=1e-9)


def test_a_complete_weibull_sample_has_the_textbook_information():
    c, cross = 1 - np.euler_gamma, -(1 - np.euler_gamma) / 2
    one = [[(1.5 / 2) ** 2, cross], [cross, (c**2 + np.pi**2 / 6) / 1.5**2]]
    found = cp.Plan("complete(n=30)", "weibull", WEIBULL).information.to_numpy()
    assert found == pytest.approx(30 * np.array(one), rel=1e-7)


@pytest.mark.parametrize(
    "design",
    [
        "progressive(removals='6, 0*4, 3, 0*3, 2', group_size=2)",
        "hybrid1(n=20, m=10, limit=1.5)",
        "upper_records(m=6)",
    ],
)
def test_a_plan_agrees_with_simulated_scores_and_durations(design):
    plan, runs = cp.Plan(design, "weibull", WEIBULL), 20_000
    batch = ck.scheme(design).simulate("weibull", WEIBULL, runs, rng=5)
    z, failed = np.log(batch.time / 2), batch.count * batch.status
    gap = failed - batch.weight * np.exp(1.5 * z)
    scores = np.array([-1.5 / 2 * gap, failed / 1.5 + z * gap]).sum(axis=2)
    ends = np.where((batch.count != 0) | (batch.removed != 0), batch.time, 0).max(axis=1)
    allowed = 4 * np.sqrt((1 if plan.exact else 2) / runs)
    for terms, expected in (
        (scores[:, None] * scores, plan.information.to_numpy()),
        (ends, plan.duration),
        (ends <= plan.duration_quantile(0.2), 0.2),
    ):
        assert (abs(terms.mean(axis=-1) - expected) < allowed * terms.std(axis=-1)).all()


def test_a_heavy_tail_gives_an_infinite_duration_unless_the_test_stops_early():
    heavy = "loglogistic", {"scale": 1, "shape": 0.8}
    assert cp.Plan("complete(n=5)", *heavy).duration == np.inf
    assert cp.Plan("type2(n=5, m=4)", *heavy).duration < 20


def test_cost():
    plan = cp.Plan("first_failure(n=2, group_size=5)", "exponential", {"scale": 10})
    assert plan.cost(cp.Costs(unit=3, failure=7, time=2)) == pytest.approx(30 + 14 + 2 * (1 + 2))


def test_the_smallest_exponential_test_has_one_over_precision_squared_failures():
    exponential = "exponential", {"scale": 7}, "scale", 0.21
    assert cp.smallest_test(*exponential).scheme == ck.scheme("type2", n=23, m=23)
    assert cp.smallest_test(*exponential, failing=0.25).scheme == ck.scheme("type2", n=89, m=23)


@pytest.mark.parametrize("criterion", ["D", "A", B10])
def test_the_exhaustive_optimum_is_the_best_of_all_plans(criterion):
    def value(plan):
        if criterion == "D":
            return -np.linalg.det(plan.information)
        return sum(plan.standard_error(t) ** 2 for t in (WEIBULL if criterion == "A" else [B10]))

    every = [r for r in product(range(5), repeat=4) if sum(r) == 4]
    plans = [cp.Plan(ck.scheme("progressive", removals=r), "weibull", WEIBULL) for r in every]
    expected = min((plan for plan in plans if plan.duration <= 2.4), key=value)
    found = cp.best_scheme("weibull", WEIBULL, 8, 4, criterion, max_duration=2.4)
    assert found.scheme == expected.scheme
    assert "all 35 schemes" in found.method


@pytest.mark.parametrize("criterion", ["D", "A", B10, ck.Quantile(0.9)])
@pytest.mark.parametrize("limit", [None, 2.0, 2.6])
@pytest.mark.parametrize(
    ("model", "params"), [("weibull", WEIBULL), ("lognormal", {"mu": 0, "sigma": 1})]
)
def test_the_search_finds_the_exhaustive_optimum(model, params, limit, criterion, monkeypatch):
    exhaustive = cp.best_scheme(model, params, 16, 6, criterion, max_duration=limit)
    monkeypatch.setattr(search, "EXHAUSTIVE_WORK", 0)
    searched = cp.best_scheme(model, params, 16, 6, criterion, max_duration=limit)
    assert "local search" in searched.method
    assert searched.scheme == exhaustive.scheme


def test_a_limit_on_cost_is_kept_or_refused_with_the_least_that_is_possible():
    costs = cp.Costs(unit=1, time=10)
    assert cp.best_scheme("weibull", WEIBULL, 20, 10, max_cost=45, costs=costs).cost(costs) <= 45
    with pytest.raises(ck.OptionError, match=r"0\.668771"):
        cp.best_scheme("exponential", {"scale": 1}, 20, 10, max_duration=0.5)


def test_the_tradeoff_plot_marks_both_extremes():
    ax = cp.plot_tradeoff("exponential", {"scale": 1}, 20, 10, "scale")
    ends = [line.get_xdata()[0] for line in ax.lines[2:]]
    assert ends == pytest.approx([2.878968, 0.668771], abs=1e-6)
