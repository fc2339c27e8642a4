"""The two-sample design, risk curves, and the paper's simulation study."""

from collections.abc import Iterable
from typing import Any

import numpy as np

import censkit_core as ck
from censkit_common_location.law import CITATION

_ESTIMATORS = ("mle", "improved_mle", "modified_mle", "umvue", "improved_umvue")
_TAUS = tuple(i / 4 for i in range(1, 17))
_SIZES = ((16, 16), (24, 24), (12, 16), (16, 24), (16, 12), (24, 16))


class TwoSample(ck.Scheme):
    """Two Type-II samples: r failures of m units, and s of n."""

    name = "two_sample"
    failure_censored = True
    m = ck.Option(int, low=1, example=16, help="Units in the first sample")
    n = ck.Option(int, low=1, example=16, help="Units in the second sample")
    r = ck.Option(int, low=1, example=8, help="Failures in the first sample")
    s = ck.Option(int, low=1, example=8, help="Failures in the second sample")

    def _both(self) -> ck.Scheme:
        sizes = ((self.m, self.r), (self.n, self.s))
        return ck.scheme("multi_sample", schemes=[ck.scheme("type2", n=n, m=m) for n, m in sizes])

    def check(self) -> None:
        if self.r > self.m or self.s > self.n:
            raise ck.OptionError(
                f"r = {self.r} and s = {self.s} failures cannot come from m = {self.m} and "
                f"n = {self.n} units."
            )

    @property
    def conditions(self) -> ck.Conditions:
        return self._both().conditions

    def draw(self, lives: ck.Lives, rng: np.random.Generator) -> ck.Batch:
        return self._both().draw(lives, rng)

    def describe(self, times: Any, **columns: Any) -> ck.Sample:
        """`times` holds the two lists of failure times."""
        return self._both().describe(times, **columns)


def _design(schemes: Any, taus: Iterable[float]) -> dict[str, Any]:
    return {
        "model": "common_location",
        # With sigma1 = 1, squared error is the paper's loss ((d - mu) / sigma1)².
        "truth": {float(tau): {"mu": 1.0, "sigma1": 1.0, "sigma2": 1 / tau} for tau in taus},
        "schemes": schemes,
        "estimators": {name: name for name in _ESTIMATORS},
        "targets": ["mu"],
        "baseline": "mle",
    }


def risk_curves(scheme: ck.Scheme, taus: Iterable[float] = _TAUS, **changes: Any) -> ck.Study:
    """The study of the five estimators over tau = sigma1 / sigma2, for one two-sample design.

    `changes` are arguments of `ck.Study`. Draw it with `.run().plot("improvement")`.
    """
    changes.setdefault("replications", 20_000)
    return ck.Study(**_design(scheme, taus) | changes)


class CommonLocationStudy(ck.ReadyStudy):
    """Risk improvement over the MLE, for 16 ratios of the scales and 18 two-sample designs."""

    name = "common_location"
    citation = CITATION
    replications = 20_000

    def design(self) -> dict[str, Any]:
        schemes = [
            TwoSample(m=m, n=n, r=m * i // 4, s=n * i // 4) for m, n in _SIZES for i in (1, 2, 3)
        ]
        return _design({f"m={d.m} n={d.n} r={d.r} s={d.s}": d for d in schemes}, _TAUS)
