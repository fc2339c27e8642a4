"""The formulas of a `scipy.stats` law, as calls to SciPy."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy as sp

from censkit_core.errors import OptionError
from censkit_core.model.formulas import LEVEL, TIME, symbol
from censkit_core.model.numerical import numerical
from censkit_core.model.parameter import Parameter


def _unconstrained(parameter: Parameter) -> sp.Expr:
    x, domain = symbol(parameter), parameter.domain
    if not (domain.has_low or domain.has_high):
        return x / domain.unit
    above = sp.log(x - domain.low) if domain.has_low else 0
    return above - sp.log(domain.high - x) if domain.has_high else above


def scipy_formulas(law: Any, parameters: Sequence[Parameter]) -> dict[str, Any]:
    names = [parameter.name for parameter in parameters]
    if not hasattr(law, "logpdf") or not hasattr(law, "shapes"):
        raise OptionError(f"{law!r} is not an unfrozen continuous scipy.stats law.")
    shapes = (law.shapes or "").replace(",", " ").split()
    if set(names) - {"scale"} != set(shapes):
        raise OptionError(f"The parameters of {law.name} are {', '.join([*shapes, 'scale'])}.")
    typical = {parameter.name: parameter.typical_value() for parameter in parameters}
    if tuple(law.support(**typical)) != (0, np.inf):
        raise OptionError(f"{law.name} is not a law on all positive times.")
    others = [parameter for parameter in parameters if parameter.name != "scale"]
    # The scale is applied in the formula, so that a change of time unit is exact.
    scale = symbol(parameters[names.index("scale")]) if "scale" in names else sp.S.One

    def call(method: Callable[..., Any], name: str, x: sp.Expr) -> sp.Expr:
        def function(log_x: Any, *u: Any) -> Any:
            values = {p.name: p.domain.constrain(v) for p, v in zip(others, u, strict=True)}
            return method(np.exp(log_x), **values)

        function.__name__ = f"{law.name}_{name}"
        return numerical(function, sp.log(x), *map(_unconstrained, others))

    def inverse(level: Any, **values: Any) -> Any:
        early, late = law.ppf(-np.expm1(-level), **values), law.isf(np.exp(-level), **values)
        return np.where(level < 0.7, early, late)

    return {
        "log_survival": call(law.logsf, "logsf", TIME / scale),
        "log_density": call(law.logpdf, "logpdf", TIME / scale) - sp.log(scale),
        "inverse": scale * call(inverse, "inverse", LEVEL),
    }
