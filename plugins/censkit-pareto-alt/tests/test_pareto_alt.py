import numpy as np
import pytest

import censkit_core as ck

SAMPLE = ck.dataset("pareto_alt_simulated")
Z = {"inverse_power": np.log, "arrhenius": lambda q: 1 / q, "exponential": lambda q: q}


def fitted(law="inverse_power", **options):
    return ck.fit(SAMPLE, ck.model("pareto_alt", law=law, **{"use_stress": 110} | options))


def test_the_example():
    fit = fitted()
    assert fit.params == pytest.approx(
        {"psi0": 0.995388, "theta": 0.719202, "phi": 0.601724}, abs=1e-6
    )
    assert fit.se == pytest.approx({"psi0": 0.71502, "theta": 0.22399, "phi": 0.10183}, abs=1e-5)
    assert fit.loglik == pytest.approx(-343.162223, abs=1e-6)


@pytest.mark.parametrize("law", Z)
def test_both_parameterisations_the_acceleration_and_life_at_use(law):
    fit, z = fitted(law), Z[law]
    psi0, theta, phi = fit.params.values()
    psi = psi0 * theta ** ((z(220) - z(110)) / (z(150) - z(110)))
    assert fit.estimate("alpha") + fit.estimate("beta") * z(220) == pytest.approx(np.log(psi))
    assert fit.estimate(ck.Acceleration(stress=220)) == pytest.approx(psi / psi0)
    assert fit.estimate(ck.Survival(2, stress=220)) == pytest.approx((1 + 2 * psi) ** -phi)
    median = (2 ** (1 / phi) - 1) / psi0
    assert fit.estimate(ck.Quantile(0.5)) == pytest.approx(median)
    low, high = fit.interval(ck.Quantile(0.5), "profile")
    assert 0 < low < median < high


def test_celsius_is_kelvin_less_273():
    table = SAMPLE.to_frame()
    shifted = ck.read_sample(table.assign(stress=table["stress"] + 273.15))
    kelvin = ck.fit(shifted, ck.model("pareto_alt", law="arrhenius", use_stress=383.15))
    assert fitted("arrhenius", temperature="celsius").params == pytest.approx(kelvin.params)


def test_a_missing_maximum_is_a_boundary_that_names_the_limit():
    scheme = ck.scheme(
        "multi_sample", schemes="progressive(removals='1*10')", stresses="150,220,250"
    )
    model = ck.model("pareto_alt", use_stress=110)
    batch = scheme.simulate(model, {"psi0": 1.5, "theta": 0.5, "phi": 0.8}, 3000, rng=1)
    fits = ck.fit_many(batch, model)
    assert set(fits.status) == {"converged", "boundary"}
    assert fits.message[~fits.ok].str.contains("exponential").all()
    # "About 6%" was counted in some hundreds of runs.
    assert 0.03 < (~fits.ok).mean() < 0.09


def test_the_studys_medians_are_near_the_truth():
    whole = ck.Study.ready("pareto_alt", replications=500, rng=1).spec()
    one_cell = {
        "truth": next(iter(whole["truth"].values())),
        "schemes": [whole["schemes"]["n=60 m=45 first"]],
    }
    rows = ck.Study(**whole | one_cell).run().select("median")
    allowed = 4 * np.sqrt(2) * rows["mcse"] + [0.05, 0.005, 0.005]  # the last is their rounding
    assert (abs(rows["value"] - [1.1, 0.77, 0.51]) < allowed).all()
