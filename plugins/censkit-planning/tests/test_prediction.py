import numpy as np
import pytest
from scipy import stats

import censkit_core as ck
import censkit_planning as cp

WEIBULL = {"scale": 2.0, "shape": 1.5}
RUNS = 700
ALLOWED = 4 * np.sqrt(0.1 * 0.9 / RUNS)
FAST = {"level": 0.8, "replicates": 99}


def later_lives(rng, age, units):
    return 2 * ((age / 2) ** 1.5 + rng.exponential(size=units)) ** (1 / 1.5)


def assert_tails(rows):
    low, future, high = np.array(rows).T
    assert abs(np.mean(future < low) - 0.1) < ALLOWED
    assert abs(np.mean(future > high) - 0.1) < ALLOWED


@pytest.mark.parametrize(
    "design", ["progressive(removals='2, 0, 0, 0, 6')", "type1(n=40, limit=1.4)"]
)
def test_failure_times_are_covered_at_the_nominal_rate(design):
    rng, rows = np.random.default_rng(1), []
    batch = ck.scheme(design).simulate("weibull", WEIBULL, RUNS, rng=rng)
    for i in range(RUNS):
        row = cp.predict_failures(ck.fit(batch[i], "weibull"), -1, **FAST, rng=rng).iloc[-1]
        rows.append((row["low"], later_lives(rng, row["age"], row["units"]).max(), row["high"]))
    assert_tails(rows)


@pytest.mark.parametrize("design", ["upper_records(m=6)", "lower_records(m=6, k=2)"])
def test_the_next_record_is_covered_at_the_nominal_rate(design):
    rng, rows, longer = np.random.default_rng(2), [], ck.scheme(design)
    for values in longer.simulate("weibull", WEIBULL, RUNS, rng=rng).time:
        fit = ck.fit(longer.replace(m=5).describe(values[:5]), "weibull")
        found = cp.predict_record(fit, **FAST, rng=rng)
        rows.append((found.low, values[5], found.high))
    assert_tails(rows)


@pytest.mark.parametrize("design", ["type2(n=200, m=10)", "type1(n=300, limit=0.3)"])
def test_counts_are_covered_at_least_at_the_nominal_rate(design):
    rng, covered = np.random.default_rng(3), []
    batch = ck.scheme(design).simulate("weibull", WEIBULL, RUNS, rng=rng)
    for sample in (batch[i] for i in range(RUNS)):
        found = cp.predict_count(ck.fit(sample, "weibull"), 0.3, **FAST, rng=rng)
        age = sample.time.max()
        count = (later_lives(rng, age, sample.suspensions) < age + 0.3).sum()
        covered.append(found.low <= count <= found.high)
    assert 0.8 - 4 * np.sqrt(0.8 * 0.2 / RUNS) < np.mean(covered) < 0.92


@pytest.mark.parametrize("bayes", [False, True])
def test_the_exponential_has_its_f_interval(bayes):
    """So has the posterior predictive law under the prior 1 / scale."""
    sample = ck.scheme("type2", n=10, m=4).describe([1, 2, 4, 5])
    mcmc = {"method": "mcmc(draws=20000)", "prior": {"scale": ck.priors.PowerLaw(-1)}, "rng": 1}
    fit = ck.fit(sample, "exponential", **mcmc if bayes else {})
    row = cp.predict_failures(fit, level=0.8, replicates=100_000, rng=1).squeeze()
    waits = (row[["median", "low", "high"]].to_numpy(float) - 5) * 6 / 10.5
    assert stats.f.cdf(waits, 2, 8) == pytest.approx([0.5, 0.1, 0.9], abs=4 * 0.5 / 100_000**0.5)


def test_each_stress_level_is_predicted_at_its_own_stress():
    model = ck.installed().find("datasets", "motor_insulation").model
    table = cp.predict_failures(ck.fit(ck.dataset("motor_insulation"), model), rng=1)
    assert list(table["stress"]) == [150, 170, 190, 220]
    assert table["median"].is_monotonic_decreasing
    assert (table["low"] > table["age"]).all()


def test_what_cannot_be_predicted_is_refused():
    complete = ck.fit(ck.Sample([1, 2, 3]), "weibull")
    with pytest.raises(ck.OptionError, match="nothing is left"):
        cp.predict_count(complete, 1)
    with pytest.raises(ck.OptionError, match="records"):
        cp.predict_record(complete)
