"""What a study measures and shows."""

import numpy as np
import pytest

import censkit_core as ck
from support import ROOT, WEIBULL, digits

TYPE2 = ck.scheme("type2", n=20, m=10)


def figure(result, measure, **labels):
    row = result.select(measure, **labels).squeeze()
    return row["value"], row["mcse"]


def assert_close(result, measure, expected, reference_error=0.0, **labels):
    value, error = figure(result, measure, **labels)
    assert abs(value - expected) < 4 * np.hypot(error, reference_error)


@pytest.fixture(scope="module")
def result():
    prior = {"lam": ck.priors.InverseGamma(3, scale=4)}
    return ck.Study(
        "rayleigh",
        {"lam": 2},
        {"early": ck.scheme("progressive", removals="15, 0*14", group_size=5)},
        {"ML": "mle", "Bayes": {"method": "conjugate", "prior": prior}},
        20_000,
        intervals={"exact": {"method": "exact", "estimator": "ML"}},
        losses={"GE": ck.GeneralEntropy(1)},
        baseline="ML",
        rng=1,
    ).run(raw=True)


def test_the_rayleigh_mle_has_its_known_moments(result):
    assert_close(result, "mse", 2**2 / 15, estimator="ML")
    assert_close(result, "bias", 0, estimator="ML")
    assert_close(result, "coverage", 0.95)
    # The Bayes estimate is (4 + 15 MLE) / 17, which is unbiased here.
    assert_close(result, "improvement", 100 * (1 - (15 / 17) ** 2), 1e-9, estimator="Bayes")


def test_measures_and_their_errors_follow_from_the_raw_replicates(result):
    raw = result.raw()
    estimate = raw[(raw["estimator"] == "ML") & raw["estimate"].notna()]["estimate"].to_numpy()
    assert len(estimate) == 20_000
    for measure, terms in {
        "mean": estimate,
        "mse": (estimate - 2) ** 2,
        "risk GE": estimate / 2 - np.log(estimate / 2) - 1,
    }.items():
        expected = terms.mean(), terms.std(ddof=1) / np.sqrt(len(terms))
        assert figure(result, measure, estimator="ML") == digits(expected, 9)
    assert figure(result, "median", estimator="ML")[0] == digits(np.median(estimate), 3)
    assert ck.fit(result.sample(12_345), "rayleigh").params["lam"] == digits(estimate[12_345], 12)


@pytest.mark.parametrize(
    ("format", "mark"), [("html", "<table"), ("latex", "tabular"), ("markdown", "| "), ("csv", ",")]
)
def test_the_wide_table_exports(result, format, mark):
    text = result.export(format)
    assert mark in text
    assert "Bayes" in text
    assert f"{figure(result, 'mse', estimator='ML')[0]:.6f}"[:4] in text
    assert list(result.table("mse").columns) == ["ML", "Bayes"]


def test_a_result_saves_whole(result, tmp_path):
    result.save(tmp_path / "result.json")
    loaded = ck.load(tmp_path / "result.json")
    assert loaded.summary().equals(result.summary())
    assert loaded.raw().equals(result.raw())
    assert loaded.design["rng"] == 1
    assert {"censkit-core", "numpy"} <= loaded.versions.keys()
    assert (loaded.sample(7).time == result.sample(7).time).all()


def test_truths_drawn_from_the_prior_make_credible_intervals_exact():
    prior = {"lam": ck.priors.InverseGamma(5, scale=4)}
    bayes = {"Bayes": {"method": "conjugate", "prior": prior}}
    result = ck.Study("rayleigh", prior, TYPE2, bayes, 10_000, intervals="credible", rng=1).run()
    assert_close(result, "coverage", 0.95)
    assert_close(result, "bias", 0)


def test_the_fitted_model_may_differ_from_the_true_one():
    result = ck.Study(
        "weibull",
        WEIBULL,
        ck.scheme("complete", n=10),
        {"wrong": {"method": "mle", "model": "exponential"}},
        5000,
        targets=[ck.Mean(), ck.Quantile(0.5)],
        rng=1,
    ).run()
    mean, median = 1.8054906, 2 * np.log(2) ** (1 / 1.5)
    assert_close(result, "bias", 0, target="Mean()")
    assert_close(result, "bias", mean * np.log(2) - median, target="Quantile(0.5)")


def test_failed_samples_are_counted_and_never_redrawn():
    scheme = ck.scheme("type1", n=4, limit=0.3)
    result = ck.Study("exponential", {"scale": 1}, scheme, replications=5000, rng=1).run()
    assert_close(result, "failure_rate", np.exp(-1.2))
    assert "No unit failed" in result.failures().to_string()


def test_adding_an_estimator_leaves_the_samples_alone():
    one, two = (
        ck.Study("weibull", WEIBULL, TYPE2, estimators, 300, rng=1).run()
        for estimators in (["mle"], ["mps", "mle"])
    )
    assert figure(one, "mse", target="shape") == figure(two, "mse", target="shape", estimator="mle")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"truth": {"scale": 2}}, "shape"),
        ({"truth": {"scale": 2, "shape": -1}}, "shape is -1"),
        ({"estimators": "lindley"}, "prior"),
        ({"baseline": "ML"}, "baseline"),
        ({"targets": ["shap"]}, "shape"),
        ({"replications": 0}, "replications"),
    ],
)
def test_a_faulty_design_is_refused_before_it_runs(changes, words):
    with pytest.raises(ck.OptionError, match=words):
        ck.Study(**{"model": "weibull", "truth": WEIBULL, "schemes": TYPE2} | changes)


def test_the_example_file_runs_from_the_command_line(cli, tmp_path):
    out = tmp_path / "out.json"
    done = cli("study", ROOT / "docs" / "study.toml", "--replications", 200, "--output", out)
    assert done.exit_code == 0, done.output
    assert ck.load(out).complete
    (tmp_path / "bad.toml").write_text('model = "weibull"\nshcemes = []')
    refused = cli("study", tmp_path / "bad.toml")
    assert (refused.exit_code, "schemes" in refused.output) == (2, True)
