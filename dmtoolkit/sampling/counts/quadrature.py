"""Integrals over one area's η, of its likelihood times a normal distribution called the cavity.

Every integrand here is smooth and log-concave. For those the trapezoid rule, marched outwards from
the mode, is good to about five digits with a dozen points, however far out the mode lies.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import inline, inner, kernel
from dmtoolkit.numerics.cores import usable_cores
from dmtoolkit.sampling.counts.likelihood import Counts, count_of, site
from dmtoolkit.sampling.counts.range_sums import (
    Count,
    LogCurve,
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
_WORTH_A_THREAD = 5_000  # integrals, which take a few milliseconds


class _Integral(NamedTuple):
    log: float
    mean: float  # of η, under the integrand
    variance: float


def log_integrals(counts: Counts, mean: Floats, variance: Floats, start: Floats) -> Floats:
    """The log of each integral. As in `site`, an exact count's constant is left out.

    The arguments have the counts last, and `start` is a guess at each mode.
    """
    out = np.empty(mean.shape)
    _by_rows(_integrate_each, counts, mean, variance, start, out)
    return out


def tilted_moments(counts: Counts, mean: Floats, variance: Floats, start: Floats) -> Floats:
    """The mean and the variance of η under cavity times likelihood."""
    out = np.empty((2, *mean.shape))
    _by_rows(_tilt_each, counts, mean, variance, start, *out)
    return out


def log_chances(counts: Counts, mean: Floats, variance: Floats, start: Floats) -> Floats:
    """The log chances that a new count is less than the area's own, the same, and more."""
    out = np.empty((3, *mean.shape))
    _by_rows(_compare_each, counts, mean, variance, start, *out)
    return out


def log_sites(counts: Counts, eta: Floats) -> Floats:
    """`site`'s log likelihood and slope, for η with the counts last."""
    out = np.empty((2, *eta.shape))
    _evaluate_sites(counts, eta.flatten(), *out.reshape(2, -1))
    return out


def _by_rows(each: Callable[..., None], counts: Counts, *arrays: Floats) -> None:
    """Call one of the kernels below. Many rows of integrals are shared among the cores."""
    rows = [np.ascontiguousarray(array).reshape(-1, len(counts.exposure)) for array in arrays]

    def work_on(first: int, stop: int) -> None:
        each(counts, *(array[first:stop].ravel() for array in rows))

    work_on(0, 1)  # on this thread, where Ctrl-C can interrupt the compiling
    threads = min(usable_cores(), rows[0].size // _WORTH_A_THREAD)
    if threads < 2:
        work_on(1, len(rows[0]))
        return
    ends = np.linspace(1, len(rows[0]), threads + 1).astype(int)
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work_on, ends[:-1], ends[1:]))


@kernel
def _evaluate_sites(counts: Counts, eta: Floats, value: Floats, slope: Floats) -> None:
    for k in range(len(eta)):
        value[k], slope[k], _ = site(count_of(counts, k % len(counts.exposure)), eta[k])


@kernel
def _integrate_each(
    counts: Counts, mean: Floats, variance: Floats, start: Floats, out: Floats
) -> None:
    for k in range(len(mean)):
        count = count_of(counts, k % len(counts.exposure))
        out[k] = _log_integral(count, mean[k], math.sqrt(variance[k]), start[k])


@kernel
def _tilt_each(
    counts: Counts,
    mean: Floats,
    variance: Floats,
    start: Floats,
    tilted_mean: Floats,
    tilted_variance: Floats,
) -> None:
    for k in range(len(mean)):
        count = count_of(counts, k % len(counts.exposure))
        if count.exposure == 0:
            tilted_mean[k], tilted_variance[k] = mean[k], variance[k]
        else:
            integral = _integrate(count, _DENSITY, mean[k], math.sqrt(variance[k]), start[k])
            tilted_mean[k], tilted_variance[k] = integral.mean, integral.variance


@kernel
def _compare_each(
    counts: Counts,
    mean: Floats,
    variance: Floats,
    start: Floats,
    less: Floats,
    same: Floats,
    more: Floats,
) -> None:
    for k in range(len(mean)):
        count = likely_range(count_of(counts, k % len(counts.exposure)), start[k])
        if count.exposure == 0:
            less[k], same[k], more[k] = -math.inf, 0.0, -math.inf
            continue
        sd, first, stop = math.sqrt(variance[k]), count.at_least, count.below
        same[k] = _log_integral(count, mean[k], sd, start[k])
        if count.below == 0:
            first, stop = count.observed, count.observed + 1
            same[k] += _log_constant(count)
        # The far tail is integrated, and the near one is what is left.
        is_high = mean_and_variance(count, mean[k]).mean < first
        far = _log_tail(count, stop if is_high else first, is_high, mean[k], sd, start[k])
        near = math.log(max(1 - math.exp(same[k]) - math.exp(far), 0.0))
        less[k], more[k] = (near, far) if is_high else (far, near)


@inner
def _log_integral(count: Count, mean: float, sd: float, start: float) -> float:
    """A wide range would take many short steps, so it is found as a difference of two tails."""
    first, stop = count.at_least, count.below
    if count.exposure == 0:
        return 0.0
    if is_weighted(count) or stop - first <= _WIDE * math.sqrt(stop):
        return _integrate(count, _DENSITY, mean, sd, start).log
    upper = mean_and_variance(count, mean).mean < first
    whole = _log_tail(count, first if upper else stop, upper, mean, sd, start)
    beyond = _log_tail(count, stop if upper else first, upper, mean, sd, start)
    return whole + math.log1p(-math.exp(beyond - whole))


@inner
def _log_constant(count: Count) -> float:
    """What `site` leaves out of an exact count's log likelihood."""
    eta = 0.0 if count.binomial else math.log((count.observed + 1) / count.exposure)
    return log_chance(count, count.observed, eta) - site(count, eta).value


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
        return _integrate(tail, _DENSITY, mean, sd, start).log
    rate = plain(count, k, size + 1 if binomial else size, 0.0, 0.0)
    constant = math.log(k) + _log_constant(plain(count, k, size, 0.0, 0.0))
    return constant + _integrate(rate, _UPPER if upper else _LOWER, mean, sd, start).log


@inline
def _cavity(part: float, mean: float, sd: float, eta: float) -> LogCurve:
    """ln(sd times the cavity's density), or the log of one of its tails."""
    z = (eta - mean) / sd
    log_density = -0.5 * z * z - _LOG_ROOT_2_PI
    if part == _DENSITY:
        return LogCurve(log_density, -z / sd, 1 / (sd * sd))
    z *= part
    if z > 30:  # erfc would soon underflow
        hazard = z + 1 / (z + 2 / z)
        return LogCurve(log_density - math.log(hazard), -part * hazard / sd, 1 / (sd * sd))
    log_tail = math.log(0.5 * math.erfc(z / math.sqrt(2)))
    hazard = math.exp(log_density - log_tail)
    return LogCurve(log_tail, -part * hazard / sd, hazard * (hazard - z) / (sd * sd))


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
        value = own.value + other.value
        slope = own.slope + other.slope
        curvature = own.curvature + other.curvature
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
    return min(edge, mean_and_variance(count, highest_eta).mean)


@inner
def _integrate(count: Count, part: float, mean: float, sd: float, start: float) -> _Integral:
    mode, peak, curvature = _find_mode(count, part, mean, sd, start)
    # The 2 is for the sudden fall of a small count's likelihood, which its curvature understates.
    sharpness = max(curvature, 1 / (sd * sd) + _steepest(count, mode + 5 * sd)) + 2
    step = max(1.1 / math.sqrt(sharpness), 0.01 / math.sqrt(curvature))
    total, first, second = 1.0, 0.0, 0.0
    for direction in (-step, step):
        for k in range(1, _MOST_POINTS):
            offset = k * direction
            value = site(count, mode + offset).value + _cavity(part, mean, sd, mode + offset).value
            height = math.exp(value - peak)
            total += height
            first += height * offset
            second += height * offset * offset
            if not height > _NEGLIGIBLE:
                break
    shift, width = first / total, step / sd if part == _DENSITY else step
    return _Integral(peak + math.log(total * width), mode + shift, second / total - shift * shift)
