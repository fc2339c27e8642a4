"""The paper's simulation study."""

from typing import Any

import censkit_core as ck
from censkit_inverse_weibull.law import CITATION

# For each (n, m), the paper's third scheme. The others withdraw all at the last or first failure.
_SPREAD = {
    (20, 10): [2, 0, 2, 0, 2, 0, 0, 2, 0, 2],
    (20, 15): [0, 0, 1, 0, 1, 1, 0, 0, 0, 1, 0, 0, 0, 0, 1],
    (50, 20): [3, 0] * 10,
    (50, 30): [2, 0, 0] * 10,
}
# The shapes of the gamma priors, and the true values, which are our choice: the paper states none.
_CASES = {"1": ((0.5, 3.0), (0.5, 0.65)), "2": ((1.5, 2.5), (0.5, 0.92))}


class InverseWeibullStudy(ck.ReadyStudy):
    """The MLE and six Lindley estimates of the inverse Weibull's parameters, in 36 designs."""

    name = "inverse_weibull"
    citation = CITATION
    replications = 7000
    prior = ck.Option(str, default="1", choices=_CASES, help="Shapes (0.5, 3) or (1.5, 2.5)")
    constant = ck.Option(float, above=0, default=0.5, help="Of the LINEX and entropy losses")

    def design(self) -> dict[str, Any]:
        shapes, truth = (dict(zip(("alpha", "beta"), x, strict=True)) for x in _CASES[self.prior])
        prior = {name: ck.priors.Gamma(shape=shape, rate=1) for name, shape in shapes.items()}
        losses = {"SQR": ck.SquaredError(), "PRE": ck.Precautionary()} | {
            f"{label} {c:g}": loss(c)
            for label, loss in (("LIN", ck.Linex), ("GE", ck.GeneralEntropy))
            for c in (-self.constant, self.constant)
        }
        return {
            "model": "inverse_weibull",
            "truth": truth,
            "schemes": {
                f"k={k} n={n} m={m} {label}": ck.scheme("progressive", removals=r, group_size=k)
                for k in (1, 3, 5)
                for (n, m), spread in _SPREAD.items()
                for label, r in (
                    ("last", f"0*{m - 1}, {n - m}"),
                    ("first", f"{n - m}, 0*{m - 1}"),
                    ("spread", spread),
                )
            },
            "estimators": {"MLE": "mle"}
            | {k: {"method": "lindley", "prior": prior, "loss": v} for k, v in losses.items()},
        }
