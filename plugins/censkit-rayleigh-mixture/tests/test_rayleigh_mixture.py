import numpy as np
import pytest

import censkit_core as ck
from censkit_rayleigh_mixture import bounded_prior, conjugate_prior

SAMPLE = ck.dataset("mixture_simulated")
LAW = ck.model("rayleigh_mixture")
TRUTH = {"p": 0.391789, "theta1": 0.307317, "theta2": 3.33166}
TARGETS = ["p", "theta1", "theta2", ck.Survival(0.5), ck.Hazard(0.5)]
EXACT = {
    ck.SquaredError(): [0.390928, 0.392388, 2.293574, 0.703668, 1.298805],
    ck.Linex(2): [0.379462, 0.383819, 2.055368, 0.702078, 1.263600],
}


@pytest.mark.parametrize(
    ("params", "survival", "hazard"),
    [(TRUTH, 0.627253, 1.58232), ({"p": 0.4, "theta1": 0.3, "theta2": 3}, 0.654517, 1.46916)],
)
def test_the_papers_true_values(params, survival, hazard):
    assert LAW.survival(0.5, params) == pytest.approx(survival, abs=1e-6)
    assert LAW.hazard(0.5, params) == pytest.approx(hazard, abs=1e-5)


def test_the_mle_is_the_higher_of_two_maxima():
    fit = ck.fit(SAMPLE, LAW)
    assert list(fit.params.values()) == pytest.approx([0.403529, 0.406379, 2.291272], abs=1e-6)
    assert fit.loglik == pytest.approx(-60.782899, abs=1e-6)
    other = {"p": 0.938, "theta1": 0.748, "theta2": 40.86}
    assert ck.Likelihood(LAW, SAMPLE.batch).at(other) == pytest.approx([-67.18369], abs=1e-4)


def test_the_exact_posterior():
    fit = ck.fit(SAMPLE, LAW, "quadrature", prior=conjugate_prior())
    for loss, expected in EXACT.items():
        assert [fit.estimate(target, loss) for target in TARGETS] == pytest.approx(
            expected, abs=2e-6
        )


@pytest.mark.parametrize("method", ["mcmc(update=gibbs, draws=4000)", "mcmc(draws=4000)"])
def test_mcmc_is_within_its_stated_error(method):
    fit = ck.fit(SAMPLE, LAW, method, prior=conjugate_prior(), rng=1)
    for loss, expected in EXACT.items():
        for target, value in zip(TARGETS, expected, strict=True):
            assert abs(fit.estimate(target, loss) - value) < 4 * fit.numerical_error(target, loss)
    with pytest.raises(ck.NoEstimateError, match="does not exist"):
        fit.estimate("theta2", ck.Linex(-2))
    assert fit.estimate("theta1", ck.Linex(-2)) > fit.estimate("theta1")


def test_the_unbounded_prior_is_improper_and_the_bounded_one_says_that_bounds_matter():
    flat = dict.fromkeys(TRUTH, ck.priors.PowerLaw(-1))
    assert "improper" in ck.fit(SAMPLE, LAW, "mcmc", prior=flat, rng=1).message
    prior = bounded_prior(p=(0.05, 1), theta1=(0.03, 1), theta2=(1, 30))
    fit = ck.fit(SAMPLE, LAW, "mcmc", prior=prior, rng=1)
    assert fit.status == "converged"
    assert "bounds" in fit.message


def dense_search(batch):
    """The highest likelihood that EM reaches from 84 starts, some with a rate of zero."""
    x, weight = batch.time**2, batch.weight
    rate = x.shape[1] / (weight * x).sum(axis=1, keepdims=True)
    starts = [
        (p, slow, fast)
        for p in (0.05, 0.4, 0.8, 0.97)
        for slow in (0, 0.1, 0.8)
        for fast in (1, 1.5, 3, 10, 50, 500, 1e4)
    ]
    p, slow, fast = np.array(starts).T[:, :, None, None]
    slow, fast = slow * rate, fast * rate
    for _ in range(120):
        one, two = p * np.exp(-slow * x), (1 - p) * np.exp(-fast * x)
        density, survival = slow * one + fast * two + 1e-300, one + two + 1e-300
        failed, withdrawn = slow * one / density, (weight - 1) * one / survival
        shares = (failed, failed + withdrawn), (1 - failed, weight - failed - withdrawn)
        p = shares[0][1].sum(axis=2, keepdims=True) / weight.sum()
        slow, fast = (
            d.sum(axis=2, keepdims=True) / ((c * x).sum(axis=2, keepdims=True) + 1e-300)
            for d, c in shares
        )
    terms = np.log(2 * batch.time * density) + (weight - 1) * np.log(survival)
    return terms.sum(axis=2).max(axis=0)


@pytest.mark.parametrize("removals", ["0*24, 25", "25, 0*24"])
def test_the_fit_is_as_high_as_a_dense_search_finds(removals):
    batch = ck.scheme("progressive", removals=removals).simulate(LAW, TRUTH, 500, rng=1)
    fits = ck.fit_many(batch, LAW)
    with np.errstate(all="ignore"):
        best = np.concatenate(
            [dense_search(batch.take(slice(i, i + 10))) for i in range(0, 500, 10)]
        )
    assert np.mean(fits.loglik > best - 1e-6) >= 0.99
    assert set(fits.status) <= {"converged", "boundary"}
    assert (fits.params["theta1"] < fits.params["theta2"])[fits.ok].all()


@pytest.mark.parametrize(
    ("scheme", "words", "share", "runs"),
    [
        ("type2(n=50, m=25)", "never fail", 0.14, 100),
        ("type2(n=50, m=25)", "single", 0.25, 120),
        ("upper_records(m=5)", "single", 0.2, 120),
        ("upper_records(m=10)", "single", 0.2, 120),
    ],
)
def test_both_boundaries_are_named_and_as_common_as_counted(scheme, words, share, runs):
    fits = ck.fit_many(ck.scheme(scheme).simulate(LAW, TRUTH, 1000, rng=1), LAW)
    found = ((fits.status == "boundary") & fits.message.str.contains(words)).mean()
    assert abs(found - share) < 4 * np.sqrt(share * (1 - share) * (1 / runs + 1 / 1000))
    assert found > 0.02
