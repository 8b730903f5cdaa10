"""What an area's hidden rows say about its total count, beyond the range that they add up to.

We assume, as standardisation does, that an area's risk acts alike on all its strata. Then, given
the total T, the way that the cases fall among the rows depends on the rows' expected counts but not
on that risk. So the chance of what the table shows is Σ P(T | risk)·w(T). The weight w(T) is the
chance that T cases would fall as the table shows: so many in the printed rows, and a count in its
range in each hidden one. The weights are found here, once, by convolving the rows' chances.
"""

from typing import NamedTuple

import numpy as np

from dmtoolkit.areas.counts import Cases, TotalWeights
from dmtoolkit.arrays import Floats, Integers, Mask

_ROUNDS = 20
_NEGLIGIBLE = 1e-200  # a total's chance, beside that of the likeliest total
_TINY = 1e-12  # in place of a rate of 0, since a mark may hide a case all the same


class _Law(NamedTuple):
    """Counts with these means: binomial out of so many trials, or Poisson if those are None."""

    mean: Floats
    trials: Floats | None

    def at(self, index: Integers | int) -> "_Law":
        return _Law(self.mean[index], None if self.trials is None else self.trials[index])

    def log_chance(self, cases: Floats) -> Floats:
        from scipy.special import gammaln

        if self.trials is None:
            return cases * np.log(self.mean) - self.mean - gammaln(cases + 1)
        others, risk = self.trials - cases, self.mean / self.trials
        ways = gammaln(self.trials + 1) - gammaln(cases + 1) - gammaln(others + 1)
        return ways + cases * np.log(risk) + others * np.log1p(-risk)

    def times(self, factor: Floats) -> "_Law":
        """With each mean multiplied by its factor; or for binomial counts, the odds."""
        if self.trials is None:
            return _Law(self.mean * factor, None)
        odds = factor * self.mean / (self.trials - self.mean)
        return _Law(self.trials * odds / (1 + odds), self.trials)

    def summed(self, area: Integers, rows: Mask, least: Floats) -> "_Law":
        """The sum of these rows in each area, which has at `least` so many cases.

        A sum of binomials is binomial only if they share one risk. Otherwise we take the binomial
        that has the same mean and variance.
        """
        mean = np.maximum(np.bincount(area, self.mean * rows), _TINY)
        if self.trials is None:
            return _Law(mean, None)
        squares = np.bincount(area, self.mean**2 / self.trials * rows)
        trials = np.divide(mean**2, squares, np.ones(len(mean)), where=squares > 0)
        return _Law(mean, np.maximum(trials, least))


class _Options(NamedTuple):
    """Every count that each hidden row allows, end to end."""

    cases: Floats
    row: Integers  # counting the hidden rows only
    starts: Integers  # where each row's counts begin


def total_weights(
    area: Integers, rows: Cases, expected: Floats, trials: Floats | None, areas: Cases
) -> TotalWeights:
    """The weights of each censored area's totals. `area` gives the position of each row's area."""
    is_hidden = rows.censored & areas.censored[area]
    if not is_hidden.any():
        return TotalWeights.none(len(areas.below))
    hidden = np.flatnonzero(is_hidden)
    hidden = hidden[np.argsort(area[hidden], kind="stable")]
    options = _options(rows.at_least[hidden], rows.below[hidden])

    def by_area(values: Floats) -> Floats:
        return np.bincount(area[hidden], values, minlength=len(areas.below)).astype(float)

    # The weights are the same at any risk, but their parts underflow at an implausible one. So each
    # area's risk is first moved to where it expects the cases that its rows suggest.
    law, printed = _law_of(expected, trials), areas.at_least - by_area(rows.at_least[hidden])
    for _ in range(_ROUNDS):
        chances, _ = _row_chances(options, law.at(hidden))
        suggested = printed + by_area(np.add.reduceat(chances * options.cases, options.starts))
        law = law.times(((suggested + 0.5) / (np.bincount(area, law.mean) + 0.5))[area])

    chances, of_ranges = _row_chances(options, law.at(hidden))
    constant = by_area(of_ranges) + law.summed(area, ~is_hidden, printed).log_chance(printed)
    whole = law.summed(area, np.ones(len(area), dtype=bool), areas.at_least)
    below = areas.below if whole.trials is None else np.minimum(areas.below, whole.trials + 1.001)

    first, logs = areas.at_least.copy(), [np.zeros(0)] * len(areas.below)
    of_rows = np.split(chances, options.starts[1:])
    censored, first_rows, sizes = np.unique(area[hidden], return_index=True, return_counts=True)
    for i, start, size in zip(censored, first_rows, sizes, strict=True):
        skipped, of_totals = _convolved(of_rows[start : start + size], int(below[i] - first[i]))
        first[i] += skipped
        totals = first[i] + np.arange(len(of_totals))
        logs[i] = constant[i] + np.log(of_totals) - whole.at(i).log_chance(totals)
    return TotalWeights(first, np.cumsum([0, *map(len, logs)]), np.concatenate(logs))


def _law_of(expected: Floats, trials: Floats | None) -> _Law:
    if trials is None:
        return _Law(np.maximum(expected, _TINY), None)
    trials = np.maximum(trials, _TINY)
    return _Law(trials * np.clip(expected / trials, _TINY, 1 - 1e-6), trials)


def _options(at_least: Floats, below: Floats) -> _Options:
    widths = (below - at_least).astype(int)
    starts, row = widths.cumsum() - widths, np.repeat(np.arange(len(widths)), widths)
    return _Options(at_least[row] + np.arange(len(row)) - starts[row], row, starts)


def _row_chances(options: _Options, law: _Law) -> tuple[Floats, Floats]:
    """Each count's chance given its row's range, and the log chance of each row's range."""
    logs = law.at(options.row).log_chance(options.cases)
    of_ranges = np.logaddexp.reduceat(logs, options.starts)
    return np.exp(logs - of_ranges[options.row]), of_ranges


def _convolved(rows: list[Floats], width: int) -> tuple[int, Floats]:
    """How many of the smallest sums are too unlikely to keep, and the chances of the next ones."""
    chances = rows[0][:width]  # an area whose own total is hidden allows only the smallest sums
    for row in rows[1:]:
        chances = np.convolve(chances, row)[:width]
    kept = np.flatnonzero(chances > _NEGLIGIBLE * chances.max())
    return int(kept[0]), chances[kept[0] : kept[-1] + 1]
