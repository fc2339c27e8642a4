"""Figures. Each draws on the `ax` it is given, or on a new figure, and returns the axes."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from censkit_core.errors import OptionError, nearest
from censkit_core.inference.fit import Fit
from censkit_core.inference.marginal import Marginal
from censkit_core.inference.posterior import Posterior
from censkit_core.model.targets import Named
from censkit_core.plots import fitted, parameters
from censkit_core.plots.canvas import COLOURS, axes, finish, png
from censkit_core.plots.observed import MOST_SERIES
from censkit_core.plots.timeline import timeline

__all__ = ["COLOURS", "axes", "finish", "fit_plot", "kinds", "png", "timeline"]

_KINDS: dict[str, Callable[..., Axes]] = {
    "probability": fitted.probability,
    **{kind: partial(fitted.curve, kind=kind) for kind in ("survival", "hazard", "density")},
    "life_stress": fitted.life_stress,
    "contours": parameters.contours,
    "posterior": parameters.posterior,
    "trace": parameters.trace,
    "timeline": lambda fit, ax: timeline(fit.sample, ax),
}


def kinds(fit: Fit) -> list[str]:
    """The kinds of plot that this fit has."""
    fits, ok, needs = fit.fits, fit.status == "converged", fit.law.needs
    levels = {"stress": fit.sample.conditions.stresses, "group": fit.sample.conditions.groups}
    curves = ok and np.prod([len(levels[column]) for column in needs]) <= MOST_SERIES
    marginal = (
        fits.marginal(Named(fit.law.names[0])) if isinstance(fits, Posterior) and ok else None
    )
    has = {
        "life_stress": ok and needs == ("stress",),
        "contours": ok
        and fits.is_maximum
        and fits.covariance is not None
        and np.isfinite(fits.covariance).all(),
        "posterior": marginal is not None and type(marginal).quantile is not Marginal.quantile,
        "trace": "draws" in fits.state(),
        "timeline": True,
    }
    return [kind for kind in _KINDS if has.get(kind, curves)]


def fit_plot(fit: Fit, kind: str = "probability", ax: Axes | None = None, **options: Any) -> Axes:
    """What `fit.plot` draws."""
    if kind not in _KINDS:
        raise OptionError(f"There is no plot {kind!r}. {nearest(kind, _KINDS)}")
    return _KINDS[kind](fit, ax=ax, **options)
