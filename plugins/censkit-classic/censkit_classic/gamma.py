"""The gamma law. Its survival has no usable derivative in the shape, so that part is numerical."""

from typing import Any

import numpy as np
import sympy as sp
from scipy.special import gammainc, gammaincc, gammainccinv, gammaincinv, gammaln, hyp1f1

import censkit_core as ck

t, H, scale, shape = sp.symbols("t H scale shape")

_TINY = 1e-280


def _log_far_survival(a: Any, x: Any) -> Any:
    """By Legendre's continued fraction, which is quick where the survival underflows."""
    fraction = x + 41 - a
    for n in range(20, 0, -1):
        fraction = x + 2 * n - 1 - a - n * (n - a) / fraction
    return a * np.log(x) - x - gammaln(a) - np.log(fraction)


@np.errstate(all="ignore")
def log_H_gamma(log_x: Any, log_shape: Any) -> Any:
    """log H of the gamma law with scale 1."""
    log_x, a = np.broadcast_arrays(np.asarray(log_x), np.exp(log_shape))
    x = np.exp(log_x)
    early, chance = x < a, np.empty(x.shape)
    chance[early], chance[~early] = gammainc(a[early], x[early]), gammaincc(a[~early], x[~early])
    result = np.asarray(np.log(-np.where(early, np.log1p(-chance), np.log(chance))))
    if (far := (chance < _TINY) & early).any():
        b, y = a[far], x[far]
        result[far] = b * log_x[far] - y - gammaln(b + 1) + np.log(hyp1f1(1, b + 1, y))
    if (far := (chance < _TINY) & ~early).any():
        result[far] = np.log(-_log_far_survival(a[far], x[far]))
    return result


def gamma_time(log_level: Any, log_shape: Any) -> Any:
    level, a = np.broadcast_arrays(np.exp(log_level), np.exp(log_shape))
    early, time = level < 0.7, np.empty(level.shape)
    time[early] = gammaincinv(a[early], -np.expm1(-level[early]))
    time[~early] = gammainccinv(a[~early], np.exp(-level[~early]))
    return time


def _start(line: ck.HazardLine) -> dict[str, Any]:
    power = np.maximum(line.slope, 0.7 * line.slope**2)
    unit = gamma_time(np.log(line.level), np.log(power))
    return {"scale": np.exp(line.log_time) / unit, "shape": power}


gamma = ck.Distribution(
    "gamma",
    [
        ck.Parameter("scale", typical=(0.3, 1.5), help="The mean life over the shape"),
        ck.Parameter("shape", typical=(0.7, 4), help="Above 1, the failure rate rises to a limit"),
    ],
    cumulative_hazard=sp.exp(ck.numerical(log_H_gamma, sp.log(t / scale), sp.log(shape))),
    log_density=shape * sp.log(t / scale) - t / scale - sp.log(t) - sp.loggamma(shape),
    inverse=scale * ck.numerical(gamma_time, sp.log(H), sp.log(shape)),
    mean=scale * shape,
    start=_start,
    summary="The time to the last of several stages of equal rate",
)
