"""Equivariant estimation of the common location of censored exponential samples."""

from pathlib import Path

import censkit_core as ck
from censkit_common_location import estimators
from censkit_common_location.estimators import equivariant
from censkit_common_location.interval import Exact
from censkit_common_location.law import CITATION, CommonLocation
from censkit_common_location.study import CommonLocationStudy, TwoSample, risk_curves

__all__ = ["equivariant", "risk_curves"]


@ck.hookimpl
def censkit_distributions() -> list[type]:
    return [CommonLocation]


@ck.hookimpl
def censkit_schemes() -> list[type]:
    return [TwoSample]


@ck.hookimpl
def censkit_estimators() -> list[type]:
    return [
        estimators.Mle,
        estimators.ImprovedMle,
        estimators.ModifiedMle,
        estimators.Umvue,
        estimators.ImprovedUmvue,
    ]


@ck.hookimpl
def censkit_intervals() -> list[type]:
    return [Exact]


@ck.hookimpl
def censkit_datasets() -> list[ck.Dataset]:
    path = Path(__file__).parent / "data" / "two_brands.csv"
    summary = "Simulated Type-II samples of two brands with one guarantee period."
    return [ck.Dataset("two_brands", path, summary, CITATION, model="common_location")]


@ck.hookimpl
def censkit_studies() -> list[type]:
    return [CommonLocationStudy]
