"""The Gompertz law, with SciPy's parameters."""

from typing import Any

import numpy as np
import sympy as sp

import censkit_core as ck

t, H, scale, shape = sp.symbols("t H scale shape")


def _start(line: ck.HazardLine) -> dict[str, Any]:
    # The slope of log H in log t is x / (1 - exp(-x)), at x = t / scale.
    x = np.clip(line.slope - 1 / line.slope, 0.2, 600)
    longest = line.batch.time.max(axis=1) / np.exp(line.log_time)
    x = np.minimum(x, 4 / np.maximum(longest - 1, 1e-9))
    return {"scale": np.exp(line.log_time) / x, "shape": line.level / np.expm1(x)}


def _limit(batch: ck.Batch, params: Any) -> str:
    flat = params["shape"] > 1
    return "The failure rate does not rise, so the law becomes an exponential." if flat else ""


gompertz = ck.Distribution(
    "gompertz",
    [
        ck.Parameter("scale", typical=(0.3, 1), help="The time in which the rate grows e-fold"),
        ck.Parameter(
            "shape", typical=(0.03, 0.5), help="The failure rate when new, times the scale"
        ),
    ],
    cumulative_hazard=shape * (sp.exp(t / scale) - 1),
    inverse=scale * sp.log(1 + H / shape),
    start=_start,
    explain=_limit,
    summary="A failure rate that grows exponentially",
)
