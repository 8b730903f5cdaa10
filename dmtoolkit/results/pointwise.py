"""The full log likelihood of each area, constants included."""

import math
from collections.abc import Iterator

import numpy as np

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.data import provenance_of
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.results.links import to_eta
from dmtoolkit.sampling.counts.likelihood import Counts, make_counts
from dmtoolkit.sampling.counts.ranges import Ranges

_BLOCK = 400_000  # numbers worked on at a time

_log_gamma = np.vectorize(math.lgamma, otypes=[float])


def counts_of(data: AreaData, prior_only: bool = False) -> Counts:
    exposure = np.zeros(data.n) if prior_only else np.nan_to_num(data.exposure)
    binomial = data.family == "binomial"
    at_least, below, log_weights = _weighted(data, np.arange(data.n), data.at_least, data.below)
    return make_counts(binomial, data.observed, exposure, at_least, below, log_weights)


def ranges_of(data: AreaData, areas: Integers) -> Ranges:
    """The range in which each of these counts lies. An exact count y lies in y ≤ Y < y + 1."""
    y, censored = data.observed[areas], data.below[areas] > 0
    at_least = np.where(censored, data.at_least[areas], y)
    below = np.where(censored, data.below[areas], y + 1)
    ends_and_weights = _weighted(data, areas, at_least, below)
    return Ranges(data.family == "binomial", data.exposure[areas], *ends_and_weights)


def _weighted(
    data: AreaData, areas: Integers, at_least: Floats, below: Floats
) -> tuple[Floats, Floats, list[Floats]]:
    """The ranges, cut to the totals that any hidden strata leave open, and their weights."""
    first, starts, logs = provenance_of(data).weights
    if not len(logs):
        return at_least, below, []
    first, lengths = first[areas], np.diff(starts)[areas]
    return (
        np.where(lengths > 0, first, at_least),
        np.where(lengths > 0, first + lengths, below),
        [logs[starts[area] : starts[area + 1]] for area in areas],
    )


def log_constant(data: AreaData, areas: Integers) -> Floats:
    """The part that doesn't depend on the risk; 0 for a censored count."""
    y, size = np.nan_to_num(data.observed[areas]), data.exposure[areas]
    if data.family == "poisson":
        return y * np.log(size) - _log_gamma(y + 1)
    return _log_gamma(size + 1) - _log_gamma(y + 1) - _log_gamma(size - y + 1)


def log_likelihood(data: AreaData, areas: Integers, risk: Floats) -> Floats:
    """For (areas, draws) of risk. A censored count gives P(at_least ≤ Y < below)."""
    y, size = np.nan_to_num(data.observed[areas, None]), data.exposure[areas, None]
    risk = np.clip(risk, 1e-300, np.inf if data.family == "poisson" else 1 - 1e-16)
    rest = -size * risk if data.family == "poisson" else (size - y) * np.log1p(-risk)
    found = y * np.log(risk) + rest + log_constant(data, areas)[:, None]
    if (censored := data.below[areas] > 0).any():
        found[censored] = ranges_of(data, areas[censored]).log_chance(to_eta(data, risk[censored]))
    return found


def in_blocks(risk: Floats, areas: Integers) -> Iterator[tuple[Integers, Floats]]:
    """A few of these areas at a time, with their pooled draws in rows."""
    pooled = risk.reshape(-1, risk.shape[-1])
    step = max(_BLOCK // len(pooled), 1)
    for first in range(0, len(areas), step):
        block = areas[first : first + step]
        yield block, np.ascontiguousarray(pooled[:, block].T)


def log_mean_exp(logs: Floats, axis: int = -1) -> Floats:
    peak = logs.max(axis=axis, keepdims=True)
    return np.log(np.exp(logs - peak).mean(axis=axis)) + peak.squeeze(axis)


def count_moments(data: AreaData, risk: Floats, areas: Integers) -> tuple[Floats, Floats]:
    """A count's mean and variance given (areas, draws) of risk."""
    mean = data.exposure[areas, None] * risk
    return mean, mean if data.family == "poisson" else mean * (1 - risk)


def draw_counts(data: AreaData, risk: Floats, rng: np.random.Generator) -> Floats:
    """New counts for risks whose last axis is the areas."""
    size = np.nan_to_num(data.exposure)
    if data.family == "binomial":
        return rng.binomial(size.astype(np.int64), risk).astype(float)
    with np.errstate(invalid="ignore"):
        mean = np.where(size > 0, size * risk, 0)
    return rng.poisson(np.minimum(mean, 1e15)).astype(float)
