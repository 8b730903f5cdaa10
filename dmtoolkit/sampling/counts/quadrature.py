"""Integrals over one area's η, of its likelihood times a normal distribution called the cavity.

Every integrand here is smooth and log-concave. For those the trapezoid rule, marched outwards from
the mode, is good to about five digits with a dozen points, however far out the mode lies.
"""

import math

import numpy as np

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import inline, inner, kernel
from dmtoolkit.sampling.counts.likelihood import Counts, count_of, site
from dmtoolkit.sampling.counts.range_sums import (
    Count,
    is_weighted,
    likely_range,
    log_chance,
    mean_and_variance,
    plain,
)

_DENSITY, _UPPER, _LOWER = 0.0, 1.0, -1.0  # which function of the cavity an integrand holds
_LOG_ROOT_2_PI = 0.5 * math.log(2 * math.pi)
_NEGLIGIBLE = 1e-5  # a point, beside the mode
_WIDE = 5  # standard deviations of a count
_MOST_POINTS = 20_000


def log_integrals(counts: Counts, mean: Floats, variance: Floats, start: Floats) -> Floats:
    """The log of each integral. As in `site`, an exact count's constant is left out.

    The arguments have the areas last, and `start` is a guess at each mode.
    """
    out = np.empty(mean.shape)
    _integrate_each(counts, mean.ravel(), variance.ravel(), start.ravel(), out.ravel())
    return out


def tilted_moments(counts: Counts, mean: Floats, variance: Floats, start: Floats) -> Floats:
    """The mean and the variance of η under cavity times likelihood."""
    out = np.empty((2, *mean.shape))
    _tilt_each(counts, mean.ravel(), variance.ravel(), start.ravel(), out.reshape(2, -1))
    return out


def log_chances(counts: Counts, mean: Floats, variance: Floats, start: Floats) -> Floats:
    """The log chances that a new count is less than the area's own, the same, and more."""
    out = np.empty((3, *mean.shape))
    _compare_each(counts, mean.ravel(), variance.ravel(), start.ravel(), out.reshape(3, -1))
    return out


def log_sites(counts: Counts, eta: Floats) -> Floats:
    """`site`'s log likelihood and slope, for η with the areas last."""
    out = np.empty((2, *eta.shape))
    _evaluate_sites(counts, eta.flatten(), out.reshape(2, -1))
    return out


@kernel
def _evaluate_sites(counts: Counts, eta: Floats, out: Floats) -> None:
    for k in range(len(eta)):
        out[0, k], out[1, k], _ = site(count_of(counts, k % len(counts.exposure)), eta[k])


@kernel
def _integrate_each(
    counts: Counts, mean: Floats, variance: Floats, start: Floats, out: Floats
) -> None:
    for k in range(len(mean)):
        count = count_of(counts, k % len(counts.exposure))
        out[k] = _log_integral(count, mean[k], math.sqrt(variance[k]), start[k])


@kernel
def _tilt_each(counts: Counts, mean: Floats, variance: Floats, start: Floats, out: Floats) -> None:
    for k in range(len(mean)):
        count = count_of(counts, k % len(counts.exposure))
        sd = math.sqrt(variance[k])
        if count.exposure == 0:
            out[0, k], out[1, k] = mean[k], variance[k]
        else:
            _, out[0, k], out[1, k] = _integrate(count, _DENSITY, mean[k], sd, start[k])


@kernel
def _compare_each(
    counts: Counts, mean: Floats, variance: Floats, start: Floats, out: Floats
) -> None:
    for k in range(len(mean)):
        count = likely_range(count_of(counts, k % len(counts.exposure)), start[k])
        if count.exposure == 0:
            out[0, k], out[1, k], out[2, k] = -math.inf, 0.0, -math.inf
            continue
        sd, first, stop = math.sqrt(variance[k]), count.at_least, count.below
        same = _log_integral(count, mean[k], sd, start[k])
        if count.below == 0:
            first, stop = count.observed, count.observed + 1
            same += _log_constant(count)
        # The far tail is integrated, and the near one is what is left.
        is_high = mean_and_variance(count, mean[k])[0] < first
        far = _log_tail(count, stop if is_high else first, is_high, mean[k], sd, start[k])
        near = math.log(max(1 - math.exp(same) - math.exp(far), 0.0))
        out[0, k], out[1, k], out[2, k] = (near, same, far) if is_high else (far, same, near)


@inner
def _log_integral(count: Count, mean: float, sd: float, start: float) -> float:
    """A wide range would take many short steps, so it is found as a difference of two tails."""
    first, stop = count.at_least, count.below
    if count.exposure == 0:
        return 0.0
    if is_weighted(count) or stop - first <= _WIDE * math.sqrt(stop):
        return _integrate(count, _DENSITY, mean, sd, start)[0]
    upper = mean_and_variance(count, mean)[0] < first
    whole = _log_tail(count, first if upper else stop, upper, mean, sd, start)
    beyond = _log_tail(count, stop if upper else first, upper, mean, sd, start)
    return whole + math.log1p(-math.exp(beyond - whole))


@inner
def _log_constant(count: Count) -> float:
    """What `site` leaves out of an exact count's log likelihood."""
    eta = 0.0 if count.binomial else math.log((count.observed + 1) / count.exposure)
    return log_chance(count, count.observed, eta) - site(count, eta)[0]


@inner
def _log_tail(count: Count, k: float, upper: bool, mean: float, sd: float, start: float) -> float:
    """ln P(Y ≥ k), or ln P(Y < k), for a new count Y whose η is drawn from the cavity.

    As η grows, P(Y ≥ k | η) climbs from 0 to 1 at the rate k·P(Y = k | η), times 1 − risk for
    binomial counts. Where that climb is steep beside the cavity, we integrate by parts: the rate
    times the cavity's tail is the smoother integrand.
    """
    binomial, size = count.binomial, count.exposure
    if k <= 0:
        return 0.0 if upper else -math.inf
    if k > (size if binomial else 1e300):
        return -math.inf if upper else 0.0
    if sd * sd < 1 / k + (1 / (size - k + 1) if binomial else 0.0):
        tail = plain(count, 0.0, size, k if upper else 0.0, math.inf if upper else k)
        return _integrate(tail, _DENSITY, mean, sd, start)[0]
    rate = plain(count, k, size + 1 if binomial else size, 0.0, 0.0)
    constant = math.log(k) + _log_constant(plain(count, k, size, 0.0, 0.0))
    return constant + _integrate(rate, _UPPER if upper else _LOWER, mean, sd, start)[0]


@inline
def _cavity(part: float, mean: float, sd: float, eta: float) -> tuple[float, float, float]:
    """ln(sd times the density), or the log of a tail, with its slope and minus its curvature."""
    z = (eta - mean) / sd
    log_density = -0.5 * z * z - _LOG_ROOT_2_PI
    if part == _DENSITY:
        return log_density, -z / sd, 1 / (sd * sd)
    z *= part
    if z > 30:  # erfc would soon underflow
        hazard = z + 1 / (z + 2 / z)
        return log_density - math.log(hazard), -part * hazard / sd, 1 / (sd * sd)
    log_tail = math.log(0.5 * math.erfc(z / math.sqrt(2)))
    hazard = math.exp(log_density - log_tail)
    return log_tail, -part * hazard / sd, hazard * (hazard - z) / (sd * sd)


@inner
def _find_mode(
    count: Count, part: float, mean: float, sd: float, eta: float
) -> tuple[float, float, float]:
    """Newton's method within a bracket. Returns the mode, and the log height and curvature."""
    low, high, longest = -math.inf, math.inf, 1.0
    value, curvature, step = 0.0, 0.0, 0.0
    for _ in range(200):
        eta += step
        own, other = site(count, eta), _cavity(part, mean, sd, eta)
        value, slope, curvature = own[0] + other[0], own[1] + other[1], own[2] + other[2]
        if not slope * slope > 0.05 * curvature:
            break
        low, high = (eta, high) if slope > 0 else (low, eta)
        step = slope / curvature
        if abs(step) > longest:
            step, longest = math.copysign(longest, step), 2 * longest
        if not low < eta + step < high:
            step = (low + high) / 2 - eta
    return eta, value, curvature


@inline
def _steepest(count: Count, highest_eta: float) -> float:
    """A range's likelihood is flat within it, so a step must suit the curvature at its edges."""
    if count.below == 0:
        return 0.0
    is_open = count.below > (count.exposure if count.binomial else 1e300)
    edge = count.at_least if is_open else count.below
    return min(edge, mean_and_variance(count, highest_eta)[0])


@inner
def _integrate(
    count: Count, part: float, mean: float, sd: float, start: float
) -> tuple[float, float, float]:
    """The log of the integral, and the mean and variance of η under its integrand."""
    mode, peak, curvature = _find_mode(count, part, mean, sd, start)
    # The 2 is for the sudden fall of a small count's likelihood, which its curvature understates.
    sharpness = max(curvature, 1 / (sd * sd) + _steepest(count, mode + 5 * sd)) + 2
    step = max(1.1 / math.sqrt(sharpness), 0.01 / math.sqrt(curvature))
    total, first, second = 1.0, 0.0, 0.0
    for direction in (-step, step):
        for k in range(1, _MOST_POINTS):
            offset = k * direction
            value = site(count, mode + offset)[0] + _cavity(part, mean, sd, mode + offset)[0]
            height = math.exp(value - peak)
            total += height
            first += height * offset
            second += height * offset * offset
            if not height > _NEGLIGIBLE:
                break
    shift, width = first / total, step / sd if part == _DENSITY else step
    return peak + math.log(total * width), mode + shift, second / total - shift * shift
