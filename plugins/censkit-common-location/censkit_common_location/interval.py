"""An exact interval for the common location."""

from typing import Any

import numpy as np

import censkit_core as ck
from censkit_common_location.estimators import needs_set_failures
from censkit_common_location.law import Statistics


def _distance(found: Statistics, tail: float) -> Any:
    """The x at which Σ (r - 1) log(1 + x / V) = -log(tail).

    Given each group's time on test from mu, its first failure is the least of r - 1 uniform points.
    So at x = Z - mu the sum is standard exponential, whatever the scales.
    """
    x, spare = np.zeros_like(found.z), found.failures - 1
    for _ in range(200):  # the sum is concave, so Newton's steps rise to the root
        short = -np.log(tail) - (spare * np.log1p(x / found.v)).sum(axis=0)
        x = x + short / (spare / (found.v + x)).sum(axis=0)
        if not (short > 1e-13).any():
            break
    return x


class Exact(ck.IntervalMethod):
    """Exact for mu, whatever the scales."""

    name = "exact"
    for_model = "common_location"
    one_sided = "exact(tails=equal)"
    tails = ck.Option(
        str,
        default="shortest",
        choices=("shortest", "equal"),
        help="The shortest interval ends at the first failure",
    )

    def refusal(self, fits: ck.Fits, target: ck.Target) -> str | None:
        return "it is for mu only." if repr(target) != "mu" else needs_set_failures(fits.batch)

    def limits(
        self, fits: ck.Fits, target: ck.Target, level: float, rng: np.random.Generator
    ) -> ck.Limits:
        found = Statistics.of(fits.batch)
        tail = (1 - level) / (2 if self.tails == "equal" else 1)
        return ck.Limits(*(found.z - _distance(found, p) for p in (tail, tail + level)))
