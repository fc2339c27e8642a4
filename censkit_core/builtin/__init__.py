"""What several papers share. It registers through the same entry point as any plugin."""

from censkit_core.builtin import models
from censkit_core.builtin.estimators import (
    bootstrap_mean,
    em,
    expansions,
    likelihood,
    mcmc,
    quadrature,
)
from censkit_core.builtin.intervals import bootstrap, credible, profile, wald
from censkit_core.builtin.schemes import adaptive, inspection, multi_sample, ordered, timed
from censkit_core.hookspecs import hookimpl
from censkit_core.inference import loss, priors


@hookimpl
def censkit_distributions() -> list[type]:
    return [models.Accelerated, models.Mixture]


@hookimpl
def censkit_schemes() -> list[type]:
    # Data are recognised as the first of these that they match.
    return [
        ordered.Complete,
        ordered.TypeII,
        ordered.Progressive,
        ordered.FirstFailure,
        timed.TypeI,
        timed.HybridI,
        timed.HybridII,
        timed.ProgressiveHybrid,
        adaptive.AdaptiveProgressive,
        adaptive.BinomialRemovals,
        timed.RandomCensoring,
        inspection.Inspection,
        ordered.GeneralizedOrder,
        ordered.UpperRecords,
        ordered.LowerRecords,
        multi_sample.MultiSample,
    ]


@hookimpl
def censkit_estimators() -> list[type]:
    return [
        likelihood.MaximumLikelihood,
        em.ExpectationMaximisation,
        likelihood.MaximumSpacings,
        bootstrap_mean.BootstrapMean,
        expansions.Lindley,
        expansions.TierneyKadane,
        quadrature.Quadrature,
        mcmc.Mcmc,
    ]


@hookimpl
def censkit_intervals() -> list[type]:
    return [
        wald.Wald,
        profile.Profile,
        bootstrap.Percentile,
        bootstrap.Studentised,
        bootstrap.BiasCorrected,
        credible.EqualTailed,
        credible.HighestDensity,
    ]


@hookimpl
def censkit_losses() -> list[type]:
    return [
        loss.SquaredError,
        loss.Linex,
        loss.GeneralEntropy,
        loss.Precautionary,
        loss.AbsoluteError,
    ]


@hookimpl
def censkit_priors() -> list[type]:
    return [
        priors.Gamma,
        priors.InverseGamma,
        priors.Beta,
        priors.Normal,
        priors.LogNormal,
        priors.Uniform,
        priors.PowerLaw,
        priors.Scipy,
    ]
