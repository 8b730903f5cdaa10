"""Pareto-smoothed leave-one-out (Vehtari, Gelman and Gabry, 2017).

It matches ArviZ's, but works on many areas at once, and so takes a fraction of a fit's time.
"""

import math

import numpy as np

from dmtoolkit.arrays import Floats
from dmtoolkit.results.pointwise import log_mean_exp


def leave_one_out(log_likelihood: Floats, efficiency: float) -> tuple[Floats, Floats]:
    """elpd and Pareto k for (areas, draws). `efficiency` is the ESS over the number of draws."""
    draws = log_likelihood.shape[1]
    size = math.ceil(min(draws / 5, 3 * math.sqrt(draws / efficiency)))
    ordered = np.sort(log_likelihood, axis=1)
    log_weights, k = ordered[:, :1] - ordered, np.full(len(ordered), np.inf)
    sizes = np.sum(log_weights[:, :size] > log_weights[:, size, None], axis=1)  # less any ties
    for size in np.unique(sizes[sizes > 4]):
        rows = np.flatnonzero(sizes == size)
        cutoff = np.exp(log_weights[rows, size, None])
        with np.errstate(all="ignore"):
            shape, scale = _fit_pareto(np.exp(log_weights[rows, size - 1 :: -1]) - cutoff)
            growth = np.expm1(np.outer(-shape, np.log((np.arange(size) + 0.5) / size)))
            smoothed = np.log((scale / shape)[:, None] * growth + cutoff)
        fitted = np.isfinite(smoothed).all(axis=1)
        log_weights[rows[fitted], :size] = np.minimum(smoothed[fitted], 0)
        k[rows[fitted]] = shape[fitted]
    return log_mean_exp(log_weights + ordered) - log_mean_exp(log_weights), k


def _fit_pareto(excesses: Floats) -> tuple[Floats, Floats]:
    """Zhang and Stephens's (2009) estimate from ascending rows, with k drawn a little towards ½."""
    size = excesses.shape[1]
    points = 30 + int(math.sqrt(size))
    spread = 1 - np.sqrt(points / (np.arange(points) + 0.5))
    grid = spread / (3 * excesses[:, int(size / 4 + 0.5) - 1, None]) + 1 / excesses[:, -1:]
    shapes = np.log(1 - grid[..., None] * excesses[:, None]).mean(axis=-1)
    profile = size * (np.log(-grid / shapes) - shapes - 1)
    weights = np.exp(profile - profile.max(axis=1, keepdims=True))
    best = np.sum(grid * weights, axis=1) / weights.sum(axis=1)
    shape = np.log1p(-best[:, None] * excesses).mean(axis=1)
    return (size * shape + 5) / (size + 10), -shape / best
