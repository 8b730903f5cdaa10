"""The chance that a Poisson or binomial count lies in a range, at_least ≤ Y < below.

A difference of two cumulative probabilities loses every digit in the tails. So the probabilities
are summed, outwards from the largest one in the range, until the rest are too small to matter.
Where that would take many terms, they change so slowly that an integral can stand in for the sum.
"""

import math
from typing import NamedTuple

import numpy as np

from dmtoolkit.arrays import Floats
from dmtoolkit.compiled import inline, inner, kernel

_NEGLIGIBLE = 1e-15  # a term, beside the sum so far
_MOST_TERMS = 500
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(36)
_LARGEST_ETA = 600.0  # exp() overflows a little further on


class Count(NamedTuple):
    """What is known of one area's count: `observed`, or else a range if `below` is not 0."""

    binomial: bool
    observed: float
    exposure: float  # the expected count, or the trials
    at_least: float
    below: float


@inline
def mean_and_variance(count: Count, eta: float) -> tuple[float, float]:
    """Those of a new count in this area."""
    odds = math.exp(min(eta, _LARGEST_ETA))
    if not count.binomial:
        return count.exposure * odds, count.exposure * odds
    mean = count.exposure * (odds / (1 + odds))
    return mean, mean / (1 + odds)


@inner
def log_chance(count: Count, k: float, eta: float) -> float:
    """ln P(Y = k)"""
    size = count.exposure
    if not count.binomial:
        return k * (eta + math.log(size)) - size * math.exp(eta) - math.lgamma(k + 1)
    ways = math.lgamma(size + 1) - math.lgamma(k + 1) - math.lgamma(size - k + 1)
    shared = size * math.log1p(math.exp(-abs(eta)))
    return ways + k * min(eta, 0.0) - (size - k) * max(eta, 0.0) - shared


@inner
def log_chance_of_range(count: Count, eta: float) -> tuple[float, float, float]:
    """ln P(at_least ≤ Y < below), its slope in η, and minus its curvature.

    The slope is how far the count's mean within the range exceeds its mean, and the curvature is
    how much of its variance the range takes away.
    """
    mean, variance = mean_and_variance(count, eta)
    if math.isnan(eta):
        return math.nan, math.nan, math.nan
    if _holds_everything(count, mean, variance):
        return 0.0, 0.0, 0.0
    peak = _likeliest(count, eta, mean)
    total, first, second = _sums(count, eta, peak)
    shift = first / total
    spread = second / total - shift * shift
    value = min(log_chance(count, peak, eta) + math.log(total), 0.0)
    return value, peak + shift - mean, max(variance - spread, 0.0)


@inner
def _sums(count: Count, eta: float, peak: float) -> tuple[float, float, float]:
    """The sums over the range of P(k)/P(peak) times 1, times k − peak, and times its square."""
    if _last(count) - count.at_least > _MOST_TERMS and peak > _MOST_TERMS:
        reach = _reach(count, eta, peak)
        low, high = max(count.at_least, peak - reach), min(_last(count), peak + reach)
        if high - low > _MOST_TERMS:
            return _integrals(count, eta, peak, low, high)
    up = _walk(count, eta, peak, _last(count), math.inf)
    down = _walk(count, eta, peak, count.at_least, math.inf)
    return 1 + up[0] + down[0], up[1] - down[1], up[2] + down[2]


@inline
def _reach(count: Count, eta: float, peak: float) -> float:
    """How far from the peak the terms have fallen to 10⁻¹³, like a normal curve or faster."""
    others = count.exposure - peak + 1 if count.binomial else count.exposure
    decay = abs(eta + math.log(others / peak))
    sd = math.sqrt(peak * (others / count.exposure))
    return np.ceil(min(8 * sd, 32 / decay))


@inner
def _integrals(
    count: Count, eta: float, peak: float, low: float, high: float
) -> tuple[float, float, float]:
    """`_sums` as integrals from low − ½ to high + ½, with Euler and Maclaurin's end corrections."""
    half, top = (high - low + 1) / 2, log_chance(count, peak, eta)
    ends, corrections = (low - 1, low, high, high + 1), (-1 / 24, 1 / 24, 1 / 24, -1 / 24)
    total, first, second = 0.0, 0.0, 0.0
    for j in range(-len(ends), len(_NODES)):
        k = ends[j] if j < 0 else (low + high) / 2 + half * _NODES[j]
        weight = corrections[j] if j < 0 else half * _WEIGHTS[j]
        term = weight * math.exp(log_chance(count, k, eta) - top)
        total += term
        first += term * (k - peak)
        second += term * (k - peak) * (k - peak)
    return total, first, second


@inner
def _draw_from_range(count: Count, eta: float, uniform: float) -> float:
    """Lay the terms end to end, and see which of them a uniform number falls on."""
    peak = _likeliest(count, eta, mean_and_variance(count, eta)[0])
    up = _walk(count, eta, peak, _last(count), math.inf)[0]
    down = _walk(count, eta, peak, count.at_least, math.inf)[0]
    place = uniform * (1 + up + down)
    if place < up:
        return _walk(count, eta, peak, _last(count), place)[3]
    if place < up + down:
        return _walk(count, eta, peak, count.at_least, place - up)[3]
    return peak


@inline
def _last(count: Count) -> float:
    return min(count.below - 1, count.exposure) if count.binomial else count.below - 1


@inline
def _holds_everything(count: Count, mean: float, variance: float) -> bool:
    """By Bernstein's inequality, less than 10⁻¹³ lies further than `reach` from the mean."""
    reach = 8 * math.sqrt(variance) + 22
    highest = min(mean + reach, count.exposure) if count.binomial else mean + reach
    return count.at_least <= max(mean - reach, 0.0) and highest <= _last(count)


@inline
def _likeliest(count: Count, eta: float, mean: float) -> float:
    mode = mean + (1 / (1 + math.exp(-eta)) if count.binomial else 0.0)
    return max(min(np.floor(mode), _last(count)), count.at_least)


@inner
def _walk(
    count: Count, eta: float, peak: float, end: float, enough: float
) -> tuple[float, float, float, float]:
    """Sum P(k)/P(peak) from beside the peak to `end`, or until the sum passes `enough`.

    Also returns that sum weighted by the distance from the peak, and by its square; and the last k.
    """
    odds = math.exp(min(eta, _LARGEST_ETA))
    term, total, first, second, steps = 1.0, 0.0, 0.0, 0.0, 0.0
    upwards = end > peak
    while steps < abs(end - peak) and total <= enough and term > _NEGLIGIBLE * (1 + total):
        steps += 1
        k = peak + steps if upwards else peak - steps + 1
        rate = odds * (count.exposure - k + 1 if count.binomial else count.exposure)
        term *= rate / k if upwards else k / rate  # P(k)/P(k − 1), or its reciprocal
        total += term
        first += steps * term
        second += steps * steps * term
    return total, first, second, peak + steps if upwards else peak - steps


class Ranges(NamedTuple):
    """A range for each of some areas. The methods take η with a row for each of them."""

    binomial: bool
    exposure: Floats
    at_least: Floats
    below: Floats  # may be infinite

    def log_chance(self, eta: Floats) -> Floats:
        """ln P(at_least ≤ Y < below), which is −∞ for a range that holds no possible count."""
        return self._evaluate(eta)[0]

    def mean_excess(self, eta: Floats) -> Floats:
        """E[Y | Y is in its range] − E[Y]"""
        return self._evaluate(eta)[1]

    def draw(self, eta: Floats, rng: np.random.Generator) -> Floats:
        """Counts drawn on condition that they lie in their ranges."""
        out = rng.random(eta.shape)
        _draw_each(self.binomial, self._table(), np.array(eta, float, order="C"), out)
        return out

    def _evaluate(self, eta: Floats) -> Floats:
        out = np.empty((2, *eta.shape))
        _evaluate_each(self.binomial, self._table(), np.array(eta, float, order="C"), out)
        return out

    def _table(self) -> Floats:
        return np.array([self.exposure, self.at_least, self.below], float)


@kernel
def _evaluate_each(binomial: bool, table: Floats, eta: Floats, out: Floats) -> None:
    for i in range(len(eta)):
        count = Count(binomial, 0.0, table[0, i], table[1, i], table[2, i])
        for s in range(eta.shape[1]):
            if count.at_least > _last(count):
                out[0, i, s], out[1, i, s] = -math.inf, math.nan
            else:
                out[0, i, s], out[1, i, s], _ = log_chance_of_range(count, eta[i, s])


@kernel
def _draw_each(binomial: bool, table: Floats, eta: Floats, out: Floats) -> None:
    """`out` arrives holding uniform numbers."""
    for i in range(len(eta)):
        count = Count(binomial, 0.0, table[0, i], table[1, i], table[2, i])
        for s in range(eta.shape[1]):
            out[i, s] = _draw_from_range(count, eta[i, s], out[i, s])
