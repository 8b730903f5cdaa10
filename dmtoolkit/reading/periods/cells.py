"""Step 5 of reading, with periods: a count for every area in every period, or the lack of one."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from dmtoolkit.areas import columns, limits, numerals
from dmtoolkit.areas.ids import as_id, listing, plural
from dmtoolkit.areas.periods import cell_labels
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Floats, Integers, Mask
from dmtoolkit.reading import marks
from dmtoolkit.reading.periods.choosing import summed_over
from dmtoolkit.reading.periods.filling import filled_in, interpolated
from dmtoolkit.reading.request import Request
from dmtoolkit.reading.standardising import stratum_labels
from dmtoolkit.reading.tally import Context, Tally, tally
from dmtoolkit.reading.timelines.timeline import Timeline

_MANY_CASES = 20  # a period that expects so many hardly ever has none


class _Added(NamedTuple):
    """The rows that the cells without any are given."""

    rows: pd.DataFrame
    cell: Integers
    exposure: Floats  # NaN where nothing says what it is
    is_estimated: bool


def tally_cells(
    rows: pd.DataFrame,
    unlisted: pd.DataFrame,
    timeline: Timeline,
    context: Context,
    request: Request,
) -> Tally:
    """An entry for each cell, period after period.

    `unlisted` holds what the map knows about the areas that have no row in any period.
    """
    areas, periods = rows.index.unique().append(unlisted.index), timeline.periods
    limits.check_area_periods(len(areas), len(periods))
    labels = pd.Index(cell_labels(list(areas), periods), dtype=object)
    period = timeline.of(rows)
    cell = period * len(areas) + areas.get_indexer(rows.index)
    rowless = np.bincount(cell, minlength=len(labels)).reshape(len(periods), -1) == 0
    has_counts = np.bincount(period, _says_something(rows, request), len(periods)) > 0

    added = _rows_for(rowless, rows, cell, unlisted, request)
    is_zero = has_counts[added.cell // len(areas)] & (request.absent == "zero")
    table = _with_added(rows.drop(columns=timeline.column), added, is_zero, request)
    cell = np.r_[cell, added.cell]
    order = np.argsort(cell, kind="stable")
    table, cell = table.iloc[order].set_axis(labels[cell[order]]), cell[order]

    _remark_on_rowless(rowless, len(areas) - len(unlisted), has_counts, labels, request)
    _remark_on_blank_periods(timeline, has_counts | rowless.all(axis=1), request)
    if (unusable := is_zero & np.isnan(added.exposure)).any():
        remark(
            f"A count of 0 says nothing without its {request.kind}, and there is none for "
            f"{listing(labels[np.unique(added.cell[unusable])])}, so these only get a prediction. "
            "Give them rows in the table."
        )
    counted_periods = np.flatnonzero(has_counts)
    context = context._replace(
        totals=summed_over(counted_periods, context.totals, timeline, request),
        dropped=context.dropped[np.isin(timeline.of(context.dropped), counted_periods)],
        unwritten=rowless.ravel()[cell],
        uncounted=~has_counts[cell // len(areas)],
    )
    counted = tally(table, pd.DataFrame(), context, replace(request, absent="missing"))
    _remark_on_a_last_period_of_zeros(counted, timeline)
    table = _completed(counted.table, rowless, unlisted, added.is_estimated, request)
    return counted._replace(table=table, rowless_cells=tuple(np.flatnonzero(rowless).tolist()))


def _says_something(rows: pd.DataFrame, request: Request) -> Mask:
    """The rows with a count, or with a mark that is taken to hide one."""
    column = columns.find(rows, request.observed)
    blank = column.map(as_id).isin(["", *numerals.BLANKS]).to_numpy()
    unknown = blank | marks.marked(column, request.missing)
    return ~unknown if request.censored else ~unknown & ~columns.withheld(column)


def _rows_for(
    rowless: Mask, rows: pd.DataFrame, cell: Integers, unlisted: pd.DataFrame, request: Request
) -> _Added:
    """A row for each stratum of each such cell, with the exposure that its area suggests."""
    stratum = np.zeros(len(rows), dtype=np.int64)
    if request.strata:
        stratum = pd.factorize(stratum_labels(rows, request.strata, "the table"))[0]
    firsts, empty = np.unique(stratum, return_index=True)[1], np.flatnonzero(rowless)
    if not len(empty):
        return _Added(rows.iloc[:0], empty, np.zeros(0), False)
    limits.check_rows(rowless.size * len(firsts), "the table, with every stratum in every period,")

    sizes = pd.Series(columns.readable_numbers(columns.find(rows, request.exposure)))
    sums = sizes.where(sizes >= 0).groupby(cell * len(firsts) + stratum).sum(min_count=1)
    # In a cell that has rows, nobody lives in a stratum that has none.
    known = np.where(np.repeat(rowless.ravel(), len(firsts)), np.nan, 0.0)
    known[sums.index] = sums.to_numpy()
    known = known.reshape(len(rowless), -1)
    from_map = len(unlisted) and not request.strata  # a map has no populations by age
    for name in columns.called(unlisted.columns, request.exposure) if from_map else ():
        known[:, -len(unlisted) :] = columns.readable_numbers(unlisted[name])
    changes = bool((pd.DataFrame(known).nunique() > 1).any())
    # People stay from one year to the next, but the numbers who are tested need not.
    if request.kind != "trials" or not changes:
        known = interpolated(known)
    exposure = known.reshape(rowless.size, -1)[empty].ravel()
    if request.kind != "expected" and not (sizes % 1 > 0).any():
        exposure = np.rint(exposure)

    strata = [columns.find(rows, name).name for name in request.strata]
    table = rows[strata].iloc[np.tile(firsts, len(empty))]
    is_estimated = changes and bool((exposure > 0).any())
    return _Added(table, np.repeat(empty, len(firsts)), exposure, is_estimated)


def _with_added(rows: pd.DataFrame, added: _Added, is_zero: Mask, request: Request) -> pd.DataFrame:
    if not len(added.cell):
        return rows
    observed, exposure = (
        columns.find(rows, it).name for it in (request.observed, request.exposure)
    )
    new = added.rows.reset_index(drop=True)
    new[observed] = np.where(is_zero, 0.0, np.nan)
    new[exposure] = np.nan_to_num(added.exposure)
    table = rows.reset_index(drop=True).reindex(range(len(rows) + len(new)))
    for name, values in new.items():
        parts = [rows[name], values]
        if not all(map(pd.api.types.is_numeric_dtype, parts)):
            parts = [part.astype(object) for part in parts]
        table[name] = pd.concat(parts, ignore_index=True)
    return table


def _completed(
    table: pd.DataFrame,
    rowless: Mask,
    unlisted: pd.DataFrame,
    has_estimates: bool,
    request: Request,
) -> pd.DataFrame:
    """The table of cells, with values of the other columns in the cells that had no row."""
    if not rowless.any():
        return table
    table, size = table.copy(), columns.find(table, request.exposure).name
    estimated = [size] if has_estimates else []
    settled = [size, columns.find(table, request.observed).name]
    settled += ["expected"] if request.strata and request.kind == "population" else []
    area = np.tile(np.arange(rowless.shape[1]), len(rowless)) - (rowless.shape[1] - len(unlisted))
    for position, (name, column) in enumerate(table.items()):
        if name in settled:
            continue
        if name in unlisted and len(unlisted):
            mapped = unlisted[name].iloc[np.maximum(area, 0)].set_axis(table.index)
            column = pd.concat([column[area < 0], mapped[area >= 0]]).reindex(table.index)
        column, is_estimated = filled_in(column, rowless)
        table.isetitem(position, column.infer_objects())
        estimated += [name] * is_estimated
    if estimated:
        remark(
            f"Where an area has no row for a period, its values of {listing(estimated)} were "
            "estimated from its other periods. A number lies on the straight line between the "
            "periods on either side. Text, and a number at either end, repeats the period next to "
            "it. To give the true values, add these rows to the table."
        )
    return table


def _remark_on_rowless(
    rowless: Mask, listed: int, has_counts: Mask, labels: pd.Index, request: Request
) -> None:
    """Whole areas and whole periods without a row have had their remarks."""
    lacking = rowless & ~rowless.all(axis=1, keepdims=True)
    lacking[:, listed:] = False
    outcome = "Each is kept with a missing count, and gets a prediction."
    if request.absent == "zero":
        lacking &= has_counts[:, None]
        outcome = "Each is taken to have had no cases."
    else:
        outcome += ' If the table omits the rows without cases, give dm.read absent="zero".'
    if request.censored:
        outcome += " If it omits the rows whose counts are hidden, export it again with them."
    if lacking.any():
        remark(
            f"The table has no row for {plural(lacking.sum(), 'area-period')}: "
            f"{listing(labels[lacking.ravel()])}. {outcome}"
        )


def _remark_on_blank_periods(timeline: Timeline, is_explained: Mask, request: Request) -> None:
    """Elsewhere, a blank beside censored=(1, 9) hides a count."""
    blank = [
        it for it, explained in zip(timeline.periods, is_explained, strict=True) if not explained
    ]
    if blank and isinstance(request.censored, tuple):
        remark(
            f"No area has a count in {listing(blank)}, so the blanks there were taken as counts to "
            "be predicted, and not as hidden ones."
        )


def _remark_on_a_last_period_of_zeros(counted: Tally, timeline: Timeline) -> None:
    observed, expected = (
        it.reshape(len(timeline.periods), -1)[-1]
        for it in (counted.cases.observed, counted.expected)
    )
    if (observed == 0).all() and expected.sum() > _MANY_CASES:
        remark(
            f"Every count in the last period, {timeline.periods[-1]}, is 0, although "
            f"{expected.sum():,.0f} cases are expected. If its counts are not yet known, leave "
            "them blank, or give them a mark and list it in missing=[…]. They are then forecast."
        )
