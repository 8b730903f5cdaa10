"""The chance that a Poisson or binomial count lies in a range, at_least ≤ Y < below.

A difference of two cumulative probabilities loses every digit in the tails. So the probabilities
are summed, outwards from the largest one in the range, until the rest are too small to matter.
Where that would take many terms, they change so slowly that an integral can stand in for the sum.

A count that is a sum of hidden strata also has a weight w(k) for each k in its range. Then every
P(k) here stands for P(k)·w(k). Those products still rise to one peak and fall again.
"""

import math
from typing import NamedTuple

import numpy as np

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import inline, inner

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
    log_weights: Floats = np.zeros(0)  # one for each count in the range; none for a plain range


class LogCurve(NamedTuple):
    """The logarithm of a function of η, at one η."""

    value: float
    slope: float
    curvature: float  # with its sign changed, so that it is positive at a peak


class CountMoments(NamedTuple):
    mean: float
    variance: float


class _Walk(NamedTuple):
    """Sums of P(k)/P(peak), over the k on one side of the peak."""

    total: float
    first: float  # with each term times its distance from the peak
    second: float  # and times the square of that
    last: float  # the k at which the walk stopped


@inline
def plain(like: Count, observed: float, exposure: float, at_least: float, below: float) -> Count:
    """Another count of the same family, without weights."""
    return Count(like.binomial, observed, exposure, at_least, below, like.log_weights[:0])


@inline
def is_weighted(count: Count) -> bool:
    return len(count.log_weights) > 0


@inline
def _log_weight(count: Count, k: float) -> float:
    return count.log_weights[int(k - count.at_least)] if is_weighted(count) else 0.0


@inline
def mean_and_variance(count: Count, eta: float) -> CountMoments:
    """Those of a new count in this area."""
    odds = math.exp(min(eta, _LARGEST_ETA))
    if not count.binomial:
        return CountMoments(count.exposure * odds, count.exposure * odds)
    mean = count.exposure * (odds / (1 + odds))
    return CountMoments(mean, mean / (1 + odds))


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
def log_chance_of_range(count: Count, eta: float) -> LogCurve:
    """ln P(at_least ≤ Y < below), its slope in η, and minus its curvature.

    The slope is how far the count's mean within the range exceeds its mean, and the curvature is
    how much of its variance the range takes away.
    """
    mean, variance = mean_and_variance(count, eta)
    if math.isnan(eta):
        return LogCurve(math.nan, math.nan, math.nan)
    if not is_weighted(count) and _holds_everything(count, mean, variance):
        return LogCurve(0.0, 0.0, 0.0)
    peak = _likeliest(count, eta, mean)
    total, first, second = _sums(count, eta, peak)
    shift = first / total
    spread = second / total - shift * shift
    value = min(log_chance(count, peak, eta) + _log_weight(count, peak) + math.log(total), 0.0)
    return LogCurve(value, peak + shift - mean, max(variance - spread, 0.0))


@inner
def likely_range(count: Count, eta: float) -> Count:
    """The plain range with the mean and the variance that a weighted count has at this η.

    To say whether a new count is smaller or larger than this one, its whole range is far too wide.
    """
    if not is_weighted(count) or math.isnan(eta):
        return plain(count, count.observed, count.exposure, count.at_least, count.below)
    peak = _likeliest(count, eta, mean_and_variance(count, eta).mean)
    total, first, second = _sums(count, eta, peak)
    shift = first / total
    width = np.rint(math.sqrt(12 * (second / total - shift * shift) + 1))
    at_least = max(np.rint(peak + shift - (width - 1) / 2), count.at_least)
    return plain(count, 0.0, count.exposure, at_least, min(at_least + width, count.below))


@inner
def _sums(count: Count, eta: float, peak: float) -> tuple[float, float, float]:
    """The sums over the range of P(k)/P(peak) times 1, times k − peak, and times its square."""
    is_wide = last_of(count) - count.at_least > _MOST_TERMS and peak > _MOST_TERMS
    if is_wide and not is_weighted(count):
        reach = _reach(count, eta, peak)
        low, high = max(count.at_least, peak - reach), min(last_of(count), peak + reach)
        if high - low > _MOST_TERMS:
            return _integrals(count, eta, peak, low, high)
    up = _walk(count, eta, peak, last_of(count), math.inf)
    down = _walk(count, eta, peak, count.at_least, math.inf)
    return 1 + up.total + down.total, up.first - down.first, up.second + down.second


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
def draw_from_range(count: Count, eta: float, uniform: float) -> float:
    """Lay the terms end to end, and see which of them a uniform number falls on."""
    peak = _likeliest(count, eta, mean_and_variance(count, eta).mean)
    up = _walk(count, eta, peak, last_of(count), math.inf).total
    down = _walk(count, eta, peak, count.at_least, math.inf).total
    place = uniform * (1 + up + down)
    if place < up:
        return _walk(count, eta, peak, last_of(count), place).last
    if place < up + down:
        return _walk(count, eta, peak, count.at_least, place - up).last
    return peak


@inline
def last_of(count: Count) -> float:
    return min(count.below - 1, count.exposure) if count.binomial else count.below - 1


@inline
def _holds_everything(count: Count, mean: float, variance: float) -> bool:
    """By Bernstein's inequality, less than 10⁻¹³ lies further than `reach` from the mean."""
    reach = 8 * math.sqrt(variance) + 22
    highest = min(mean + reach, count.exposure) if count.binomial else mean + reach
    return count.at_least <= max(mean - reach, 0.0) and highest <= last_of(count)


@inline
def _likeliest(count: Count, eta: float, mean: float) -> float:
    if is_weighted(count):
        return _likeliest_with_weights(count, eta)
    mode = mean + (1 / (1 + math.exp(-eta)) if count.binomial else 0.0)
    return max(min(np.floor(mode), last_of(count)), count.at_least)


@inner
def _likeliest_with_weights(count: Count, eta: float) -> float:
    """The last k whose term is larger than the one before it, by bisection."""
    odds = math.exp(min(eta, _LARGEST_ETA))
    low, high = count.at_least, last_of(count)
    while low < high:
        middle = np.ceil((low + high) / 2)
        low, high = (middle, high) if _rise(count, odds, middle) > 1 else (low, middle - 1)
    return low


@inline
def _rise(count: Count, odds: float, k: float) -> float:
    """P(k)/P(k − 1)"""
    rise = odds * (count.exposure - k + 1 if count.binomial else count.exposure) / k
    if is_weighted(count):
        return rise * math.exp(_log_weight(count, k) - _log_weight(count, k - 1))
    return rise


@inner
def _walk(count: Count, eta: float, peak: float, end: float, enough: float) -> _Walk:
    """Sum P(k)/P(peak) from beside the peak to `end`, or until the sum passes `enough`."""
    odds = math.exp(min(eta, _LARGEST_ETA))
    term, total, first, second, steps = 1.0, 0.0, 0.0, 0.0, 0.0
    upwards = end > peak
    while steps < abs(end - peak) and total <= enough and term > _NEGLIGIBLE * (1 + total):
        steps += 1
        k = peak + steps if upwards else peak - steps + 1
        rise = _rise(count, odds, k)
        term *= rise if upwards else 1 / rise
        total += term
        first += steps * term
        second += steps * steps * term
    return _Walk(total, first, second, peak + steps if upwards else peak - steps)
