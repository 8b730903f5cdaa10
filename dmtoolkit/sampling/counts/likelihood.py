"""The counts' log likelihood, and the Gaussian pseudo-data that stand in for it."""

import math
from collections.abc import Sequence

import numpy as np

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.compiled import inline, inner
from dmtoolkit.numerics.elementary import exp
from dmtoolkit.numerics.records import Record
from dmtoolkit.sampling.counts.range_sums import Count, LogCurve, log_chance_of_range
from dmtoolkit.sampling.counts.ranges import end_to_end


class Counts(Record):
    """The counts, each with a pseudo-datum. A missing one has a count and an exposure of 0.

    The pseudo log likelihood is linear·η − weight·η²/2. Any weights give exact draws, since the
    difference from the true likelihood enters every acceptance step; good ones give fast mixing.
    """

    binomial: bool
    plain: bool  # Poisson, and none censored
    observed: Floats
    exposure: Floats  # expected count, or trials
    at_least: Floats  # a censored count lies in at_least ≤ Y < below, and its `observed` is 0
    below: Floats  # 0 for the other areas
    range_starts: Integers  # where each area's part of the next array starts
    range_weights: Floats  # logs, for the counts that are sums of hidden strata
    weight: Floats
    linear: Floats


def make_counts(
    binomial: bool,
    observed: Floats,
    exposure: Floats,
    at_least: Floats,
    below: Floats,
    log_weights: Sequence[Floats] = (),
) -> Counts:
    """Counts whose pseudo-data are centred on lightly shrunk raw rates. NaN means missing."""
    exposure = np.where(np.isnan(observed) & ~(below > 0), 0.0, exposure)
    used = exposure > 0
    observed = np.nan_to_num(observed) * used
    middle = np.where(np.isinf(below), at_least, (at_least + below) / 2)
    for i, own in enumerate(log_weights):
        middle[i] = at_least[i] + own.argmax() if len(own) else middle[i]
    cases = (observed + np.minimum(middle, exposure if binomial else np.inf))[used]
    size = exposure[used]
    overall = (cases.sum() + 0.5) / (size.sum() + 1)
    if binomial:
        fitted = size * (cases + 0.5) / (size + 0.5 / overall)
        fitted = np.maximum(fitted, np.minimum(cases, size - 0.5))
        curvature, eta = fitted * (1 - fitted / size), np.log(fitted / (size - fitted))
    else:
        fitted = np.maximum(cases, size * (cases + 1) / (size + 1 / overall))
        curvature, eta = fitted, np.log(fitted / size)
    weight, linear = np.zeros((2, len(exposure)))
    weight[used], linear[used] = curvature, cases - fitted + curvature * eta
    plain = not (binomial or below.any())
    at_least, below = np.array([at_least, below], dtype=float)
    ranges = at_least, below, *end_to_end(log_weights, len(exposure))
    return Counts(binomial, plain, observed, exposure, *ranges, weight, linear)


def strength_of(counts: Counts) -> float:
    """Roughly the variance of η over the map, over that of the noise in a typical pseudo-datum.

    Well below 1, an area's own count says little of its risk. Well above 1, it nearly settles it.
    """
    weight = counts.weight[counts.weight > 0]
    if not len(weight):
        return 0.0
    eta = counts.linear[counts.weight > 0] / weight
    squares = np.mean(weight * (eta - np.average(eta, weights=weight)) ** 2)  # 1 from noise alone
    return float(max(squares - 1, 0) / weight.mean() * np.median(weight))


@inline
def count_of(counts: Counts, i: int) -> Count:
    own = counts.range_weights[counts.range_starts[i] : counts.range_starts[i + 1]]
    size = counts.exposure[i]
    return Count(
        counts.binomial, counts.observed[i], size, counts.at_least[i], counts.below[i], own
    )


def each_count(counts: Counts) -> list[Count]:
    """`count_of` every area, for Python."""
    numbers = np.array([counts.observed, counts.exposure, counts.at_least, counts.below]).T.tolist()
    weights = np.split(counts.range_weights, counts.range_starts[1:-1])
    return [
        Count._make([counts.binomial, *it, own]) for it, own in zip(numbers, weights, strict=True)
    ]


def from_each(each: Sequence[Count]) -> Counts:
    observed, exposure, at_least, below = np.array([it[1:5] for it in each], float).T.copy()
    weights = [it.log_weights for it in each]
    return make_counts(bool(each[0].binomial), observed, exposure, at_least, below, weights)


@inline
def site(count: Count, eta: float) -> LogCurve:
    """One count's log likelihood. An exact count's constant is left out."""
    observed, exposure = count.observed, count.exposure
    if exposure == 0:
        return LogCurve(0.0, 0.0, 0.0)
    if count.below > 0:
        return log_chance_of_range(count, eta)
    odds = math.exp(eta)
    if not count.binomial:
        mean = variance = normaliser = exposure * odds
    elif eta < 500:
        mean = exposure * odds / (1 + odds)
        variance, normaliser = mean / (1 + odds), exposure * math.log1p(odds)
    else:
        mean, variance, normaliser = exposure, 0.0, exposure * eta
    return LogCurve(observed * eta - normaliser, observed - mean, variance)


@inline
def log_likelihood_of(counts: Counts, i: int, eta: float) -> float:
    """That of count i alone, but for a constant."""
    if counts.plain:
        return counts.observed[i] * eta - counts.exposure[i] * exp(eta)
    return site(count_of(counts, i), eta).value


@inner
def log_likelihood(counts: Counts, eta: Floats) -> float:
    """That of all the counts. Plain Poisson counts have their own loop, which vectorises."""
    total = 0.0
    if counts.plain:
        observed, exposure = counts.observed, counts.exposure
        for i in range(len(eta)):
            total += observed[i] * eta[i] - exposure[i] * exp(eta[i])
    else:
        for i in range(len(eta)):
            total += site(count_of(counts, i), eta[i]).value
    return total


@inner
def log_likelihood_and_slopes(counts: Counts, eta: Floats, slopes: Floats) -> float:
    """As `log_likelihood`, writing each count's slope in its η."""
    total = 0.0
    if counts.plain:
        observed, exposure = counts.observed, counts.exposure
        for i in range(len(eta)):
            mean = exposure[i] * exp(eta[i])
            total += observed[i] * eta[i] - mean
            slopes[i] = observed[i] - mean
    else:
        for i in range(len(eta)):
            value, slopes[i], _ = site(count_of(counts, i), eta[i])
            total += value
    return total


@inline
def excess(counts: Counts, i: int, eta: float) -> LogCurve:
    """True minus pseudo log likelihood of count i, and its slope; with the true curvature."""
    value, slope, curvature = site(count_of(counts, i), eta)
    weight, linear = counts.weight[i], counts.linear[i]
    pseudo = (linear - 0.5 * weight * eta) * eta
    return LogCurve(value - pseudo, slope - linear + weight * eta, curvature)


@inner
def total_excess(counts: Counts, eta: Floats, slope: Floats, curvature: Floats) -> float:
    """`excess` for every count. Plain Poisson counts have their own loop, which vectorises."""
    total = 0.0
    if counts.plain:
        for i in range(len(eta)):
            own, mean = eta[i], counts.exposure[i] * exp(eta[i])
            gap, pull = counts.observed[i] - counts.linear[i], counts.weight[i] * own
            slope[i], curvature[i] = gap + pull - mean, mean
            total += (gap + 0.5 * pull) * own - mean
    else:
        for i in range(len(eta)):
            value, slope[i], curvature[i] = excess(counts, i, eta[i])
            total += value
    return total
