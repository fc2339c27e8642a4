"""A fit as one HTML page that needs no other file and runs no script."""

from __future__ import annotations

import base64
from importlib.resources import files
from typing import Any

import jinja2
import pandas as pd

from censkit_core import plots
from censkit_core.arrays import Seed
from censkit_core.checking.goodness import goodness_of_fit
from censkit_core.display import table_html
from censkit_core.errors import CenskitError
from censkit_core.inference.fit import Fit
from censkit_core.model.targets import Mean, Quantile, Target
from censkit_core.storage import FilePath, package_versions, write_text

_MOST_ROWS_SHOWN = 200
_MOST_ROWS_TESTED = 5_000  # beyond this, the replays and the contours would take minutes


def _lives(fit: Fit, **options: Any) -> pd.DataFrame:
    rows: dict[str, Target] = {}
    for group in fit.law.groups or [None]:
        suffix = "" if group is None else f", {group}"
        rows[f"B10 life{suffix}"] = Quantile(0.1, group=group)
        rows[f"Median life{suffix}"] = Quantile(0.5, group=group)
        rows[f"Mean life{suffix}"] = Mean(group=group)
    return fit.summary(list(rows.values()), **options).set_axis(list(rows))


def _tests(fit: Fit, rng: Seed, warnings: list[str]) -> pd.DataFrame | None:
    if len(fit.sample) > _MOST_ROWS_TESTED:
        warnings.append("The fit is not tested on so large a sample: use ck.goodness_of_fit.")
        return None
    try:
        tests = goodness_of_fit(fit, 499, rng=rng)
    except CenskitError as error:
        warnings.append(str(error))
        return None
    if rejecting := list(tests.index[tests["p_value"] < 0.05]):
        warnings.insert(0, f"The data speak against this model (p < 0.05): {', '.join(rejecting)}.")
    return tests.rename_axis(None)


def _figures(fit: Fit) -> list[tuple[str, str]]:
    figures = []
    for kind in plots.kinds(fit):
        if kind == "contours" and len(fit.sample) > _MOST_ROWS_TESTED:
            continue
        option = {"posterior": "target", "trace": "parameter"}.get(kind)
        for choice in [{option: name} for name in fit.law.names] if option else [{}]:
            ax = plots.fit_plot(fit, kind, None, **choice)
            figures.append(
                (ax.get_title("left"), base64.b64encode(plots.png(ax.figure, 130)).decode())
            )
    return figures


def report(
    fit: Fit, path: FilePath | None = None, *, targets: Any = None, rng: Seed = 0, **options: Any
) -> str:
    warnings = [fit.message]
    tables: dict[str, pd.DataFrame | None] = {}
    if fit.status == "converged":
        life = f"Life ({fit.sample.unit})" if fit.sample.unit else "Life"
        tables = {
            life: _lives(fit, rng=rng, **options),
            "Parameters" if targets is None else "Estimates": fit.summary(
                targets, rng=rng, **options
            ),
            "Tests of fit": _tests(fit, rng, warnings),
        }
        if fit.sample.failures < 5:
            warnings.append("With fewer than 5 failures, approximate intervals can mislead.")
    template = files(__name__).joinpath("page.html").read_text(encoding="utf-8")
    page = jinja2.Template(template, autoescape=True, trim_blocks=True).render(
        fit=fit,
        method=repr(fit.fits.estimator),
        warnings=[text for text in (*warnings, *fit.notes) if text],
        tables={name: table_html(table) for name, table in tables.items() if table is not None},
        figures=_figures(fit),
        data=table_html(fit.sample.to_frame().head(_MOST_ROWS_SHOWN), index=False, digits=12),
        rows_shown=min(len(fit.sample), _MOST_ROWS_SHOWN),
        versions=package_versions(),
    )
    if path is not None:
        write_text(path, page)
    return page
