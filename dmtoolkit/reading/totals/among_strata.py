"""Levels of a stratum, such as "Both sexes" or "Under 65", that are sums of its other levels.

A level is a total when, in area after area, it equals the sum of the same other levels.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from dmtoolkit.areas import columns
from dmtoolkit.areas.ids import listing, marks_in_words, plural
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Mask
from dmtoolkit.reading.levels import levels
from dmtoolkit.reading.request import Request
from dmtoolkit.reading.totals.amounts import amounts_of, close
from dmtoolkit.reading.totals.grid import Grid, adds_up, side_by_side
from dmtoolkit.reading.totals.named import is_margin

_MOST_LEVELS = 300  # among which subtotals are looked for
_MOST_GAP = 0.05  # between a level that calls itself a total, and the sum of the others


class Margins(NamedTuple):
    """A long table's rows without the totals, and the totals that cover a whole area."""

    rows: pd.DataFrame
    overall: pd.DataFrame


def without_margins(table: pd.DataFrame, request: Request) -> Margins:
    """The table, indexed by id, without the levels that add up others."""
    amounts = amounts_of(table, request)
    strata = {name: levels(columns.find(table, name)).to_numpy() for name in request.strata}
    keep, overall = np.ones((2, len(table)), dtype=bool)
    for name, level in strata.items():
        others = [table.index[keep], *(it[keep] for key, it in strata.items() if key != name)]
        line = amounts[keep].groupby(others, sort=False).ngroup().to_numpy()
        totals, whole = _totals(amounts[keep], line, level[keep], name)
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
    signs = marks_in_words(dropped)
    remark(
        f"Left out as totals of other rows, so that no case counts twice: "
        f"{plural(len(dropped), 'row')} with {signs} for {dropped.name!r}."
    )


def _totals(
    amounts: pd.DataFrame, line: np.ndarray, level: np.ndarray, name: str
) -> tuple[list[str], str | None]:
    """The levels that are totals, and the one, if any, that is the total of all the rest."""
    codes, labels = pd.factorize(level)
    if len(labels) < 2:
        return [], None
    grid, every = side_by_side(amounts, line, codes), np.arange(len(labels))
    named = np.array([is_margin(label) for label in labels])
    named &= not named.all()
    # A sum is larger than its parts, so going from small to large meets the parts first.
    bulk = np.sum([it.sum(axis=0) / (it.sum() or 1) for it in (grid.size, grid.cases)], axis=0)
    order = np.lexsort((bulk, named)).tolist()
    parts = np.zeros(len(labels), dtype=bool)
    for k in order:
        sums = (adds_up(grid, every == k, it) for it in _likely_parts(grid, k, parts))
        parts[k] = not (named[k] or any(sums))
    while (again := _second_breakdown(grid, parts)) is not None:
        parts &= ~again

    whole = next((k for k in order if not parts[k] and adds_up(grid, every == k, parts)), None)
    if whole is None and named.any():
        _remark_on_a_gap(grid, order[-1], parts, name, labels[order[-1]])
    return list(labels[~parts]), None if whole is None else labels[whole]


def _likely_parts(grid: Grid, level: int, smaller: Mask) -> Iterator[Mask]:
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


def _second_breakdown(grid: Grid, parts: Mask) -> Mask | None:
    """Where one column lists the cases by age and then again by sex, the shorter of those lists."""
    positions, levels = np.flatnonzero(parts), np.arange(len(parts))
    running = grid.size.sum(axis=0)[positions].cumsum()[:_MOST_LEVELS]
    for end, second_end in np.argwhere(close(2 * running[:, None], running))[:20] + 1:
        first, second = (np.isin(levels, it) for it in np.split(positions[:second_end], [end]))
        if min(first.sum(), second.sum()) > 1 and adds_up(grid, first, second):
            return first if first.sum() < second.sum() else second
    return None


def _remark_on_a_gap(grid: Grid, level: int, parts: Mask, name: str, label: str) -> None:
    """A level is called a total, but the other levels leave out some of it, or overlap."""
    lines = grid.present[:, level]
    for amount, noun in ((grid.size, "people"), (grid.cases * ~grid.hidden.any(), "cases")):
        whole, summed = amount[lines, level].sum(), amount[lines][:, parts].sum()
        if whole > 0 and abs(summed / whole - 1) > _MOST_GAP:
            remark(
                f"The other levels of {name!r} have {summed / whole:.0%} of the {noun} of "
                f"{label!r}, so they {'overlap' if summed > whole else 'leave some out'}. They are "
                f"what is added up. To use the total instead, give where={{{name!r}: {label!r}}}."
            )
            return
