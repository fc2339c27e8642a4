from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import censkit_core as ck
from censkit_common_location import equivariant, risk_curves

BRANDS = ck.dataset("two_brands")
RIVALS = ["improved_mle", "modified_mle", "umvue", "improved_umvue"]
THREE = ck.scheme("multi_sample", schemes="type2(n=9, m=4), type2(n=20, m=3), complete(n=5)")
TRUTH = {"mu": 2, "sigma1": 1, "sigma2": 5, "sigma3": 0.5}


def mu(method):
    return ck.fit(BRANDS, "common_location", method).params["mu"]


def test_the_example():
    expected = [462.71, 331.671578, 277.304283, 264.061018, 264.061018]
    assert [mu(method) for method in ("mle", *RIVALS)] == pytest.approx(expected, abs=1e-6)


def test_the_scales_are_time_on_test_beyond_the_first_failure_over_failures():
    fit = ck.fit(BRANDS, "common_location")
    for name, part in zip(("sigma1", "sigma2"), BRANDS.split(), strict=True):
        beyond = (part.batch.weight * (part.time - 462.71)).sum()
        assert fit.params[name] == pytest.approx(beyond / part.failures, rel=1e-12)
    assert fit.status == "converged"
    assert np.isnan(fit.se["mu"])


def test_the_theorem_improves_a_users_estimator():
    assert mu(equivariant(lambda v: 0 * v, improved=False)) == pytest.approx(462.71)
    assert mu(equivariant(lambda v: 0 * v)) == pytest.approx(331.671578, abs=1e-6)


def test_methods_for_regular_models_are_refused():
    with pytest.raises(ck.OptionError, match="regular"):
        ck.fit(BRANDS, "common_location").interval("mu", "wald")
    prior = dict.fromkeys(("mu", "sigma1", "sigma2"), ck.priors.Gamma(2, scale=1000))
    with pytest.raises(ck.OptionError, match="regular"):
        ck.fit(BRANDS, "common_location", "lindley", prior=prior)


def test_a_test_stopped_by_the_clock_is_refused():
    timed = ck.scheme("multi_sample", schemes="type1(n=9, limit=4), type1(n=9, limit=4)")
    sample = timed.simulate("common_location", {"mu": 1, "sigma1": 2, "sigma2": 3}, rng=1)[0]
    with pytest.raises(ck.OptionError, match="ends at a failure"):
        ck.fit(sample, "common_location", "umvue")


@pytest.mark.parametrize("first", ["type2(n=9, m=4)", "progressive(removals='3, 0, 2, 0')"])
def test_with_three_groups_the_umvue_is_unbiased_and_the_interval_exact(first):
    scheme = THREE.replace(schemes=[first, *THREE.schemes[1:]])
    estimators = ["mle", "improved_mle", "umvue"]
    study = ck.Study(
        "common_location", TRUTH, scheme, estimators, 40_000, targets="mu", intervals="exact", rng=1
    )
    result = study.run()
    bias = result.select("bias", estimator="umvue").squeeze()
    assert abs(bias["value"]) < 4 * bias["mcse"]
    coverage = result.select("coverage").iloc[0]
    assert abs(coverage["value"] - 0.95) < 4 * coverage["mcse"]
    risk = result.table("mse").squeeze()
    assert risk["improved_mle"] < risk["mle"]


@pytest.mark.parametrize(
    ("sizes", "tau", "expected"),
    [
        ((16, 16, 4, 4), 1, [37.49, 41.66, 40.74, 42.20]),
        ((12, 16, 3, 4), 0.25, [29.11, 37.89, 35.06, 35.86]),
        ((24, 24, 18, 18), 4, [40.84, 48.07, 48.00, 48.00]),
    ],
)
def test_risk_improvements_agree_with_ten_million_runs(sizes, tau, expected):
    scheme = ck.scheme("two_sample", **dict(zip("mnrs", sizes, strict=True)))
    result = risk_curves(scheme, [tau], replications=200_000, rng=1).run()
    rows = result.select("improvement", estimator=RIVALS)
    assert (abs(rows["value"] - expected) < 4 * np.hypot(rows["mcse"], 0.03)).all()


def test_tables_4_1_to_4_3_in_full():
    """printed_tables.csv holds the paper's figures, from as many runs as ours."""
    printed = pd.read_csv(Path(__file__).parent / "printed_tables.csv")
    printed["scheme"] = [f"m={d.m} n={d.n} r={d.r} s={d.s}" for d in printed.itertuples()]
    printed = printed.melt(["scheme", "tau"], RIVALS, "estimator", "printed")
    found = ck.Study.ready("common_location", rng=1).run(progress=False).select("improvement")
    both = printed.merge(found.assign(tau=found["truth"].astype(float)))
    assert len(both) == 1152
    assert (abs(both["value"] - both["printed"]) < 4 * np.sqrt(2) * both["mcse"]).all()
