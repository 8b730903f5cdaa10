"""What an area's hidden rows say about its total count, beyond the range that they add up to.

Given the total T, the cases fall among the rows in proportion to their exposures, whatever the
area's risk is. So the chance of what the table shows is Σ P(T | risk)·w(T). The weight w(T) is the
chance that T cases would fall as the table shows: so many in the printed rows, and a count in its
range in each hidden one. The weights are found here, once, by convolving the rows' chances.
"""

from typing import NamedTuple

import numpy as np

from dmtoolkit.areas.counts import Cases, TotalWeights
from dmtoolkit.arrays import Floats, Integers

_ROUNDS = 20
_NEGLIGIBLE = 1e-200  # a total's chance, beside that of the likeliest total
_LEAST_EXPOSURE = 1e-12  # a stratum's rate may be 0, although its mark hides a case


class _Options(NamedTuple):
    """Every count that each hidden row allows, end to end."""

    cases: Floats
    exposure: Floats
    row: Integers
    starts: Integers  # where each row's counts begin
    area: Integers  # of each row


def total_weights(
    area: Integers, rows: Cases, exposure: Floats, areas: Cases, binomial: bool
) -> TotalWeights:
    """The weights of each censored area's totals. `area` gives the position of each row's area."""
    hidden = np.flatnonzero(rows.censored & areas.censored[area])
    if not len(hidden):
        return TotalWeights.none(len(areas.below))
    hidden = hidden[np.argsort(area[hidden], kind="stable")]
    options = _options(rows, np.maximum(exposure, _LEAST_EXPOSURE), hidden, area)

    def by_area(values: Floats) -> Floats:
        return np.bincount(area[hidden], values, minlength=len(areas.below)).astype(float)

    whole = np.maximum(np.bincount(area, exposure), _LEAST_EXPOSURE)
    printed = areas.at_least - by_area(rows.at_least[hidden])
    printed_exposure = np.maximum(whole - by_area(exposure[hidden]), _LEAST_EXPOSURE)

    # The weights are the same at any risk. One that suits the area avoids underflow.
    means = rows.at_least[hidden]
    for _ in range(_ROUNDS):
        risk = (printed + by_area(means) + 0.5) / (whole + binomial)
        chances, log_scales = _row_chances(options, risk, binomial)
        means = np.bincount(options.row, chances * options.cases).astype(float)

    first, logs = areas.at_least.copy(), [np.zeros(0)] * len(areas.below)
    of_rows = np.split(chances, options.starts[1:])
    constant = by_area(log_scales) + _log_chance(printed, printed_exposure, risk, binomial)
    censored, first_rows, sizes = np.unique(options.area, return_index=True, return_counts=True)
    for i, start, size in zip(censored, first_rows, sizes, strict=True):
        skipped, of_totals = _convolved(of_rows[start : start + size])
        first[i] += skipped
        totals = first[i] + np.arange(len(of_totals))
        logs[i] = constant[i] + np.log(of_totals) - _log_chance(totals, whole[i], risk[i], binomial)
    return TotalWeights(first, np.cumsum([0, *map(len, logs)]), np.concatenate(logs))


def _options(rows: Cases, exposure: Floats, hidden: Integers, area: Integers) -> _Options:
    widths = (rows.below - rows.at_least)[hidden].astype(int)
    starts, row = widths.cumsum() - widths, np.repeat(np.arange(len(hidden)), widths)
    count = rows.at_least[hidden][row] + np.arange(len(row)) - starts[row]
    return _Options(count, exposure[hidden][row], row, starts, area[hidden])


def _row_chances(options: _Options, risk: Floats, binomial: bool) -> tuple[Floats, Floats]:
    """Each count's chance given its row's range, and the log chance of each row's range."""
    logs = _log_chance(options.cases, options.exposure, risk[options.area][options.row], binomial)
    log_scales = np.logaddexp.reduceat(logs, options.starts)
    return np.exp(logs - log_scales[options.row]), log_scales


def _convolved(rows: list[Floats]) -> tuple[int, Floats]:
    """The chances of the rows' sum, and how many of the smallest sums are too unlikely to keep."""
    chances = rows[0]
    for row in rows[1:]:
        chances = np.convolve(chances, row)
    kept = np.flatnonzero(chances > _NEGLIGIBLE * chances.max())
    return int(kept[0]), chances[kept[0] : kept[-1] + 1]


def _log_chance(count: Floats, exposure: Floats, risk: Floats, binomial: bool) -> Floats:
    from scipy.special import gammaln

    if not binomial:
        return count * np.log(exposure * risk) - exposure * risk - gammaln(count + 1)
    ways = gammaln(exposure + 1) - gammaln(count + 1) - gammaln(exposure - count + 1)
    return ways + count * np.log(risk) + (exposure - count) * np.log1p(-risk)
