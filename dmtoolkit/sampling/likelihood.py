"""The counts' log likelihood, and the Gaussian pseudo-data that stand in for it."""

import math

import numpy as np

from dmtoolkit.arrays import Floats
from dmtoolkit.compiled import inline, inner, kernel
from dmtoolkit.linalg.elementary import exp
from dmtoolkit.records import Record


class Counts(Record):
    """An area without a usable count has a count and an exposure of 0.

    Its pseudo log likelihood is linear·η − weight·η²/2. Any weights give exact draws, since the
    difference from the true likelihood enters every acceptance step; good ones give fast mixing.
    """

    binomial: bool
    plain: bool  # Poisson, and none censored
    observed: Floats
    exposure: Floats  # expected count, or trials
    below: Floats  # c for a count known only to be below c; otherwise 0
    weight: Floats
    linear: Floats


def make_counts(binomial: bool, observed: Floats, exposure: Floats, below: Floats) -> Counts:
    """Counts whose pseudo-data are centred on lightly shrunk raw rates. NaN means missing."""
    exposure = np.where(np.isnan(observed) & ~(below > 0), 0.0, exposure)
    used = exposure > 0
    below, observed = np.nan_to_num(below), np.nan_to_num(observed) * used
    cases = (observed + np.minimum(below / 2, exposure if binomial else np.inf))[used]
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
    return Counts(
        binomial, not (binomial or below.any()), observed, exposure, below, weight, linear
    )


@inner
def site(
    binomial: bool, observed: float, exposure: float, below: float, eta: float
) -> tuple[float, float, float]:
    """One area's log likelihood without its constant, its slope in η, and minus its curvature."""
    if exposure == 0:
        return 0.0, 0.0, 0.0
    odds = math.exp(eta)
    if not binomial:
        mean = variance = normaliser = exposure * odds
    elif eta < 500:
        mean = exposure * odds / (1 + odds)
        variance, normaliser = mean / (1 + odds), exposure * math.log1p(odds)
    else:
        mean, variance, normaliser = exposure, 0.0, exposure * eta
    if below == 0:
        return observed * eta - normaliser, observed - mean, variance
    # Sum the probabilities of 0, 1, …, below − 1, with their first two moments.
    term, total, first, second, log_scale, k = 1.0, 1.0, 0.0, 0.0, 0.0, 1.0
    while k < below:
        term *= odds * (max(exposure - k + 1, 0.0) if binomial else exposure) / k
        total, first, second = total + term, first + k * term, second + k * k * term
        if total > 1e100:
            log_scale += math.log(total)
            term, total, first, second = term / total, 1.0, first / total, second / total
        k += 1
    first, second = first / total, second / total
    curvature = max(variance - (second - first * first), 0.0)
    return log_scale + math.log(total) - normaliser, first - mean, curvature


@inline
def excess(counts: Counts, i: int, eta: float) -> tuple[float, float, float]:
    """True minus pseudo log likelihood of area i, that difference's slope, and the curvature."""
    value, slope, curvature = site(
        counts.binomial, counts.observed[i], counts.exposure[i], counts.below[i], eta
    )
    weight, linear = counts.weight[i], counts.linear[i]
    return value - (linear - 0.5 * weight * eta) * eta, slope - linear + weight * eta, curvature


@inner
def total_excess(counts: Counts, eta: Floats, slope: Floats, curvature: Floats) -> float:
    """`excess` for every area."""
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


@kernel
def linearise(counts: Counts, eta: Floats) -> None:
    """Set the pseudo-data to the log likelihood's second-order expansion at η."""
    for i in range(len(eta)):
        counts.weight[i] = counts.linear[i] = 0.0
        _, slope, curvature = excess(counts, i, eta[i])
        counts.weight[i], counts.linear[i] = curvature, slope + curvature * eta[i]
