"""The priors that come with the core, as `ck.priors`."""

from censkit_core.inference.priors import (
    Beta,
    Gamma,
    InverseGamma,
    LogNormal,
    Normal,
    PowerLaw,
    Prior,
    Uniform,
    vague_prior,
)

__all__ = [
    "Beta",
    "Gamma",
    "InverseGamma",
    "LogNormal",
    "Normal",
    "PowerLaw",
    "Prior",
    "Uniform",
    "vague_prior",
]
