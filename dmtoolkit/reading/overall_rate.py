"""The rate of all areas together, which turns a population into an expected count.

Leaving out the areas whose small counts are hidden would overstate that rate, and with it every
expected count. So each hidden count is filled in by its mean under a negative binomial
distribution fitted to all the counts. Unlike a Poisson one, it lets risks differ between areas.
The filled-in counts serve only here: a fit uses each count's range.
"""

import numpy as np
import pandas as pd

from dmtoolkit.areas.counts import Cases
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.errors import InputError

_LOG_SHAPES = (-4.0, 12.0)  # at the upper end the counts vary no more than Poisson ones
_LOG_RATE_REACH = 15.0  # how far a rate may go from its first guess
_STEP = 1e-5  # for the slope in the log shape
_TINY = 1e-300


def stratum_rates(cases: Cases, people: Floats, stratum: Integers, total: float | None) -> Floats:
    """Cases per person in each stratum, numbered from 0. NaN where no row has a count.

    With the `total` number of cases, the rows whose count is missing take part as well.
    """
    counts = filled_in(cases, people, stratum)
    if total is not None:
        counts = _adding_up_to(total, counts, cases, people, stratum)
    return _rates(counts, people, stratum)


def filled_in(cases: Cases, people: Floats, stratum: Integers) -> Floats:
    """The counts, with its mean in place of each censored one, and NaN for the missing."""
    counts = np.where(cases.censored, cases.at_least, cases.observed)
    used = ~cases.missing & (people > 0)
    if (cases.censored & used).any():
        known = Cases(*(part[used] for part in cases))
        means, shape = _fit(known, people[used], stratum[used])
        counts[used] = _log_chances_and_counts(known, means, shape)[1]
    return counts


def _rates(counts: Floats, people: Floats, stratum: Integers) -> Floats:
    known = ~np.isnan(counts)
    if known.any() and not stratum.any():
        persons = people[known].sum()
        return np.array([np.nansum(counts) / persons if persons else 0.0])
    sums = pd.DataFrame({"cases": counts, "people": people})[known].groupby(stratum[known]).sum()
    rates = (sums["cases"] / sums["people"]).where(sums["people"] > 0, 0.0)
    return rates.reindex(range(stratum.max() + 1)).to_numpy()


def _adding_up_to(
    total: float, counts: Floats, cases: Cases, people: Floats, stratum: Integers
) -> Floats:
    """The counts, with the cases that no row shows shared out among those that could hide them."""
    most = np.where(people > 0, cases.most, cases.least)
    if not cases.least.sum() - 0.5 <= total <= most.sum() + 0.5:
        too_few = total < cases.least.sum()
        bound = f"at least {cases.least.sum():,.0f}" if too_few else f"at most {most.sum():,.0f}"
        raise InputError(
            f"total={total:.0f} can't be the number of all cases, because the rows that are read "
            f"hold {bound}. Give the total of just these areas and periods, or leave it out."
        )
    rates = np.nan_to_num(_rates(counts, people, stratum))[stratum]
    shares = np.where(cases.missing, rates * people, counts - cases.least)
    if not shares.sum() > 0:
        shares = people * (most > cases.least)
    return cases.least + shares * (total - cases.least.sum()) / (shares.sum() or 1)


def _fit(cases: Cases, people: Floats, stratum: Integers) -> tuple[Floats, float]:
    """Each row's mean and the shape, by maximum likelihood, with a rate for each stratum."""
    from scipy import optimize

    stratum = np.unique(stratum, return_inverse=True)[1]
    midpoints = (cases.least + cases.most) / 2
    first_guess = (np.bincount(stratum, midpoints) + 0.01) / np.bincount(stratum, people)

    def model(logs: Floats) -> tuple[Floats, float]:
        return people * (first_guess * np.exp(logs[1:]))[stratum], float(np.exp(logs[0]))

    def loss_and_slope(logs: Floats) -> tuple[float, Floats]:
        means, shape = model(logs)
        chances, counts = _log_chances_and_counts(cases, means, shape)
        nudged = _log_chances_and_counts(cases, means, shape * np.exp(_STEP))[0]
        by_rate = np.bincount(stratum, shape * (counts - means) / (shape + means))
        return -chances.sum(), -np.r_[np.sum(nudged - chances) / _STEP, by_rate]

    bounds = [_LOG_SHAPES] + [(-_LOG_RATE_REACH, _LOG_RATE_REACH)] * len(first_guess)
    start = np.r_[1.0, np.zeros(len(first_guess))]
    return model(optimize.minimize(loss_and_slope, start, jac=True, bounds=bounds).x)


def _log_chances_and_counts(cases: Cases, means: Floats, shape: float) -> tuple[Floats, Floats]:
    """Under the negative binomial, each row's log chance, and its mean given its range."""
    from scipy import special

    counts, odds = cases.least, means / shape
    ways = -special.betaln(shape, counts + 1) - np.log(shape + counts)
    chances = ways + counts * np.log(odds) - (counts + shape) * np.log1p(odds)

    hidden = cases.censored
    least, most, odds = cases.least[hidden], cases.most[hidden], odds[hidden]
    in_range = np.maximum(_chance_between(least, most, shape, odds), _TINY)
    chances[hidden] = np.log(in_range)
    # y·P(y) is the mean times the chance of y − 1 under a shape that is larger by 1.
    summed = means[hidden] * _chance_between(least - 1, most - 1, shape + 1, odds)
    guess = np.where(in_range > _TINY, summed / in_range, means[hidden])
    counts[hidden] = np.clip(guess, least, most)
    return chances, counts


def _chance_between(least: Floats, most: Floats, shape: float, odds: Floats) -> Floats:
    """P(least ≤ Y ≤ most), from whichever tail is the smaller, so that no digits are lost."""
    from scipy import special

    def below(count: Floats) -> Floats:
        return np.where(count > 0, special.betainc(shape, np.maximum(count, 1), 1 / (1 + odds)), 0)

    def at_least(count: Floats) -> Floats:
        chance = special.betainc(np.maximum(count, 1), shape, odds / (1 + odds))
        return np.where(count > 0, chance, 1)

    in_upper_tail = least > shape * odds
    return np.where(
        in_upper_tail, at_least(least) - at_least(most + 1), below(most + 1) - below(least)
    )
