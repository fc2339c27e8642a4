import numpy as np
import pytest
from scipy import stats

import censkit_core as ck


# From survreg in R's survival 3.5-3.
@pytest.mark.parametrize(
    ("data", "model", "params", "loglik"),
    [
        ("generator_fans", "weibull", {"scale": 26296.845, "shape": 1.0584459}, -135.152720),
        ("generator_fans", "lognormal", {"mu": 10.143239, "sigma": 1.6795926}, -134.549648),
        ("generator_fans", "loglogistic", {"scale": 21166.138, "shape": 1.1359241}, -135.008373),
        ("generator_fans", "exponential", {"scale": 28703.333}, -135.177223),
        ("fluid_progressive", "weibull", {"scale": 9.2254243, "shape": 0.9743234}, -25.650320),
        ("turbine_cracks", "weibull", {"scale": 2182.0041, "shape": 1.4847675}, -309.631181),
    ],
)
def test_fits_agree_with_survreg(data, model, params, loglik):
    fit = ck.fit(ck.dataset(data), model)
    assert fit.params == pytest.approx(params, rel=1e-6)
    assert fit.loglik == pytest.approx(loglik, abs=1e-6)


def test_standard_errors_agree_with_survreg():
    fit = ck.fit(ck.dataset("generator_fans"), "weibull")
    of_logs = [fit.se[name] / fit.params[name] for name in ("scale", "shape")]
    assert of_logs == pytest.approx([0.465890, 0.253439], abs=1e-6)


SCIPY = {
    "exponential": lambda scale: stats.expon(scale=scale),
    "weibull": lambda scale, shape: stats.weibull_min(shape, scale=scale),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "loglogistic": lambda scale, shape: stats.fisk(shape, scale=scale),
    "gamma": lambda scale, shape: stats.gamma(shape, scale=scale),
    "gompertz": lambda scale, shape: stats.gompertz(shape, scale=scale),
    "burr12": lambda scale, c, k: stats.burr12(c, k, scale=scale),
    "weibull3": lambda scale, shape, threshold: stats.weibull_min(shape, threshold, scale),
}


@pytest.mark.parametrize("name", SCIPY)
def test_each_law_is_scipys(name):
    law, times = ck.model(name), np.array([0.9, 1.7, 4.0])
    params = {p.name: 1.1 * p.typical_value() + 0.1 for p in law.parameters}
    reference = SCIPY[name](**params)
    assert law.survival(times, params) == pytest.approx(reference.sf(times), rel=1e-9)
    assert law.density(times, params) == pytest.approx(reference.pdf(times), rel=1e-9)
    assert law.quantile(0.1, params) == pytest.approx(reference.ppf(0.1), rel=1e-9)
    assert law.mean(params) == pytest.approx(reference.mean(), rel=1e-7)


def test_the_three_parameter_weibull_finds_the_interior_maximum():
    times = stats.weibull_min(2.5, 10, 4).rvs(80, random_state=1)
    shape, threshold, scale = stats.weibull_min.fit(times, 2.5, loc=10, scale=4)
    fit = ck.fit(ck.Sample(times), "weibull3")
    expected = {"scale": scale, "shape": shape, "threshold": threshold}
    assert fit.params == pytest.approx(expected, rel=1e-4)


def test_the_three_parameter_weibull_does_not_report_its_unbounded_spike():
    times = stats.weibull_min(0.6, 10, 4).rvs(20, random_state=1)
    fit = ck.fit(ck.Sample(times), "weibull3")
    assert fit.status == "boundary"
    assert "mps" in fit.message
    spacings = ck.fit(ck.Sample(times), "weibull3", "mps")
    assert 9.9 < spacings.params["threshold"] < times.min()
