"""Gathering a sparse factor's columns into the panels of `panels.py`. This is done once a fit."""

import numpy as np

from dmtoolkit.arrays import Integers
from dmtoolkit.numerics.panels import Panels

# Roughly what each thing costs in one iteration of a chain, in nanoseconds. Only the ratios count.
_OF_A_PANEL = 1000.0  # its calls to LAPACK
_OF_ARITHMETIC = 0.05
_OF_AN_ENTRY_PASSED_ON = 0.8
_OF_AN_ENTRY_KEPT = 4.0  # in all the solves, and in being copied


def no_panels() -> Panels:
    nothing, no_indices = np.zeros(0, np.int64), np.zeros(0, np.uint32)
    arrays = dict.fromkeys(Panels.__match_args__, nothing)
    return Panels(**arrays | {"row": no_indices, "place": no_indices})


def gather(n: int, rows: Integers, columns: Integers) -> tuple[Panels, Integers]:
    """The panels for a factor with these entries, and the place that each column moves to."""
    is_below = rows > columns
    rows, columns = rows[is_below], columns[is_below]
    below, parent = np.bincount(columns, minlength=n), np.full(n, n)
    np.minimum.at(parent, columns, rows)
    last_of_panel = _join(parent.tolist(), below.tolist())

    # A panel takes the place of its last column, whose rows are all that the panel has below it.
    moved = np.argsort(np.argsort(last_of_panel, kind="stable"))
    lasts, panel_of, widths = np.unique(last_of_panel, return_inverse=True, return_counts=True)
    is_kept = last_of_panel[columns] == columns
    keys = np.sort(panel_of[columns[is_kept]] * n + moved[rows[is_kept]])
    return _laid_out(widths, below[lasts], keys % n), moved


def _join(parent: list[int], below: list[int]) -> Integers:
    """For each column, the last column of its panel.

    A column's *parent* is the first row below its diagonal. Its other rows are all among its
    parent's, so it can join that panel, at the price of keeping a 0 in any row that it lacks.
    """
    n = len(parent)
    joined, width = list(range(n)), [1] * n
    # First those that can join for nothing: one for each parent.
    for j, up in enumerate(parent):
        if up < n and width[up] == 1 and below[j] == below[up] + 1:
            joined[j], width[up] = up, width[j] + 1
    # Then whole panels, if one costs less than two.
    for j, up in enumerate(parent):
        if up < n and joined[j] == j:
            while joined[up] != up:
                up = joined[up]
            apart = _cost(width[j], below[j]) + _cost(width[up], below[up])
            if _cost(width[j] + width[up], below[up]) < apart:
                joined[j] = up
                width[up] += width[j]
    for j in reversed(range(n)):
        joined[j] = joined[joined[j]]
    return np.array(joined)


def _cost(width: int, below: int) -> float:
    arithmetic = width**3 / 3 + below * width * (2 * width + below)
    return (
        _OF_A_PANEL
        + _OF_ARITHMETIC * arithmetic
        + _OF_AN_ENTRY_PASSED_ON * below**2 / 2
        + _OF_AN_ENTRY_KEPT * width * (width + below)
    )


def _laid_out(widths: Integers, belows: Integers, row: Integers) -> Panels:
    first_column, first_row = _starts(widths), _starts(belows)
    heights = widths + belows
    first_value = _starts(widths * heights)
    panel_of_column, within = _runs(widths)
    column_top = first_value[panel_of_column] + within * heights[panel_of_column]

    owner, position = _runs(belows)
    later = panel_of_column[row]
    leaders = np.flatnonzero((position == 0) | (np.diff(later, prepend=-1) != 0))
    lengths = belows[owner[leaders]] - position[leaders]
    group, onwards = _runs(lengths)
    partial = no_panels().replace(
        first_column=first_column,
        first_row=first_row,
        row=row.astype(np.uint32),
        column_top=column_top,
    )
    return partial.replace(
        first_value=first_value,
        first_group=np.searchsorted(owner[leaders], np.arange(len(widths) + 1)),
        group_start=position[leaders],
        group_stop=position[leaders] + np.diff(leaders, append=len(row)),
        first_place=_starts(lengths),
        place=_places(partial, later[leaders][group], row[leaders[group] + onwards]).astype(
            np.uint32
        ),
    )


def locate(panels: Panels, rows: Integers, columns: Integers) -> Integers:
    """Where these entries, none of which is above the diagonal, are stored."""
    panel = np.searchsorted(panels.first_column, columns, side="right") - 1
    return panels.column_top[columns] + _places(panels, panel, rows)


def _places(panels: Panels, panel: Integers, rows: Integers) -> Integers:
    """How far down its panel each of these rows is."""
    n, widths = len(panels.column_top), np.diff(panels.first_column)
    owner, _ = _runs(np.diff(panels.first_row))
    among_below = (
        np.searchsorted(owner * n + panels.row, panel * n + rows) - panels.first_row[panel]
    )
    within = rows - panels.first_column[panel]
    return np.where(within < widths[panel], within, widths[panel] + among_below)


def scratch_for(panels: Panels, vectors: int) -> int:
    """How many numbers the work on any one panel needs, if so many vectors are solved at once."""
    below, width = np.diff(panels.first_row), np.diff(panels.first_column)
    return int(np.max(below * np.maximum(np.maximum(below, width), vectors), initial=0))


def _starts(lengths: Integers) -> Integers:
    return np.r_[0, np.cumsum(lengths)].astype(np.int64)


def _runs(lengths: Integers) -> tuple[Integers, Integers]:
    """For runs of these lengths laid end to end: each entry's run, and its place within it."""
    run = np.repeat(np.arange(len(lengths), dtype=np.int64), lengths)
    return run, np.arange(len(run)) - _starts(lengths)[run]
