"""The Lomax law, H(t) = phi log(1 + psi t), alone and under constant stress."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

import censkit_core as ck

CITATION = (
    "Kamal (2021), Parameter estimation for progressive censored data under accelerated life test "
    "with k levels of constant stress"
)

t, H, psi, phi, psi0, theta = sp.symbols("t H psi phi psi0 theta")

_PHI = ck.Parameter("phi", typical=(0.5, 2), help="The power at which the tail falls")


def _starts(line: ck.HazardLine) -> list[dict[str, Any]]:
    """The likelihood can have a peak at a small phi as well as one near the exponential limit."""
    scales = (4 * np.exp(line.log_time), line.batch.first_failure)
    return [
        {"psi": 1 / scale, "phi": line.level / np.log1p(np.exp(line.log_time) / scale)}
        for scale in scales
    ]


def _limit(batch: ck.Batch, params: Mapping[str, float]) -> str:
    if params["phi"] < 1e3:
        return ""
    mean = 1 / (params["phi"] * params.get("psi", params.get("psi0", math.nan)))
    under_stress = (
        f" at the use stress and theta {params['theta']:.4g}" if "theta" in params else ""
    )
    return (
        f"As phi goes to infinity the law becomes exponential, with mean {mean:.4g}{under_stress}: "
        "fit the exponential instead."
    )


lomax = ck.Distribution(
    "lomax",
    [ck.Parameter("psi", typical=(0.5, 2), help="1 over the scale of time"), _PHI],
    cumulative_hazard=phi * sp.log(1 + psi * t),
    inverse=(sp.exp(H / phi) - 1) / psi,
    mean=sp.Piecewise((1 / (psi * (phi - 1)), phi > 1), (sp.oo, True)),
    start=_starts,
    explain=_limit,
    summary="The generalized Pareto law: a falling failure rate and a heavy tail",
    citation=CITATION,
)


class ParetoAlt(ck.StressModel):
    """The Lomax law with psi = psi0 theta^Ω, where Ω is 0 at the use stress and 1 at the lowest
    other stress tested. Also, log psi = alpha + beta Z."""

    name = "pareto_alt"
    citation = CITATION

    def define(self, conditions: ck.Conditions) -> ck.Distribution:
        use = self.service_stress(conditions)
        if not (tested := [stress for stress in conditions.stresses if stress != use]):
            raise ck.OptionError("pareto_alt needs a tested stress other than the use stress.")
        step = float(self.z(min(tested)) - self.z(use))
        general = self.accelerate(lomax, conditions)

        def starts(line: ck.HazardLine) -> list[dict[str, Any]]:
            return [
                {"psi0": s["psi"], "theta": np.exp(-s["slope"] * step), "phi": s["phi"]}
                for s in general.starts(line)
            ]

        beta = sp.log(theta) / step
        return general.reparameterised(
            self.name,
            [
                ck.Parameter("psi0", typical=(0.5, 2), help="psi at the use stress"),
                ck.Parameter("theta", typical=(0.5, 2), help="The acceleration where Ω is 1"),
                _PHI,
            ],
            {"psi": psi0, "slope": -beta},
            derived={"alpha": sp.log(psi0) - beta * float(self.z(use)), "beta": beta},
            start=starts,
            explain=_limit,
        )
