"""Poisson counts whose risks are gamma. Each count is then negative binomial."""

import math
from typing import NamedTuple

import numpy as np

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.negative_binomial import chance_of_range, log_chance
from dmtoolkit.sampling.counts.ranges import Ranges, end_to_end

_LOG_SHAPES = (-7.0, 14.0)  # at the upper end the counts vary no more than Poisson ones
_MOST_PARTS = 1000  # of a mixture: in a wider range, neighbouring counts are taken together


class Mixture(NamedTuple):
    """Gamma distributions with one rate."""

    shares: Floats
    shapes: Floats
    rate: float

    def mean_and_sd(self) -> tuple[float, float]:
        shape = float(self.shares @ self.shapes)
        between = self.shares @ (self.shapes - shape) ** 2
        return shape / self.rate, math.sqrt(shape + between) / self.rate

    def chance_above(self, risk: float) -> float:
        from scipy import special

        return float(self.shares @ special.gammaincc(self.shapes, self.rate * risk))

    def quantile(self, probability: float) -> float:
        from scipy import optimize, special

        def gap(risk: float) -> float:
            return 1 - self.chance_above(risk) - probability

        low, high = special.gammaincinv(self.shapes[[0, -1]], probability) / self.rate
        return float(optimize.brentq(gap, low / 2, high * 2) if low < high else low)


def given_range(shape: float, rate: float, own: Ranges) -> Mixture:
    """The posterior of a risk whose count lies in this one range."""
    counts, expected = np.arange(own.at_least[0], own.below[0]), float(own.exposure[0])
    logs = log_chance(counts, shape, expected / rate)
    if own.log_weights and len(own.log_weights[0]):
        logs += own.log_weights[0]
    shares = np.exp(logs - logs.max())
    counts, shares = counts[shares > 1e-12], shares[shares > 1e-12]
    starts = np.arange(0, len(counts), math.ceil(len(counts) / _MOST_PARTS))
    totals = np.add.reduceat(shares, starts)
    centres = np.add.reduceat(shares * counts, starts) / totals
    return Mixture(totals / totals.sum(), shape + centres, rate + expected)


def fit_gamma(counts: Ranges) -> tuple[float, float]:
    """The shape and rate that maximise the counts' likelihood, with the mean profiled out."""
    from scipy import optimize

    overall = counts.at_least.sum() / counts.exposure.sum()
    highest = float(np.max((counts.below - 1) / counts.exposure))
    log_means = math.log(overall) - 10, math.log(2 * highest)

    def best_mean(shape: float) -> tuple[float, float]:
        def loss(log_mean: float) -> float:
            odds = math.exp(log_mean) * counts.exposure / shape
            return -float(_log_chance_of_ranges(counts, shape, odds).sum())

        options = {"xatol": 1e-9}
        found = optimize.minimize_scalar(loss, bounds=log_means, method="bounded", options=options)
        return math.exp(found.x), found.fun

    def profile(log_shape: float) -> float:
        return best_mean(math.exp(log_shape))[1]

    shape = math.exp(optimize.minimize_scalar(profile, bounds=_LOG_SHAPES, method="bounded").x)
    return shape, shape / best_mean(shape)[0]


def _log_chance_of_ranges(counts: Ranges, shape: float, odds: Floats) -> Floats:
    """Far out in a tail, where a range's chance underflows, its likeliest count stands in."""
    likeliest = np.clip(np.floor((shape - 1) * odds), counts.at_least, counts.below - 1)
    logs = log_chance(likeliest, shape, odds)
    wide = counts.below - counts.at_least > 1
    if counts.log_weights:
        weighted, chances = _log_chance_with_weights(counts, shape, odds)
        logs[weighted], wide[weighted] = chances, False
    chance = chance_of_range(counts.at_least[wide], counts.below[wide], shape, odds[wide])
    logs[wide] = np.where(chance > 1e-290, np.log(np.maximum(chance, 1e-290)), logs[wide])
    return logs


def _log_chance_with_weights(counts: Ranges, shape: float, odds: Floats) -> tuple[Integers, Floats]:
    """The areas whose counts are sums of hidden strata, and the log of Σ P(k)·w(k) for each."""
    starts, log_weights = end_to_end(counts.log_weights, len(odds))
    area = np.repeat(np.arange(len(odds)), np.diff(starts))
    totals = counts.at_least[area] + np.arange(len(area)) - starts[area]
    terms, weighted = log_chance(totals, shape, odds[area]) + log_weights, np.unique(area)
    return weighted, np.logaddexp.reduceat(terms, starts[weighted])
