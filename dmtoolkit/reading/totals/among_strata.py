"""Levels of a stratum, such as "Both sexes" or "Under 65", that are sums of its other levels.

A stratum's levels are laid side by side, with a line for each area (and each combination of the
other strata). A level is a total when, line after line, it equals the sum of the same other levels.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from dmtoolkit.areas import columns
from dmtoolkit.areas.ids import as_id, listing, plural
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Floats, Mask
from dmtoolkit.reading.request import Request
from dmtoolkit.reading.selecting import levels
from dmtoolkit.reading.totals.amounts import ROUNDING, amounts_of, close
from dmtoolkit.reading.totals.named import is_margin

_MOST_LINES = 500  # that are compared, spread over the table
_MOST_LEVELS = 300  # among which subtotals are looked for
_MOST_OF_THEM = 0.9
_UNCLASSIFIED = 0.1  # a total may also hold this share of cases whose age or sex is unknown


class Margins(NamedTuple):
    """A long table's rows without the totals, and the totals that cover a whole area."""

    rows: pd.DataFrame
    overall: pd.DataFrame


class _Grid(NamedTuple):
    """(lines, levels) of each amount. `present` is false where the table has no such row."""

    cases: Floats
    hidden: Floats
    size: Floats
    present: Mask


def without_margins(table: pd.DataFrame, request: Request) -> Margins:
    """The table, indexed by id, without the levels that add up others."""
    amounts = amounts_of(table, request)
    strata = {name: levels(columns.find(table, name)).to_numpy() for name in request.strata}
    keep, overall = np.ones((2, len(table)), dtype=bool)
    for name, level in strata.items():
        others = [table.index[keep], *(it[keep] for key, it in strata.items() if key != name)]
        line = amounts[keep].groupby(others, sort=False).ngroup().to_numpy()
        totals, whole = _totals(amounts[keep], line, level[keep])
        margin = np.isin(level, totals)
        overall &= ~margin if whole is None else level == whole
        if totals:
            _report(columns.find(table, name)[margin & keep])
        keep &= ~margin
    if len(lost := table.index.unique().difference(table.index[keep], sort=False)):
        remark(
            f"The table has only totals, and no strata, for {listing(lost)}, so nothing of them is "
            "left. To use the totals of all areas instead, choose them with where=."
        )
    return Margins(table[keep], table[overall & ~keep])


def _report(dropped: pd.Series) -> None:
    signs = listing(as_id(level) or "a blank" for level in dropped.unique())
    remark(
        f"Left out as totals of other rows, so that no case counts twice: "
        f"{plural(len(dropped), 'row')} with {signs} for {dropped.name!r}."
    )


def _totals(
    amounts: pd.DataFrame, line: np.ndarray, level: np.ndarray
) -> tuple[list[str], str | None]:
    """The levels that are totals, and the one, if any, that is the total of all the rest."""
    codes, names = pd.factorize(level)
    if len(names) < 2:
        return [], None
    grid = _side_by_side(amounts, line, codes)
    named = np.array([is_margin(name) for name in names])
    named &= not named.all()
    # A sum is larger than its parts, so going from small to large meets the parts first.
    bulk = np.sum([it.sum(axis=0) / (it.sum() or 1) for it in (grid.size, grid.cases)], axis=0)
    parts, sums = np.zeros(len(names), dtype=bool), {}
    for k in np.lexsort((bulk, named)).tolist():
        found = (it for it in _likely_parts(grid, k, parts) if _adds_up(grid, k, it))
        if (made_of := next(found, None)) is not None or named[k]:
            sums[k] = made_of
        else:
            parts[k] = True
    whole = [k for k, made_of in sums.items() if made_of is not None and (made_of == parts).all()]
    return [names[k] for k in sums], names[whole[0]] if whole else None


def _side_by_side(amounts: pd.DataFrame, line: np.ndarray, level: np.ndarray) -> _Grid:
    most_lines = min(_MOST_LINES, max(1, _MOST_LINES * _MOST_LEVELS // (level.max() + 1)))
    step = -(-(line.max() + 1) // most_lines)
    taken = line % step == 0
    place = line[taken] // step, level[taken]
    sums = np.zeros((4, line.max() // step + 1, level.max() + 1))
    for out, values in zip(sums, (*amounts[taken].to_numpy().T, 1.0), strict=True):
        np.add.at(out, place, values)
    return _Grid(sums[0], sums[1], sums[2], sums[3] > 0)


def _likely_parts(grid: _Grid, level: int, smaller: Mask) -> Iterator[Mask]:
    """Sets of the smaller levels that this one might add up."""
    from scipy.optimize import lsq_linear

    if smaller.sum() < 2:
        return
    yield smaller.copy()
    if len(smaller) > _MOST_LEVELS:
        return
    # A subtotal usually covers neighbouring levels, such as a run of age groups.
    positions = np.flatnonzero(smaller)
    for amount in (grid.size, grid.cases):
        running = np.r_[0, amount.sum(axis=0)[positions].cumsum()]
        spans = close(amount[:, level].sum(), running - running[:, None])
        for first, stop in np.argwhere(spans)[:20]:
            yield np.isin(np.arange(len(smaller)), positions[first:stop])
    # Otherwise regression finds them: a part gets a weight near 1, and any other level near 0.
    lines = np.vstack([grid.size, grid.cases[~grid.hidden.any(axis=1)]])
    lines = lines[lines[:, level] > 0][: 4 * len(smaller)]
    if len(lines) >= len(positions):
        relative = lines[:, positions] / lines[:, [level]]
        weights = lsq_linear(relative, np.ones(len(lines)), (0, 1), "bvls", max_iter=20).x
        yield np.isin(np.arange(len(smaller)), positions[weights > 0.5])


def _adds_up(grid: _Grid, level: int, parts: Mask) -> bool:
    """Whether the level equals the sum of these parts in too many lines for it to be chance."""
    lines = grid.present[:, level] & grid.present[:, parts].any(axis=1)
    if parts.sum() < 2 or not lines.any():
        return False
    cases, hidden, size = (it[lines, level] for it in grid[:3])
    summed, some_hidden, summed_size = (it[lines][:, parts].sum(axis=1) for it in grid[:3])
    printed = (hidden == 0) & (cases + summed > 0)
    complete = printed & (some_hidden == 0)
    luck = _chance_of_such_agreement(cases[complete], summed[complete])

    # Whole populations may each have been rounded, which matters where they are small.
    slack = 2 * ROUNDING * size + (0 if (grid.size % 1).any() else np.sqrt(parts.sum()) / 2)
    sizes_agree = (abs(size - summed_size) <= slack)[size > 0]
    if not (sizes_agree.any() and sizes_agree.mean() >= _MOST_OF_THEM):
        # Causes of death add up although each has the whole population beside it.
        return luck < 1e-6
    most = np.where(some_hidden > 0, np.inf, summed * (1 + _UNCLASSIFIED))
    cases_fit = ((cases >= summed - 1e-6) & (cases <= most))[printed]
    if lines.sum() == 1 and not complete.any():
        return False
    return luck < 1e-3 or not printed.any() or bool(cases_fit.mean() >= _MOST_OF_THEM)


def _chance_of_such_agreement(first: Floats, second: Floats) -> float:
    """How often two separate Poisson counts with one mean would be this close, in all the lines."""
    from scipy import special

    if not len(first):
        return 1.0
    # Half a case is added because whole numbers can be equal by chance.
    chi_square = np.sum((abs(first - second) + 0.5) ** 2 / (first + second))
    return float(special.chdtr(len(first), chi_square))
