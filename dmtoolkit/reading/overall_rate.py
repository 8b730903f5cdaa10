"""The rate of all areas together, which turns a population into an expected count.

Leaving out the areas whose small counts are hidden would overstate that rate, and with it every
expected count. So each hidden count is filled in by its mean under a negative binomial
distribution fitted to all the counts. Unlike a Poisson one, it lets risks differ between areas.
The filled-in counts serve only here: a fit uses each count's range.
"""

import numpy as np
import pandas as pd

from dmtoolkit.areas.counts import Cases
from dmtoolkit.arrays import Floats, Integers, Mask
from dmtoolkit.negative_binomial import chance_of_range, log_chance

_LOG_SHAPES = (-4.0, 12.0)  # at the upper end the counts vary no more than Poisson ones
_LOG_RATE_REACH = 15.0  # how far a rate may go from its first guess
_STEP = 1e-5  # for the slope in the log shape
_LEAST_RATE = 1e-9
_TINY = 1e-300


def stratum_rates(cases: Cases, people: Floats, stratum: Integers, total: float | None) -> Floats:
    """Cases per person in each stratum, numbered from 0. NaN where no row has a count.

    With the `total` number of cases, the rows whose count is missing take part as well.
    """
    return _rates(filled_in(cases, people, stratum, total), people, stratum)


def filled_in(
    cases: Cases, people: Floats, stratum: Integers, total: float | None = None
) -> Floats:
    """The counts, with its mean in place of each censored one.

    A missing count stays NaN, unless there is a `total` for all the counts to add up to.
    """
    counts = np.where(cases.censored, cases.at_least, cases.observed)
    used, shape = ~cases.missing & (people > 0), 1.0
    known = Cases(*(part[used] for part in cases))
    means = np.zeros(len(counts))
    if known.censored.any():
        means[used], shape = _fit(known, people[used], stratum[used])
        counts[used] = _log_chances_and_counts(known, means[used], shape)[1]
    if total is None:
        return counts
    rates = np.nan_to_num(_rates(counts, people, stratum))[stratum]
    means[cases.missing] = (people * np.maximum(rates, _LEAST_RATE))[cases.missing]
    # The total says most about the strata of which the least is known, so those give way first.
    for free in (may_be_empty(cases, stratum)[stratum], np.ones(len(counts), dtype=bool)):
        means[free] *= _factor_for(total, cases, means, shape, free)
    counts = _counts_given(cases, means, shape)
    return counts * (total / counts.sum() if counts.any() else 0)


def may_be_empty(cases: Cases, stratum: Integers) -> Mask:
    """The strata that have hidden counts, and no case for certain."""
    return (np.bincount(stratum, cases.least) == 0) & (np.bincount(stratum, cases.censored) > 0)


def _rates(counts: Floats, people: Floats, stratum: Integers) -> Floats:
    known = ~np.isnan(counts)
    if known.any() and not stratum.any():
        persons = people[known].sum()
        return np.array([np.nansum(counts) / persons if persons else 0.0])
    sums = pd.DataFrame({"cases": counts, "people": people})[known].groupby(stratum[known]).sum()
    rates = (sums["cases"] / sums["people"]).where(sums["people"] > 0, 0.0)
    return rates.reindex(range(stratum.max() + 1)).to_numpy()


def _counts_given(cases: Cases, means: Floats, shape: float) -> Floats:
    """Each row's mean count, given what is known of it."""
    counts, hidden = np.where(cases.missing, means, cases.least), cases.censored & (means > 0)
    ranges = Cases(*(part[hidden] for part in cases))
    counts[hidden] = _log_chances_and_counts(ranges, means[hidden], shape)[1]
    return counts


def _factor_for(total: float, cases: Cases, means: Floats, shape: float, free: Mask) -> float:
    """What must multiply the `free` rows' means for the counts to come nearest to the total."""
    from scipy import optimize

    def excess(log_factor: float) -> float:
        scaled = np.where(free, means * np.exp(log_factor), means)
        return float(_counts_given(cases, scaled, shape).sum() - total)

    low, high = -_LOG_RATE_REACH, 2 * _LOG_RATE_REACH
    if excess(low) >= 0 or excess(high) <= 0:
        return float(np.exp(low if excess(low) >= 0 else high))
    return float(np.exp(optimize.brentq(excess, low, high)))


def _fit(cases: Cases, people: Floats, stratum: Integers) -> tuple[Floats, float]:
    """Each row's mean and the shape, by maximum likelihood, with a rate for each stratum.

    If a stratum may have no cases, its likeliest rate is 0, although any rate up to some limit fits
    nearly as well. Rewarding its log rate finds that limit, and we take half of it.
    """
    from scipy import optimize

    stratum = np.unique(stratum, return_inverse=True)[1]
    midpoints = (cases.least + cases.most) / 2
    first_guess = (np.bincount(stratum, midpoints) + 0.01) / np.bincount(stratum, people)

    unseen = may_be_empty(cases, stratum)

    def model(logs: Floats) -> tuple[Floats, float]:
        return people * (first_guess * np.exp(logs[1:]))[stratum], float(np.exp(logs[0]))

    def loss_and_slope(logs: Floats) -> tuple[float, Floats]:
        means, shape = model(logs)
        chances, counts = _log_chances_and_counts(cases, means, shape)
        nudged = _log_chances_and_counts(cases, means, shape * np.exp(_STEP))[0]
        by_rate = np.bincount(stratum, shape * (counts - means) / (shape + means))
        by_shape = np.sum(nudged - chances) / _STEP
        return -chances.sum() - logs[1:] @ unseen, -np.r_[by_shape, by_rate + unseen]

    bounds = [_LOG_SHAPES] + [(-_LOG_RATE_REACH, _LOG_RATE_REACH)] * len(first_guess)
    start = np.r_[1.0, np.zeros(len(first_guess))]
    means, shape = model(optimize.minimize(loss_and_slope, start, jac=True, bounds=bounds).x)
    return np.where(unseen[stratum], means / 2, means), shape


def _log_chances_and_counts(cases: Cases, means: Floats, shape: float) -> tuple[Floats, Floats]:
    """Under the negative binomial, each row's log chance, and its mean given its range."""
    counts, odds = cases.least, means / shape
    chances = log_chance(counts, shape, odds)

    hidden = cases.censored
    least, most, odds = cases.least[hidden], cases.most[hidden], odds[hidden]
    in_range = np.maximum(chance_of_range(least, most + 1, shape, odds), _TINY)
    chances[hidden] = np.log(in_range)
    # y·P(y) is the mean times the chance of y − 1 under a shape that is larger by 1.
    summed = means[hidden] * chance_of_range(least - 1, most, shape + 1, odds)
    guess = np.where(in_range > _TINY, summed / in_range, means[hidden])
    counts[hidden] = np.clip(guess, least, most)
    return chances, counts
