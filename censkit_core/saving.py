"""Saves and loads samples and fits; loads studies. A file holds data and names, never code."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from censkit_core.data.batch import COLUMNS, Batch
from censkit_core.data.sample import Sample
from censkit_core.errors import CenskitError, DataError, OptionError
from censkit_core.inference.scheme import Scheme
from censkit_core.model.base import Model
from censkit_core.storage import FilePath, package_versions, read_document, write_document

if TYPE_CHECKING:
    from censkit_core.inference.fit import Fit


def _sample_content(sample: Sample) -> dict[str, Any]:
    batch = sample.batch
    columns = {  # a column of one value is written once
        name: c[0, :1] if name != "time" and len(np.unique(c)) == 1 else c[0]
        for name, c in batch.columns.items()
    }
    scheme = batch.scheme.spec() if batch.scheme else None
    about = {"groups": batch.groups, "scheme": scheme, "unit": sample.unit, "notes": sample.notes}
    return {"columns": columns} | about


def _sample_from(content: Mapping[str, Any]) -> Sample:
    scheme = content["scheme"] and Scheme.parse(content["scheme"])
    columns = {name: content["columns"][name] for name in COLUMNS}
    batch = Batch(groups=content["groups"], scheme=scheme, **columns)
    if len(batch) != 1 or not ((batch.time > 0) & (batch.time < math.inf)).all():
        raise ValueError("the times are not one list of positive numbers")
    return Sample.from_batch(batch, content["unit"], content["notes"])


def _fit_content(fit: Fit) -> dict[str, Any]:
    from censkit_core.inference.estimator import Estimator

    law, estimator = fit.law, fit.fits.estimator
    try:
        known = Model.parse(law.spec()).build(fit.sample.conditions).fixing(law.fixed) == law
        Estimator.parse(estimator.spec())
    except OptionError:
        known = False
    if not known:
        raise OptionError(
            f"A saved fit names its model and method, and {law!r} or {estimator.name} is not "
            "known by that name. Pass your own to ck.register first, here and before loading."
        )
    return {
        "model": law.spec(),
        "fixed": law.fixed,
        "estimator": estimator.spec(),
        "result": fit.to_dict(),  # for readers other than censkit
        "state": fit.fits.state(),
        "sample": _sample_content(fit.sample),
    }


def _fit_from(content: Mapping[str, Any]) -> Fit:
    from censkit_core.inference.estimator import Estimator
    from censkit_core.inference.fit import Fit

    sample = _sample_from(content["sample"])
    law = Model.parse(content["model"]).build(sample.conditions).fixing(content["fixed"])
    estimator = Estimator.parse(content["estimator"])
    fits = estimator.restore(law, sample.batch, content["state"])
    if fits.theta.shape != (len(law.names), 1):
        raise ValueError("the estimates do not match the model")
    fits.estimator = estimator
    return Fit(fits, sample)


def save(item: Sample | Fit, path: FilePath) -> None:
    if isinstance(item, Sample):
        kind, content = "sample", _sample_content(item)
    else:
        kind, content = "fit", _fit_content(item)
    write_document(path, kind, {"versions": package_versions()} | content)


def load(path: FilePath) -> Any:
    """The Sample, Fit or StudyResult that its `save` wrote."""
    from censkit_core.study.result import StudyResult

    kind, content = read_document(path)
    readers = {"sample": _sample_from, "fit": _fit_from, "study": StudyResult.from_content}
    if kind not in readers:
        raise DataError(f"{path} holds a {kind!r}, not a sample, a fit or a study's result.")
    try:
        return readers[kind](content)
    except CenskitError as error:
        raise DataError(f"Cannot load {path}: {error}") from None
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        raise DataError(f"{path} is damaged: {type(error).__name__}: {error}") from None
