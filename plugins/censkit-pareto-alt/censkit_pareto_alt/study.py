"""The paper's simulation study."""

from typing import Any

import censkit_core as ck
from censkit_pareto_alt.law import CITATION, ParetoAlt

_FAILURES = {
    20: (10, 15),
    30: (15, 20, 25),
    40: (20, 25, 30),
    50: (25, 30, 35),
    60: (35, 40, 45),
}


def _removals(n: int, m: int) -> dict[str, list[int]]:
    """The printed schemes do not add up to n - m; these are the nearest that do."""
    ones = [int(i < n - m) for i in range(m - 1)]
    return {"first": [n - m] + [0] * (m - 1), "each": [*ones, n - m - sum(ones)]}


class ParetoAltStudy(ck.ReadyStudy):
    """The MLE and its Wald intervals at stresses 150, 220 and 250, for use at 110."""

    name = "pareto_alt"
    citation = CITATION
    replications = 10_000
    law = ParetoAlt.law

    def design(self) -> dict[str, Any]:
        return {
            "model": ParetoAlt(law=self.law, use_stress=110),
            "truth": [
                {"psi0": 1.2, "theta": 0.75, "phi": 0.5},
                {"psi0": 1.5, "theta": 0.5, "phi": 0.8},
            ],
            "schemes": {
                f"n={n} m={m} {label}": ck.scheme(
                    "multi_sample",
                    schemes=ck.scheme("progressive", removals=removals, n=n),
                    stresses=(150, 220, 250),
                )
                for n, counts in _FAILURES.items()
                for m in counts
                for label, removals in _removals(n, m).items()
            },
            "estimators": {"ML": "mle"},
            "intervals": {"Wald": "wald(scale=raw)", "log Wald": "wald"},
        }
