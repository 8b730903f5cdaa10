"""Which areas the data will have, when the table, the map and the neighbours don't all agree."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from dmtoolkit.areas.graph import Graph
from dmtoolkit.areas.ids import (
    listing,
    match,
    mismatch,
    near_matches,
    plural,
    unmatched,
    with_zeros,
)
from dmtoolkit.areas.remarks import remark
from dmtoolkit.errors import InputError
from dmtoolkit.reading.outlines import Outlines, better_column
from dmtoolkit.reading.request import Request
from dmtoolkit.reading.spellings import match_official

_DROP = (
    "Spell the ids alike; or, if those rows are outside the study or are no areas at all, leave "
    'them out with dm.read\'s unmapped="drop".'
)
_OMITTED = (
    " Some agencies omit the rows whose counts are hidden, too: if so, export the table again with "
    "its zero and suppressed rows shown."
)


class Coverage(NamedTuple):
    """The data's areas are those `listed` in the table, followed by the `rowless` ones."""

    listed: tuple[str, ...]
    rowless: tuple[str, ...]
    graph: Graph | None = None  # of just these areas, in this order


def on_the_map(rows: tuple[str, ...], outlines: Outlines | None, request: Request) -> Coverage:
    """The table's areas that have a shape, and the mapped areas that have no row."""
    if outlines is None:
        return Coverage(rows, ())
    areas, table = tuple(outlines.areas), pd.Index(rows)
    found = outlines.areas.get_indexer(table)
    rowless = tuple(areas[i] for i in unmatched(found, len(areas)))
    undrawn = outlines.shapeless.isin(table)
    if undrawn.any() and request.unmapped == "refuse":
        raise InputError(
            f"Every area needs a shape, but the map has none for "
            f"{listing(outlines.shapeless[undrawn])}. Repair the map, or leave these areas out "
            'with dm.read\'s unmapped="drop".'
        )
    if (found < 0).all():
        advice = better_column(outlines.attributes, table)
        advice = advice or "Check that id= and map_id= name columns with the same kind of id."
        raise mismatch(rows, areas, found, "the map", advice)
    if (found < 0).any():
        _drop_or_refuse(rows, areas, found, "the map", request)
    if not undrawn.all():
        remark(
            f"The map has no shape for {listing(outlines.shapeless[~undrawn])}, and the table no "
            "row, so they were left out."
        )
    return Coverage(tuple(table[found >= 0]), _absent(rowless, "on the map", request))


def among_the_neighbours(
    areas: Coverage, graph: Graph | None, outlines: Outlines | None, request: Request
) -> Coverage:
    """The same with the graph, cut down to these areas. Without a map, it may bring in others."""
    if graph is None:
        return areas
    ids, split = (*areas.listed, *areas.rowless), len(areas.listed)
    found = match_official(ids, graph.ids)
    if (found[:split] < 0).all():
        raise mismatch(ids, graph.ids, found, "the neighbours")
    if (found[:split] < 0).any():
        _drop_or_refuse(areas.listed, graph.ids, found[:split], "the neighbours", request)
    if lacking := [ids[i] for i in np.flatnonzero(found < 0) if i >= split]:
        raise InputError(
            f"The map has {listing(lacking)}, but neither the table nor the neighbours have. To "
            'study only the areas of the table, give dm.read absent="drop".'
        )
    listed = tuple(area for area, i in zip(areas.listed, found, strict=False) if i >= 0)
    extra, order = unmatched(found, graph.n), found[found >= 0]
    further = tuple(graph.ids[i] for i in extra)
    if outlines is not None:
        _check_on_the_map(further, outlines, request)
        further = ()
    elif further := _absent(further, "in the neighbours", request):
        order = np.r_[order, extra]
    # The neighbours may still have the leading zeros that the table's ids have lost.
    kept = (*listed, *areas.rowless, *further)
    spelt = [_restored(area, graph.ids[i]) for area, i in zip(kept, order, strict=True)]
    coords = None if graph.coords is None else graph.coords[order]
    return Coverage(
        listed, kept[len(listed) :], Graph(graph.adjacency[order][:, order], spelt, coords)
    )


def _restored(area: str, other: str) -> str:
    return with_zeros(area, other) if area == other or match([area], [other])[0] == 0 else area


def _check_on_the_map(further: tuple[str, ...], outlines: Outlines, request: Request) -> None:
    if not further or "drop" in (request.absent, request.unmapped):
        return
    found = match(further, list(outlines.shapes.index))
    if (found < 0).any():
        raise InputError(
            f"Every area needs a shape, but {listing(np.array(further)[found < 0])} can be found "
            "only in the neighbours. Give neighbours of the same areas as the map, or keep only "
            'the areas of the table with dm.read\'s absent="drop".'
        )


def _drop_or_refuse(
    rows: Sequence[str], others: Sequence[str], found: np.ndarray, source: str, request: Request
) -> None:
    if request.unmapped == "refuse":
        raise mismatch(rows, others, found, source, _DROP)
    dropped = [rows[i] or "a row without an id" for i in np.flatnonzero(found < 0).tolist()]
    near = near_matches(dropped, [others[i] for i in unmatched(found, len(others))])
    remark(
        f"Left out, with their cases, because {source} lacks them: "
        f"{plural(len(dropped), 'area')} of the table, {listing(dropped)}."
        + (f" Check that these are not misspellings of each other: {near}." if near else "")
    )


def _absent(areas: tuple[str, ...], place: str, request: Request) -> tuple[str, ...]:
    """The areas without a row that are kept."""
    if not areas:
        return ()
    outcome = {
        "missing": "Each is kept with a missing count, and gets a prediction. If the table omits "
        'areas without cases, give dm.read absent="zero"; if they are outside the study, '
        'absent="drop".',
        "zero": "Each is taken to have had no cases.",
        "drop": "They were left out.",
    }
    table = "The chosen part of the table" if request.where else "The table"
    remark(
        f"{table} has no row for {plural(len(areas), 'area')} {place}: {listing(areas)}. "
        + outcome[request.absent]
        + (_OMITTED if request.censored and request.absent != "drop" else "")
    )
    return () if request.absent == "drop" else areas
