"""Identities that every law must satisfy."""

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import censkit_core as ck
from support import digits, plain_laws, typical

SCHEME = ck.scheme("progressive", removals="5, 0*38, 5", group_size=2)
LAWS = {law.name: law for law in plain_laws()}
seeds = st.integers(0, 2**31)
every_law = pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)


def simulated(law, seed):
    return SCHEME.simulate(law, typical(law), rng=seed)[0]


@every_law
@given(seed=seeds, power=st.floats(-9, 9) | st.sampled_from([-9.0, 9.0]))
def test_the_unit_of_time_only_rescales_the_answer(law, seed, power):
    sample, unit = simulated(law, seed), 10.0**power
    fit, rescaled = ck.fit(sample, law), ck.fit(SCHEME.describe(sample.time * unit), law)
    assert rescaled.status == fit.status
    if fit.status == "converged":
        b10 = ck.Quantile(0.1)
        assert rescaled.estimate(b10) == digits(fit.estimate(b10) * unit)
        assert rescaled.loglik + 40 * np.log(unit) == pytest.approx(fit.loglik, abs=1e-7)
        assert rescaled.standard_error(b10) / unit == pytest.approx(
            fit.standard_error(b10), rel=1e-4, nan_ok=True
        )


@pytest.mark.parametrize("name", ["weibull", "lognormal", "inverse_weibull", "gamma", "rayleigh"])
@given(seed=seeds)
def test_row_order_and_counts_change_nothing(name, seed):
    rng = np.random.default_rng(seed)
    time, count = rng.weibull(1.5, 12), rng.integers(1, 5, 12)
    status = np.arange(12) % 3 > 0
    order = rng.permutation(count.sum())
    written_out = ck.Sample(np.repeat(time, count)[order], np.repeat(status, count)[order])
    counted, rows = ck.fit(ck.Sample(time, status, count=count), name), ck.fit(written_out, name)
    assert rows.params == digits(counted.params, 7)
    assert rows.se == digits(counted.se)


def precise_log_survival(name, t, p):
    """Written out again here, apart from the plugins' formulas."""
    mp = mpmath
    return {
        "weibull": lambda: -((t / p["scale"]) ** p["shape"]),
        "inverse_weibull": lambda: mp.log(-mp.expm1(-((p["alpha"] * t) ** -p["beta"]))),
        "lognormal": lambda: mp.log(mp.ncdf((p["mu"] - mp.log(t)) / p["sigma"])),
        "loglogistic": lambda: -mp.log1p((t / p["scale"]) ** p["shape"]),
        "lomax": lambda: -p["phi"] * mp.log1p(p["psi"] * t),
        "gamma": lambda: mp.log(mp.gammainc(p["shape"], t / p["scale"], regularized=True)),
        "rayleigh_mixture": lambda: mp.log(
            p["p"] * mp.exp(-p["theta1"] * t**2) + (1 - p["p"]) * mp.exp(-p["theta2"] * t**2)
        ),
    }[name]()


@pytest.mark.parametrize(
    "name",
    [
        "weibull",
        "inverse_weibull",
        "lognormal",
        "loglogistic",
        "lomax",
        "gamma",
        "rayleigh_mixture",
    ],
)
@pytest.mark.parametrize("seed", range(2))
@mpmath.workdps(25)
def test_derivatives_to_third_order_agree_with_high_precision_differences(name, seed):
    law, rng = LAWS[name], np.random.default_rng(seed)
    u = law.unconstrain(law.theta(typical(law))) + rng.normal(0, 0.2, len(law.names))
    a, b, c = np.sort(rng.uniform(0.3, 3, 3))
    sample = ck.Sample(lower=[a, b, b], upper=[a, np.nan, c], count=[1, 2, 1])

    def loglik(*u):
        p = {
            q.name: x if q.low < 0 else mpmath.exp(x) if q.high > 1 else mpmath.sigmoid(x)
            for q, x in zip(law.parameters, u, strict=True)
        }

        def survival(t):
            return mpmath.exp(precise_log_survival(name, mpmath.mpf(t), p))

        density = -mpmath.diff(survival, a)
        return mpmath.log(density * survival(b) ** 2 * (survival(b) - survival(c)))

    # The gamma's shape is differenced numerically, which costs digits at each order.
    tolerances = (1e-12, 1e-8, 1e-6, 1e-4) if name == "gamma" else (1e-10,) * 4
    derivatives = ck.Likelihood(law, sample.batch)(u[:, None], 3)
    for order, (found, tolerance) in enumerate(zip(derivatives, tolerances, strict=True)):
        for index in {tuple(sorted(i)) for i in np.ndindex(found.shape[:-1])}:
            counts = [index.count(j) for j in range(len(u))]
            expected = float(mpmath.diff(loglik, list(u), counts))
            assert found[index][0] == pytest.approx(expected, rel=tolerance, abs=tolerance), order


@pytest.mark.parametrize(
    "name", ["inverse_weibull", "lognormal", "rayleigh_mixture", "loglogistic"]
)
def test_derivatives_stay_finite_far_into_both_tails(name):
    law = LAWS[name]
    u = law.unconstrain(law.theta(typical(law)))[:, None]
    sample = ck.Sample([1e-12, 1e-12, 1e12, 1e12], [1, 0, 1, 0])
    assert all(np.isfinite(d).all() for d in ck.Likelihood(law, sample.batch)(u, 3))


def test_one_formula_gives_every_function():
    t, a, b = sp.symbols("t a b")
    law = ck.Distribution("mine", ["a", "b"], log_cdf=b * sp.log(1 - sp.exp(-t / a)))
    params, reference = {"a": 2, "b": 3}, stats.exponweib(3, 1, scale=2)
    times = np.geomspace(1e-3, 50, 9)
    assert law.density(times, params) == digits(reference.pdf(times), 9)
    assert law.survival(times, params) == digits(reference.sf(times), 9)
    assert law.hazard(times, params) == digits(reference.pdf(times) / reference.sf(times), 9)
    assert law.quantile([1e-9, 0.5, 0.999], params) == digits(reference.ppf([1e-9, 0.5, 0.999]), 9)
    assert law.mean(params) == digits(2 * (1 + 1 / 2 + 1 / 3), 8)
    assert {"density", "hazard"} <= law.latex().keys()
