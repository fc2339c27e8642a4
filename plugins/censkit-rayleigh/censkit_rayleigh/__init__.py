"""The Rayleigh law under progressive first-failure censoring."""

from pathlib import Path

import censkit_core as ck
from censkit_rayleigh.conjugate import Conjugate
from censkit_rayleigh.law import CITATION, ChiSquare, ClosedForm, rayleigh
from censkit_rayleigh.study import RayleighStudy


@ck.hookimpl
def censkit_distributions() -> list[ck.Distribution]:
    return [rayleigh]


@ck.hookimpl
def censkit_estimators() -> list[type]:
    return [ClosedForm, Conjugate]


@ck.hookimpl
def censkit_intervals() -> list[type]:
    return [ChiSquare]


@ck.hookimpl
def censkit_datasets() -> list[ck.Dataset]:
    path = Path(__file__).parent / "data" / "rayleigh_example.csv"
    summary = "A simulated progressive first-failure sample, in groups of 3."
    return [ck.Dataset("rayleigh_example", path, summary, CITATION, model="rayleigh")]


@ck.hookimpl
def censkit_studies() -> list[type]:
    return [RayleighStudy]
