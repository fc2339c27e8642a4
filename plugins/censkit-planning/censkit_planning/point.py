"""A law at its planning values, and derivatives there."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

import censkit_core as ck

_STEP = 1e-5


class Point:
    """Derivatives and information are in the law's unconstrained coordinates."""

    def __init__(self, law: ck.Distribution, params: Mapping[str, float]) -> None:
        self.law, self.params = law, ck.Values.parse(params)
        self.u = law.unconstrain(law.theta(self.params))

    def require_regular(self) -> None:
        if self.law.thresholds:
            raise ck.OptionError(
                f"{self.law.name} has a threshold, so it has no Fisher information. Its duration "
                "and cost can be planned, but not its precision."
            )

    @np.errstate(all="ignore")
    def gradient(self, function: Callable[[Any], Any]) -> Any:
        """Of a function of the parameter values, by central differences."""
        return np.array(
            [
                function(self.law.constrain(self.u + step))
                - function(self.law.constrain(self.u - step))
                for step in _STEP * np.eye(len(self.u))
            ]
        ) / (2 * _STEP)

    def hazard_scores(self, time: Any) -> Any:
        def log_hazard(theta: Any) -> Any:
            return np.log(self.law.hazard(time, dict(zip(self.law.names, theta, strict=True))))

        return self.gradient(log_hazard)

    @property
    def jacobian(self) -> Any:
        """The slope of each parameter in its coordinate."""
        return np.diag(self.gradient(lambda theta: theta))

    def variance(self, information: Any, target: ck.Target | str) -> Any:
        """The large-sample variance of a target's estimate, for information (..., p, p)."""
        chosen = ck.Target.parse(target)
        slope = self.gradient(lambda theta: chosen.value(self.law, theta))
        if not np.isfinite(slope).all():
            raise ck.NoEstimateError(f"{chosen!r} is not finite at the planning values.")
        sizes, directions = np.linalg.eigh(information)
        floor = 1e-13 * sizes[..., -1:]  # below this, a direction is not identified at all
        parts = (slope @ directions) ** 2 / np.maximum(sizes, np.maximum(floor, 1e-150))
        return np.where((sizes > floor).all(axis=-1), parts.sum(axis=-1), np.inf)

    def relative_error(self, information: Any, target: ck.Target | str) -> Any:
        value = np.abs(ck.Target.parse(target).value(self.law, self.law.constrain(self.u)))
        with np.errstate(divide="ignore"):
            return np.sqrt(self.variance(information, target)) / value
