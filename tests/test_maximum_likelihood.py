"""Fits against outside values and closed forms, and on samples that break other fitters."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import censkit_core as ck
from support import WEIBULL, digits, hard


# From a separate root search on the profile likelihood.
@pytest.mark.parametrize(
    ("name", "scale", "shape", "loglik"),
    [
        ("few_failures", 129311.63, 1.3093945, -70.024086),
        ("tied", 152.77804, 2.3788446, -154.077499),
        ("tight", 1002.29863, 1137.8104, -11.245783),
        ("wide", 230655.60, 0.11179028, -37.636226),
        ("one_failure", 1312.0895, 2.1250617, -8.510999),
    ],
)
def test_hard_samples(name, scale, shape, loglik):
    fit = ck.fit(hard(name), "weibull")
    assert fit.params == digits({"scale": scale, "shape": shape})
    assert fit.loglik == digits(loglik)


@pytest.mark.parametrize(
    ("name", "status", "words"),
    [("last_is_only_failure", "boundary", "maximum"), ("no_failures", "failed", "Bayes")],
)
def test_a_sample_without_an_estimate_says_why(name, status, words):
    fit = ck.fit(hard(name), "weibull")
    assert fit.status == status
    assert words in fit.message
    assert all(map(math.isnan, fit.params.values()))
    with pytest.raises(ck.NoEstimateError, match=words):
        fit.estimate(ck.Quantile(0.1))


def test_a_bad_sample_does_not_harm_its_batch():
    samples = [hard(n) for n in ("tied", "no_failures", "wide", "last_is_only_failure", "tight")]
    fits = ck.fit_many(samples, "weibull")
    assert list(fits.status) == ["converged", "failed", "converged", "boundary", "converged"]
    for i in (0, 2, 4):
        assert dict(fits.params.loc[i]) == digits(ck.fit(samples[i], "weibull").params, 8)


def test_the_exponential_mean_is_time_on_test_over_failures():
    sample = ck.Sample([3, 5, 9, 12], [1, 0, 1, 1], count=[2, 4, 1, 1], entry=[0, 1, 2, 0])
    fit = ck.fit(sample, "exponential")
    mean = (2 * 3 + 4 * 4 + 7 + 12) / 4
    assert fit.params["scale"] == digits(mean, 10)
    assert fit.se["scale"] == digits(mean / 2, 8)
    assert ck.fit(sample, "weibull", fixed={"shape": 1}).params == digits(
        {"scale": mean, "shape": 1}, 10
    )


def test_every_kind_of_row_enters_the_likelihood_as_scipy_has_it():
    law = stats.weibull_min(1.5, scale=2)
    sample = ck.Sample(
        lower=[1.0, 2.5, 0, 0.5, 1.2],
        upper=[1.0, np.nan, 0.7, 1.5, 1.2],
        count=[2, 3, 1, 4, 1],
        entry=[0, 1, 0, 0, 0.3],
    )
    expected = (
        2 * law.logpdf(1)
        + 3 * (law.logsf(2.5) - law.logsf(1))
        + law.logcdf(0.7)
        + 4 * np.log(law.cdf(1.5) - law.cdf(0.5))
        + law.logpdf(1.2)
        - law.logsf(0.3)
    )
    assert ck.Likelihood(ck.model("weibull"), sample.batch).at(WEIBULL) == digits([expected], 12)


def test_removals_last_are_type_two_censoring():
    times = [0.4, 0.9, 1.3, 2.0]
    fits = [
        ck.fit(sample, "weibull").params
        for sample in (
            ck.scheme("progressive", removals="0*3, 6").describe(times),
            ck.scheme("type2", n=10, m=4).describe(times),
            ck.Sample([*times, 2.0], [1, 1, 1, 1, 0], count=[1, 1, 1, 1, 6]),
        )
    ]
    assert fits[0] == digits(fits[1], 10)
    assert fits[0] == digits(fits[2], 10)


def test_upper_records_have_the_closed_form():
    records = np.array([0.8, 1.1, 2.0, 2.6, 3.9])
    shape = 5 / np.log(records[-1] / records).sum()
    fit = ck.fit(ck.scheme("upper_records", m=5).describe(records), "weibull")
    assert fit.params == digits({"scale": records[-1] / 5 ** (1 / shape), "shape": shape}, 8)


def test_a_scipy_law_agrees_with_the_formula():
    law = ck.Distribution.from_scipy("numerical", stats.weibull_min, ["scale", "c"])
    sample = ck.dataset("generator_fans")
    numerical, exact = ck.fit(sample, law), ck.fit(sample, "weibull")
    assert list(numerical.params.values()) == digits(list(exact.params.values()))
    assert list(numerical.se.values()) == digits(list(exact.se.values()), 5)


def test_the_gamma_agrees_with_a_search_on_scipys_likelihood():
    sample = ck.dataset("fluid_progressive")
    time, removed = sample.time, sample.batch.removed[0]

    def minus_loglik(u):
        law = stats.gamma(np.exp(u[1]), scale=np.exp(u[0]))
        return -(law.logpdf(time) + removed * law.logsf(time)).sum()

    best = optimize.minimize(minus_loglik, [2, 0], method="Nelder-Mead", tol=1e-12)
    fit = ck.fit(sample, "gamma")
    assert [fit.params["scale"], fit.params["shape"]] == digits(list(np.exp(best.x)))


@pytest.mark.parametrize(
    ("model", "truth"), [("weibull", WEIBULL), ("inverse_weibull", {"alpha": 0.5, "beta": 0.65})]
)
@pytest.mark.parametrize("removals", ["10, 0*9", "0*9, 10", "30, 0*19", "0*19, 30"])
def test_every_simulated_sample_reaches_its_maximum(model, truth, removals):
    batch = ck.scheme("progressive", removals=removals).simulate(model, truth, 100_000, rng=1)
    fits = ck.fit_many(batch, model)
    assert fits.ok.all()
    _, score = ck.Likelihood(fits.law, batch)(fits.coordinates, 1)
    step = np.einsum("ijs,js->is", fits.covariance, score)
    assert np.abs(step).max() < 1e-6


def test_wald_bounds_stay_in_range_unless_the_raw_scale_is_asked_for():
    fit = ck.fit(hard("one_failure"), "weibull")
    assert fit.interval("scale").low > 0
    assert 0 < fit.interval(ck.Survival(100)).low < fit.interval(ck.Survival(100)).high < 1
    half = 1.959964 * fit.se["scale"]
    raw = fit.interval("scale", "wald", scale="raw")
    assert raw == digits((fit.params["scale"] - half, fit.params["scale"] + half))


def test_stress_fits_agree_with_survreg():
    """R's survival 3.5-3."""
    voltage = ck.model("accelerated", base="weibull", law="inverse_power", use_stress=20)
    fit = ck.fit(ck.dataset("insulating_fluid"), voltage)
    assert fit.params["slope"] == digits(-17.869658)
    assert math.log(fit.params["scale"]) == digits(65.303906 - 17.869658 * math.log(20))
    assert (fit.params["shape"], fit.loglik) == digits((0.8338269, -160.820197))
    b10 = ck.Quantile(0.1)
    assert (fit.estimate(b10), fit.standard_error(b10)) == digits((8711.09, 9183.55), 5.9)

    heat = ck.model(
        "accelerated", base="lognormal", law="arrhenius", temperature="celsius", use_stress=130
    )
    fit = ck.fit(ck.dataset("motor_insulation"), heat)
    assert (fit.params["slope"], fit.params["sigma"]) == digits((9924.8586, 0.5967875))
    assert fit.params["mu"] == digits(-13.857504 + 9924.8586 / 403.15)
    assert fit.loglik == digits(-148.537306)
    median = ck.Quantile(0.5)
    assert (fit.estimate(median), fit.standard_error(median)) == pytest.approx(
        (47135.1, 16125.5), abs=0.05
    )


def test_the_lomax_under_stress_on_the_insulating_fluid():
    model = ck.model("pareto_alt", law="inverse_power", use_stress=20)
    fit = ck.fit(ck.dataset("insulating_fluid"), model)
    assert fit.params == digits({"psi0": 2.34907e-6, "theta": 117.544, "phi": 3.51585}, 5)
    assert fit.se == digits({"psi0": 3.1245e-6, "theta": 57.619, "phi": 2.6664}, 4)
    assert fit.loglik == digits(-160.730471)


@pytest.mark.parametrize(
    ("data", "model"),
    [
        ("asphalt_progressive", "inverse_weibull"),
        ("asphalt_first_failure", "inverse_weibull"),
        ("fluid_progressive", "weibull"),
        ("generator_fans", "lognormal"),
        ("turbine_cracks", "weibull"),
        ("mixture_simulated", "rayleigh_mixture"),
    ],
)
def test_em_agrees_with_newton(data, model):
    sample = ck.dataset(data)
    assert ck.fit(sample, model, "em").params == digits(ck.fit(sample, model).params)


def test_maximum_product_of_spacings_agrees_with_scipy():
    times = ck.model("weibull").sample(WEIBULL, 30, rng=1)

    def minus_log_product(u):
        cdf = stats.weibull_min.cdf(np.sort(times), np.exp(u[1]), scale=np.exp(u[0]))
        return -np.log(np.diff(cdf, prepend=0, append=1)).sum()

    best = optimize.minimize(minus_log_product, [0, 0], method="Nelder-Mead", tol=1e-12)
    fit = ck.fit(ck.Sample(times), "weibull", "mps")
    assert list(fit.params.values()) == digits(list(np.exp(best.x)))


def test_tied_spacings_are_the_limit_of_close_ones():
    times = np.array([1.0, 2.0, 2.0, 2.0, 3.5, 5.0])
    apart = times + 1e-6 * np.arange(6)
    tied, close = (ck.fit(ck.Sample(t), "weibull", "mps").params for t in (times, apart))
    assert tied == digits(close, 4)


def test_the_covariance_inverts_the_information_written_out():
    fit = ck.fit(sample := ck.dataset("generator_fans"), "weibull")
    scale, shape = fit.params["scale"], fit.params["shape"]
    logs = np.log(sample.time / scale)
    levels, failures = np.exp(shape * logs), sample.failures
    mixed = -shape / scale * (levels * logs).sum()
    information = [
        [failures * (shape / scale) ** 2, mixed],
        [mixed, failures / shape**2 + (levels * logs**2).sum()],
    ]
    np.testing.assert_allclose(fit.covariance(), np.linalg.inv(information), rtol=1e-7)
    prior = {"scale": ck.priors.LogNormal(10, 2), "shape": ck.priors.Gamma(2, rate=1)}
    with pytest.raises(ck.OptionError, match="no large-sample covariance"):
        ck.fit(sample, "weibull", "quadrature", prior=prior).covariance()
