import numpy as np
import pytest
from scipy import integrate, stats

import censkit_core as ck
from support import ASPHALT_PRIOR, P_FLOOR, digits, hard

Gamma = ck.priors.Gamma
LOSSES = [ck.SquaredError(), ck.GeneralEntropy(2), ck.Precautionary(), ck.AbsoluteError()]


def rayleigh(method, shape=4, **options):
    prior = {"lam": ck.priors.InverseGamma(shape, scale=3)}
    return ck.fit(ck.dataset("rayleigh_example"), "rayleigh", method, prior=prior, **options)


def asphalt(method, **options):
    sample = ck.dataset("asphalt_progressive")
    return ck.fit(sample, "inverse_weibull", method, prior=ASPHALT_PRIOR, **options)


@pytest.mark.parametrize("target", ["lam", ck.Survival(0.8), ck.Hazard(0.8), ck.Quantile(0.1)])
def test_quadrature_agrees_with_the_closed_forms(target):
    numerical, exact = rayleigh("quadrature"), rayleigh("conjugate")
    for loss in [*LOSSES, ck.Linex(0.5)]:
        assert numerical.estimate(target, loss) == digits(exact.estimate(target, loss), 7), loss
    assert numerical.interval(target) == digits(exact.interval(target), 7)


def test_the_hpd_interval_has_equal_density_at_its_ends():
    law = stats.invgamma(4 + 15, scale=3 + 32.8635)
    low, high = rayleigh("quadrature").interval("lam", "hpd")
    assert law.cdf(high) - law.cdf(low) == digits(0.95, 5)
    assert law.pdf(low) == digits(law.pdf(high), 3)


def test_tierney_kadane_is_closer_than_lindley():
    exact = asphalt("quadrature").estimate("beta")
    errors = [abs(asphalt(m).estimate("beta") - exact) for m in ("tierney_kadane", "lindley")]
    assert errors[0] < errors[1] < 0.005 * exact


@pytest.mark.parametrize(
    ("prior", "density"),
    [
        (Gamma(2, rate=0.1), stats.gamma(2, scale=10).pdf),
        (Gamma(2, scale=10), stats.gamma(2, scale=10).pdf),
        (ck.priors.InverseGamma(3, scale=9), stats.invgamma(3, scale=9).pdf),
        (ck.priors.Normal(8, 4), stats.norm(8, 4).pdf),
        (ck.priors.LogNormal(2, 0.5), stats.lognorm(0.5, scale=np.exp(2)).pdf),
        (ck.priors.Uniform(5, 12), stats.uniform(5, 7).pdf),
        (ck.priors.PowerLaw(-1), lambda x: 1 / x),
        (ck.priors.PowerLaw(-1, low=5, high=12), stats.loguniform(5, 12).pdf),
        (stats.halfcauchy(scale=5), stats.halfcauchy(scale=5).pdf),
    ],
)
def test_each_prior_against_a_plain_integral(prior, density):
    def moment(k):
        def weighted(x):
            return x ** (k - 5) * np.exp(-40 / x) * density(x) * 1e6

        parts = ((0, 5), (5, 12), (12, np.inf))
        return sum(integrate.quad(weighted, *ends, epsrel=1e-11)[0] for ends in parts)

    fit = ck.fit(ck.Sample([2, 5, 8, 10, 15]), "exponential", "quadrature", prior={"scale": prior})
    assert fit.estimate("scale") == digits(moment(1) / moment(0))


def test_a_gamma_prior_must_name_its_rate_or_scale():
    with pytest.raises(ck.OptionError, match="name"):
        Gamma(2, 10)


@pytest.mark.parametrize("method", ["quadrature", "mcmc", "lindley", "tierney_kadane"])
def test_a_moment_that_does_not_exist_is_not_reported(method):
    with pytest.raises(ck.NoEstimateError, match=r"does not exist.*median"):
        rayleigh(method, rng=1).estimate("lam", ck.Linex(-0.5))
    with pytest.raises(ck.NoEstimateError, match="does not exist"):
        asphalt(method, rng=1).estimate(ck.Mean())


def test_the_median_stands_in_for_a_mean_that_does_not_exist():
    median = asphalt("quadrature").estimate(ck.Mean(), ck.AbsoluteError())
    plug_in = ck.fit(ck.dataset("asphalt_progressive"), "inverse_weibull").estimate(ck.Mean())
    assert median == digits(plug_in, 2)


@pytest.mark.parametrize("method", ["quadrature", "mcmc"])
def test_an_improper_posterior_is_reported(method):
    prior = {"scale": ck.priors.PowerLaw(-1)}
    fit = ck.fit(hard("no_failures"), "exponential", method, prior=prior, rng=1)
    assert fit.status == "failed"
    assert "improper" in fit.message


def test_a_proper_prior_gives_an_answer_without_failures():
    sample = hard("no_failures")
    prior = {"scale": ck.priors.InverseGamma(3, scale=1000)}
    time_on_test = (sample.time * sample.batch.count).sum()
    fit = ck.fit(sample, "exponential", "quadrature", prior=prior)
    assert fit.estimate("scale") == digits((1000 + time_on_test) / 2)


def test_lindley_needs_an_interior_maximum_and_stays_in_range():
    prior = {"scale": Gamma(2, rate=1e-3), "shape": Gamma(2, rate=1)}
    fit = ck.fit(hard("last_is_only_failure"), "weibull", "lindley", prior=prior)
    assert fit.status != "converged"
    assert "maximum" in fit.message
    clash = ck.fit(
        ck.Sample([5, 9, 20]), "exponential", "lindley", prior={"scale": Gamma(1, rate=9)}
    )
    with pytest.raises(ck.NoEstimateError, match="range"):
        clash.estimate("scale")


def test_chains_that_have_not_mixed_give_no_estimate():
    fit = asphalt("mcmc", draws=20, warmup=0, chains=2, rng=1)
    assert fit.status == "failed"
    assert "mixed" in fit.message


def test_diagnostics_agree_with_arviz():
    arviz = pytest.importorskip("arviz")
    fit = asphalt("mcmc", rng=1)
    ours, theirs = fit.diagnostics(), fit.to_arviz()
    assert ours.loc["beta", "ess"] == pytest.approx(float(arviz.ess(theirs)["beta"]), rel=0.1)
    assert ours.loc["beta", "r_hat"] == pytest.approx(float(arviz.rhat(theirs)["beta"]), abs=0.005)


@pytest.mark.parametrize("method", ["quadrature", "mcmc", "mcmc(update=gibbs)"])
def test_simulation_based_calibration(method):
    """Truths drawn from the prior fall evenly among their posteriors' deciles."""
    size, rng = 600, np.random.default_rng(5)
    prior = {"scale": Gamma(6, rate=3), "shape": Gamma(6, rate=4)}
    truth = {"scale": rng.gamma(6, 1 / 3, size), "shape": rng.gamma(6, 1 / 4, size)}
    batch = ck.scheme("progressive", removals="4, 0*4, 3").simulate("weibull", truth, size, rng=rng)
    fits = ck.fit_many(batch, "weibull", method, prior=prior, rng=rng)
    assert fits.ok.all()
    for name, values in truth.items():
        edges = [fits.estimate(name, ck.AbsoluteError())]
        edges += [end for level in (0.2, 0.4, 0.6, 0.8) for end in fits.interval(name, level=level)]
        ranks = (np.array(edges) < values).sum(axis=0)
        assert stats.chisquare(np.bincount(ranks, minlength=10)).pvalue > P_FLOOR


def test_a_plugin_can_add_a_loss(register):
    @register
    class Pinball(ck.Loss):
        name = "pinball"

        def bayes_estimate(self, marginal):
            return marginal.quantile(0.1)

    expected = stats.invgamma.ppf(0.1, 19, scale=35.8635)
    assert rayleigh("quadrature").estimate("lam", "pinball") == digits(expected)
