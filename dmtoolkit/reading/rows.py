"""Steps 2 and 3 of reading: a table and a map become the rows that are areas, indexed by id."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from dmtoolkit.areas import columns, limits
from dmtoolkit.areas.graph import Graph
from dmtoolkit.areas.ids import as_id
from dmtoolkit.errors import InputError
from dmtoolkit.reading import maps, marks, outlines, plausibility, selecting
from dmtoolkit.reading.files import FilePath, existing
from dmtoolkit.reading.outlines import Outlines
from dmtoolkit.reading.periods import choosing
from dmtoolkit.reading.request import Request, as_list
from dmtoolkit.reading.sources import Format, Source
from dmtoolkit.reading.strata import with_every_stratum, without_unstated_strata
from dmtoolkit.reading.timelines.timeline import Timeline
from dmtoolkit.reading.totals.among_areas import without_area_totals
from dmtoolkit.reading.totals.among_strata import without_margins
from dmtoolkit.reading.totals.named import without_named_totals

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


@dataclass(frozen=True)
class Rows:
    """A table on its way through the steps below, each of which returns a new one."""

    table: pd.DataFrame
    source: str
    outlines: Outlines | None = None
    from_map: tuple[str, ...] = ()  # the table's columns that came from the map
    area_totals: pd.DataFrame | None = None  # with strata, the rows that add up a whole area
    timeline: Timeline | None = None

    @property
    def ids(self) -> tuple[str, ...]:
        return tuple(self.table.index.unique())


def indexed_by_id(source: Source, request: Request) -> Rows:
    """The rows under their ids, with the file's marks for zero and unknown replaced."""
    key = columns.find(source.rows, request.id, source.name)
    codes, distinct = pd.factorize(key)  # a blank gets the code −1, which is the last entry
    ids = pd.Index([*map(as_id, distinct.tolist()), ""], dtype=object)[codes]
    if not len(ids):
        raise InputError(f"At least one area is needed, but {source.name} has none.")
    return Rows(marks.interpreted(source.rows, request).set_axis(ids), source.name)


def with_map(
    rows: Rows,
    source: Source,
    map: FilePath,
    map_id: str | None,
    form: Format,
    request: Request,
) -> Rows:
    """The rows joined to a map: under its spelling of the ids, and beside its other columns."""
    if source.shapes is not None:  # the table is a map too, so its rows may be parts of areas
        rows = _with_own_shapes(rows, source.shapes, replace(request, where={}))
    file = existing(map)
    frame = maps.read_map(file, form.layer, form.encoding, insist=False)
    key = outlines.id_column(frame, map_id or request.id, rows.table.index, file.name)
    frame = outlines.without_namesakes(frame, key, request)
    table, found = outlines.spelt_as_on_the_map(
        rows.table, outlines.outlines_of(frame, key, file.name)
    )
    plausibility.check_names(table, found.attributes, request)
    found = replace(found, attributes=marks.interpreted(found.attributes, request))
    joined = outlines.with_map_columns(table, found.attributes, request)
    return replace(
        rows, table=joined, outlines=found, from_map=tuple(joined.columns[table.shape[1] :])
    )


def selected(rows: Rows, source: Source, request: Request) -> Rows:
    """The rows that `where=` keeps. A condition on a column of the map cuts the map down too."""
    if rows.outlines is None and source.shapes is not None:
        return _with_own_shapes(rows, source.shapes, request)
    on_map = {name: it for name, it in request.where.items() if columns.called(rows.from_map, name)}
    in_table = {name: it for name, it in request.where.items() if name not in on_map}
    table, found = rows.table[selecting.chosen(rows.table, in_table, rows.source)], rows.outlines
    if found is not None and on_map:
        found = found.keeping(selecting.chosen(found.attributes, on_map, found.name))
        table = table[table.index.isin(found.shapes.index[~found.left_out])]
    return replace(rows, table=table, outlines=found)


def without_totals(rows: Rows, neighbours: object, request: Request) -> Rows:
    """The rows that don't add up others: first by their words, then by their arithmetic."""
    for name in (request.observed, request.exposure, *request.strata, *as_list(request.time)):
        columns.find(rows.table, name, rows.source)
    known = None
    if rows.outlines is not None:
        known = set(rows.outlines.shapes.index)
    elif isinstance(neighbours, Graph) and rows.table.index.isin(neighbours.ids).any():
        known = set(neighbours.ids)
    table, area_totals = without_named_totals(rows.table, known or (), rows.source), None
    if len(table) and table.index[0] not in (known or ()):
        table = plausibility.without_a_numbering_row(table, request)
    if request.time is not None and len(table):
        return _without_totals_of_periods(replace(rows, table=table), known, request)
    if request.strata and len(table):
        table = without_unstated_strata(table, request)
        table, area_totals = without_margins(table, with_every_stratum(table, request))
    if len(table):
        table = without_area_totals(table, request, known, rows.source)
    return replace(rows, table=table, area_totals=area_totals)


def _without_totals_of_periods(rows: Rows, known: set[str] | None, request: Request) -> Rows:
    table, timeline = choosing.in_periods(rows.table, request)
    area_totals = None
    if request.strata:
        table = without_unstated_strata(table, request)
        table, area_totals = choosing.without_margins_of_cells(table, timeline, request)
    table = choosing.without_larger_areas(table, timeline, request, known, rows.source)
    return replace(rows, table=table, area_totals=area_totals, timeline=timeline)


def with_checked_ids(rows: Rows, request: Request) -> Rows:
    """Refuse rows without an id, unless they may be dropped, and areas that repeat."""
    table = rows.table
    if request.unmapped == "drop" and rows.outlines is not None:
        table = table[table.index.isin(rows.outlines.areas)]
    if not request.strata and rows.timeline is None and len(table):
        selecting.check_one_row_each(table, request, rows.source)
    elif (table.index == "").any():
        raise InputError(
            f"Every row needs an id, but column {request.id!r} of {rows.source} has blanks. Fill "
            "them in, or remove these rows."
        )
    elif not request.strata and rows.timeline is not None:
        cells = rows.timeline.by_cell(table).drop(columns=rows.timeline.column)
        selecting.check_one_row_each_period(cells, request, rows.source)
    if not len(rows.table):
        raise InputError(f"At least one area is needed, but {rows.source} has none.")
    limits.check_areas(table.index.nunique(), rows.source)
    return rows


def _with_own_shapes(rows: Rows, shapes: "GeoDataFrame", request: Request) -> Rows:
    """For a map that is its own table. It may have a row for each of an area's parts, or years."""
    import geopandas

    table, geometry = rows.table.reset_index(drop=True), shapes.geometry
    wanted = selecting.chosen(table, request.where, rows.source)
    ids = rows.table.index
    # An area that where= leaves out keeps its place, since numbered neighbours count it too.
    placed = wanted | (~ids.isin(ids[wanted]) & ~ids.duplicated())
    frame = geopandas.GeoDataFrame(table.join(geometry), geometry=geometry.name)[placed]
    key = columns.find(table, request.id).name
    is_long = bool(request.strata) or request.time is not None
    is_long = is_long or _repeats_its_shapes(frame, ids[placed], request)
    if is_long:
        frame = frame[~_repeated_shapes(frame, ids[placed])][[key, frame.active_geometry_name]]
    agreeing = () if is_long else (request.observed, request.exposure)
    found = outlines.outlines_of(frame, request.id, rows.source, agreeing)
    found = found.keeping(found.shapes.index.isin(ids[wanted]))
    if is_long:
        return replace(rows, table=rows.table[wanted], outlines=found)
    table = found.attributes[~found.left_out]
    return replace(rows, table=table.assign(**{str(key): table.index}), outlines=found)


def _repeated_shapes(frame: "GeoDataFrame", ids: pd.Index) -> np.ndarray:
    return pd.MultiIndex.from_arrays([ids, frame.geometry.to_wkb()]).duplicated()


def _repeats_its_shapes(frame: "GeoDataFrame", ids: pd.Index, request: Request) -> bool:
    """Whether the rows of an area have the same shape and different counts, as years do."""
    if not ids.has_duplicates or ids[~_repeated_shapes(frame, ids)].has_duplicates:
        return False
    counts = columns.find(frame, request.observed).astype(str)
    return bool((counts.groupby(ids.to_numpy()).nunique() > 1).any())
