"""A mixture of two Rayleigh laws from generalized order statistics."""

from pathlib import Path

import censkit_core as ck
from censkit_rayleigh_mixture.law import bounded_prior, conjugate_prior, rayleigh_mixture
from censkit_rayleigh_mixture.study import MixtureStudy

__all__ = ["bounded_prior", "conjugate_prior"]


@ck.hookimpl
def censkit_distributions() -> list[ck.Distribution]:
    return [rayleigh_mixture]


@ck.hookimpl
def censkit_datasets() -> list[ck.Dataset]:
    return [
        ck.Dataset(
            "mixture_simulated",
            Path(__file__).parent / "data" / "mixture_simulated.csv",
            "A progressive sample from two Rayleigh populations.",
            "Simulated for censkit",
            model="rayleigh_mixture",
        )
    ]


@ck.hookimpl
def censkit_studies() -> list[type]:
    return [MixtureStudy]
