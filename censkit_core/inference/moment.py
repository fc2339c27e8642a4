"""The expectations that Bayes estimates are made of."""

from typing import Any, Literal, NamedTuple

import numpy as np

from censkit_core.model.parameter import Domain


class Moment(NamedTuple):
    """E |x|^order ("power") or E exp(order x) ("exponential")."""

    kind: Literal["power", "exponential"]
    order: float

    def log_integrand(self, domain: Domain, v: Any) -> Any:
        """For x given by its unconstrained value `v`."""
        if self.kind == "exponential":
            return self.order * domain.constrain(v)
        return self.order * (
            domain.log(v) if domain.low >= 0 else np.log(np.abs(domain.constrain(v)))
        )

    def is_bounded(self, low: float, high: float) -> bool:
        """Whether the integrand is bounded for x between `low` and `high`."""
        if self.kind == "exponential":
            return bool(np.isfinite(high if self.order > 0 else low))
        return bool(np.isfinite(high - low)) if self.order > 0 else low > 0

    def words(self, target: object) -> str:
        if self.kind == "exponential":
            return f"The posterior expectation of exp({self.order:g} × {target!r})"
        power = "" if self.order == 1 else f" to the power {self.order:g}"
        return f"The posterior mean of {target!r}{power}"
