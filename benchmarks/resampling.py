"""The bootstrap against a loop over the fastest peer, and MCMC against emcee."""

import time
from typing import Any

import emcee
import numpy as np
from measure import seconds, show, show_ratio
from peers import BATCH, fastest_python_peer

import censkit_core as ck

PRIOR = {"scale": ck.priors.Gamma(2, rate=1), "shape": ck.priors.Gamma(3, rate=2)}


def bootstrap() -> None:
    fit = ck.fit(BATCH[0], "weibull")
    taken = seconds(lambda: fit.interval("shape", "bootstrap", replicates=2000, rng=1))
    show("a bootstrap of 2,000 refits", f"{1000 * taken:.1f} ms")
    show_ratio(
        "  against 2,000 fits by the fastest peer", 2000 * fastest_python_peer() / taken, 500
    )


def _effective(chains: Any) -> float:
    """The least effective sample size of (draws, chains, parameters), by emcee's estimator."""
    tau = emcee.autocorr.integrated_time(chains, tol=0).max()
    return chains.shape[0] * chains.shape[1] / tau


def _emcee(index: int, vectorised: bool) -> tuple[float, float, float]:
    """Seconds, effective draws and the mean shape. It starts at the MLE, on the log scale."""
    log_time, weight = np.log(BATCH.time[index]), BATCH.weight[0]

    def log_posterior(u: Any) -> Any:
        log_scale, log_shape = u.T
        shape = np.exp(log_shape)
        z = shape[..., None] * (log_time - log_scale[..., None])
        loglik = 20 * log_shape + (z - weight * np.exp(z)).sum(axis=-1)
        return loglik + 2 * log_scale - np.exp(log_scale) + 3 * log_shape - 2 * shape

    centre = np.log(list(ck.fit(BATCH[index], "weibull").params.values()))
    walkers = centre + 0.1 * np.random.default_rng(index).normal(size=(16, 2))
    sampler = emcee.EnsembleSampler(16, 2, log_posterior, vectorize=vectorised)
    start = time.perf_counter()
    sampler.run_mcmc(walkers, 2300)
    taken, chains = time.perf_counter() - start, sampler.get_chain(discard=300)
    return taken, _effective(chains), np.exp(chains[..., 1]).mean()


def _ours(size: int) -> tuple[float, float]:
    """Effective draws a second, and the first sample's mean shape."""
    batch = BATCH.take(slice(size))
    taken = seconds(lambda: ck.fit_many(batch, "weibull", "mcmc", prior=PRIOR, rng=1), 2)
    fits: Any = ck.fit_many(batch, "weibull", "mcmc", prior=PRIOR, rng=1)
    draws = np.log(fits.draws())
    return sum(_effective(draws[:, i].T) for i in range(size)) / taken, fits.params["shape"][0]


def mcmc() -> None:
    rates = []
    for vectorised in (False, True):
        runs = np.array([_emcee(index, vectorised) for index in range(4)])
        rates.append(runs[:, 1].sum() / runs[:, 0].sum())
        show(f"emcee, vectorize={vectorised}: effective draws a second", f"{rates[-1]:,.0f}")
    for size, goal in ((500, 50), (1, 5)):
        rate, mean = _ours(size)
        agrees = abs(mean / runs[0, 2] - 1) < 0.03
        show(
            f"mcmc, a batch of {size}: effective draws a second",
            f"{rate:,.0f}",
            "agreement",
            agrees,
        )
        show_ratio("  against the faster emcee", rate / max(rates), goal)
