"""With periods, the rows that add up others: all the years, all the ages, or the whole state."""

from collections.abc import Container
from dataclasses import replace

import numpy as np
import pandas as pd

from dmtoolkit.areas import columns
from dmtoolkit.areas.ids import listing, loose, plural
from dmtoolkit.areas.remarks import remark
from dmtoolkit.errors import InputError
from dmtoolkit.reading.levels import levels
from dmtoolkit.reading.request import Request
from dmtoolkit.reading.strata import with_every_stratum
from dmtoolkit.reading.timelines.scale import Scale
from dmtoolkit.reading.timelines.timeline import Timeline, labels_of, scale_for, timeline_of
from dmtoolkit.reading.totals.among_areas import without_area_totals
from dmtoolkit.reading.totals.among_strata import Margins, without_margins
from dmtoolkit.reading.totals.amounts import amounts_of
from dmtoolkit.reading.totals.named import is_margin


def in_periods(table: pd.DataFrame, request: Request) -> tuple[pd.DataFrame, Timeline]:
    """The rows, indexed by id, that belong to one period each; and those periods."""
    assert request.time is not None
    name = columns.find(table, request.time).name
    labels = labels_of(table[name])
    scale = scale_for(table[name])
    totals = [it for it in labels.unique() if is_margin(loose(it))]
    if totals and not labels.isin(totals).all():
        return in_periods(_without(table, totals, name), request)
    if scale is not None and (totals := _covered_spans(scale)):
        table = _without(table, totals, name)
    elif scale is None:
        # A total in another language, or without a label, is known by its arithmetic.
        by_period = replace(request, time=None, strata=[name])
        table = without_margins(table, by_period).rows
    timeline = timeline_of(table[name])
    if (
        table.index.nunique() > 1
        and timeline.by_cell(table).index.nunique() == table.index.nunique()
    ):
        raise InputError(
            f"time= follows each area from one period to the next, but no area has more than one "
            f"value of {name!r}. Check that id= names the areas, and not the rows, and that time= "
            "names the periods."
        )
    return table, timeline


def _covered_spans(scale: Scale) -> list[str]:
    """Labels such as "1990–99", where shorter periods run from its first year to its last."""
    spans = {label: (scale.places[label], end) for label, end in (scale.ends or {}).items()}
    found = []
    for label, (start, end) in spans.items():
        parts = {it for it in spans.values() if start <= it[0] <= it[1] <= end} - {(start, end)}
        if len(parts) > 1 and min(parts)[0] == start and max(it[1] for it in parts) == end:
            found.append(label)
    return found


def _without(table: pd.DataFrame, totals: list[str], name: object) -> pd.DataFrame:
    is_total = labels_of(table[name]).isin(totals).to_numpy()
    remark(
        "Left out as totals of other periods, so that no case counts twice: "
        f"{plural(is_total.sum(), 'row')} with {listing(totals)} for {name!r}."
    )
    return table[~is_total]


def without_margins_of_cells(table: pd.DataFrame, timeline: Timeline, request: Request) -> Margins:
    """The rows by id, without levels such as "All ages"; and those totals by cell."""
    cells = timeline.by_cell(table)
    area_of = dict(zip(cells.index, table.index, strict=True))
    rows, overall = without_margins(cells, with_every_stratum(cells, request))
    return Margins(rows.set_axis(rows.index.map(area_of)), overall)


def without_larger_areas(
    table: pd.DataFrame,
    timeline: Timeline,
    request: Request,
    mapped: Container[str] | None,
    source: str,
) -> pd.DataFrame:
    """The rows without those of a state or its regions.

    Areas are compared by their sums over the periods in which the largest has a count, since a
    state's row may be lacking in some, and the periods to be forecast have no counts.
    """
    amounts, period = amounts_of(table, request), timeline.of(table)
    printed = amounts["hidden"].to_numpy() == 0
    largest = table.index[np.argmax(amounts["size"].to_numpy() * printed)]
    compared = table[np.isin(period, period[(table.index == largest) & printed])]
    if compared.empty:
        return table
    pooled = replace(request, time=None, strata=[*request.strata, timeline.column])
    kept = without_area_totals(compared, pooled, mapped, source)
    return table[~table.index.isin(compared.index.difference(kept.index))]


def check_order_of_areas(table: pd.DataFrame, timeline: Timeline, linked: tuple[str, ...]) -> None:
    """Numbered neighbours follow the areas' first rows, which a lacking row puts out of order."""
    if linked != tuple(table.index.unique()):
        return
    period = timeline.of(table)
    orders = [tuple(table.index[period == it].unique()) for it in pd.unique(period)]
    whole = next((order for order in orders if len(order) == len(linked)), None)
    if whole is not None and whole != linked and len(orders[0]) < len(linked):
        remark(
            "The neighbours follow the order in which the areas first appear, but the table's "
            f"first period lacks {listing(linked[len(orders[0]) :])}, so that order differs from a "
            "whole period's. If the neighbours only number their areas, they are probably "
            "misplaced. Add the lacking rows with blank counts, or label the neighbours with ids."
        )


def summed_over(
    periods: np.ndarray, totals: pd.DataFrame, timeline: Timeline, request: Request
) -> pd.DataFrame:
    """The cases and the exposure of each total, such as a state's, in these periods together."""
    period = timeline.of(totals)
    amounts = amounts_of(totals, request)
    strata = [levels(columns.find(totals, name)).to_numpy() for name in request.strata]
    line = amounts.groupby([totals.index.to_numpy(), *strata], sort=False).ngroup().to_numpy()
    wanted = np.isin(period, periods)
    # A row for all the years is such a sum already.
    sums = pd.concat([amounts[wanted].groupby(line[wanted]).sum(), amounts[period < 0]])
    cases = sums["cases"].where(sums["hidden"] == 0)
    return pd.DataFrame(
        {request.observed: cases.to_numpy(), request.exposure: sums["size"].to_numpy()}
    )
