"""A stratum's levels laid side by side, and the test of whether some add up to others.

There is a line for each area, and for each combination of the other strata.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from dmtoolkit.arrays import Floats, Integers, Mask
from dmtoolkit.reading.totals.amounts import ROUNDING

_MOST_LINES = 500  # that are compared, spread over the table
_MOST_CELLS = 150_000
_MOST_OF_THEM = 0.9
_UNCLASSIFIED = 0.1  # a total may also hold this share of cases whose age or sex is unknown
_UNITS = (100, 10, 5, 3, 1)  # to which offices round


class Grid(NamedTuple):
    """(lines, levels) of each amount. `present` is false where the table has no such row."""

    cases: Floats
    hidden: Floats
    size: Floats
    present: Mask


def side_by_side(amounts: pd.DataFrame, line: Integers, level: Integers) -> Grid:
    most_lines = min(_MOST_LINES, max(1, _MOST_CELLS // (int(level.max()) + 1)))
    step = -(-(line.max() + 1) // most_lines)
    taken = line % step == 0
    place = line[taken] // step, level[taken]
    sums = np.zeros((4, line.max() // step + 1, level.max() + 1))
    for out, values in zip(sums, (*amounts[taken].to_numpy().T, 1.0), strict=True):
        np.add.at(out, place, values)
    return Grid(sums[0], sums[1], sums[2], sums[3] > 0)


def adds_up(grid: Grid, whole: Mask, parts: Mask) -> bool:
    """Whether these two sets of levels have the same sums, in too many lines to be chance."""
    lines = grid.present[:, whole].any(axis=1) & grid.present[:, parts].any(axis=1)
    if parts.sum() < 2 or not lines.any():
        return False
    cases, hidden, size = (it[lines][:, whole].sum(axis=1) for it in grid[:3])
    summed, some_hidden, summed_size = (it[lines][:, parts].sum(axis=1) for it in grid[:3])
    printed = (hidden == 0) & (cases + summed > 0)
    complete = printed & (some_hidden == 0)
    luck = _chance_of_such_agreement(cases[complete], summed[complete])

    # Each number may have been rounded, and such errors add up like the root of how many there are.
    spread = np.sqrt(whole.sum() + parts.sum())
    slack = 2 * ROUNDING * size + np.minimum(_unit(grid.size) * spread, 0.02 * size + 1)
    sizes_agree = (abs(size - summed_size) <= slack)[size > 0]
    if not (sizes_agree.any() and sizes_agree.mean() >= _MOST_OF_THEM):
        # Causes of death add up although each has the whole population beside it.
        return luck < 1e-6 and whole.sum() == 1
    if whole.sum() > 1:  # two runs of years have the same people too, so the cases must decide
        return luck < 1e-4
    slack = _unit(grid.cases) * spread if _unit(grid.cases) > 1 else 1e-6
    most = np.where(some_hidden > 0, np.inf, summed * (1 + _UNCLASSIFIED) + slack)
    cases_fit = ((cases >= summed - slack) & (cases <= most))[printed]
    if lines.sum() == 1 and not complete.any():
        return False
    return luck < 1e-3 or not printed.any() or bool(cases_fit.mean() >= _MOST_OF_THEM)


def _unit(values: Floats) -> int:
    """What all these numbers are multiples of, or 0 if they have fractions."""
    return next((unit for unit in _UNITS if not (values % unit).any()), 0)


def _chance_of_such_agreement(first: Floats, second: Floats) -> float:
    """How often two separate Poisson counts with one mean would be this close, in all the lines."""
    from scipy import special

    if not len(first):
        return 1.0
    # Half a case is added because whole numbers can be equal by chance.
    chi_square = np.sum((abs(first - second) + 0.5) ** 2 / (first + second))
    return float(special.chdtr(len(first), chi_square))
