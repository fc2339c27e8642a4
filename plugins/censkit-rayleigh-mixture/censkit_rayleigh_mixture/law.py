"""S(t) = p exp(-theta1 t²) + (1 - p) exp(-theta2 t²), and the paper's two priors."""

from typing import Any

import sympy as sp

import censkit_core as ck

CITATION = "Abushal and Al-Zaydi (2012), International Journal of Statistics and Probability 1(2)"

t, H, theta = sp.symbols("t H theta")

_rayleigh = ck.Distribution(
    "rayleigh",
    [ck.Parameter("theta", typical=(0.3, 3), help="The rate: 1 over the mean squared life")],
    cumulative_hazard=theta * t**2,
    inverse=sp.sqrt(H / theta),
    mean=sp.sqrt(sp.pi / theta) / 2,
    start=lambda line: {"theta": line.time_at(1.0) ** -2},
)


def _has_moment(target: ck.Target, moment: ck.Moment, priors: Any) -> bool | None:
    # The other population can explain all the data, so a rate's tails are those of its prior.
    prior = priors.get(repr(target))
    if repr(target) != "p" and isinstance(prior, ck.priors.Gamma):
        return prior.has_moment(moment)
    return None


rayleigh_mixture = ck.mix(_rayleigh, _rayleigh).altered(
    name="rayleigh_mixture",
    has_moment=_has_moment,
    summary="Two Rayleigh populations; maximum likelihood labels them so that theta1 < theta2",
    citation=CITATION,
)


def conjugate_prior() -> dict[str, ck.priors.Prior]:
    """The paper's informative prior."""
    return {
        "p": ck.priors.Beta(1.2, 2.3),
        "theta1": ck.priors.Gamma(shape=2, rate=2 / 0.3),
        "theta2": ck.priors.Gamma(shape=2, rate=2 / 3),
    }


def bounded_prior(
    *, p: tuple[float, float], theta1: tuple[float, float], theta2: tuple[float, float]
) -> dict[str, ck.priors.Prior]:
    """The paper's prior 1 / (p theta1 theta2) over stated ranges, on which the answer depends.

    Without bounds the posterior is improper. Ranges of the rates that do not overlap also fix
    which population is which.
    """
    ranges = {"p": p, "theta1": theta1, "theta2": theta2}
    return {k: ck.priors.PowerLaw(-1, low=low, high=high) for k, (low, high) in ranges.items()}
