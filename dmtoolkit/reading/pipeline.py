"""`dm.read`: from a table of counts and a map to `AreaData`, in a few named steps."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from dmtoolkit.areas import AreaData, columns
from dmtoolkit.areas.linking import Linking
from dmtoolkit.areas.remarks import recording
from dmtoolkit.errors import InputError
from dmtoolkit.reading import coverage, sources
from dmtoolkit.reading import rows as steps
from dmtoolkit.reading.assembly import assemble
from dmtoolkit.reading.cases import shows_zeros
from dmtoolkit.reading.files import FilePath
from dmtoolkit.reading.neighbours.given import named_graph
from dmtoolkit.reading.request import Request, as_censoring, as_conditions, as_list, one_exposure
from dmtoolkit.reading.rows import Rows
from dmtoolkit.reading.tally import Context, tally


def read(
    table: FilePath | pd.DataFrame,
    map: FilePath | None = None,
    *,
    id: str,
    observed: str,
    expected: str | None = None,
    population: str | None = None,
    trials: str | None = None,
    neighbours: object = None,
    map_id: str | None = None,
    coords: tuple[str, str] | None = None,
    name: str | None = None,
    where: Mapping[str, object] | None = None,
    strata: str | Sequence[str] | None = None,
    reference_rates: object = None,
    censored: bool | tuple[int, int] = False,
    total: int | None = None,
    zero: Iterable[object] | None = None,
    missing: Iterable[object] | None = None,
    absent: str = "missing",
    unmapped: str = "refuse",
    fractional: str = "refuse",
    rule: str = "queen",
    snap: float | None = None,
    join_islands: bool = False,
    nearest: int | None = None,
    within: float | None = None,
    sheet: str | int | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
) -> AreaData:
    """Read a table of counts, and join it by id to a map or to neighbours.

    Start with the files and the three columns. If the table needs more, the error or the warning
    names the argument that settles it.

        dm.read("deaths.csv", map="areas.gpkg", id="code", observed="deaths", population="people")

    Args:
        table: a file such as CSV or xlsx, a DataFrame, or a map whose attributes hold the counts.
        map: a file such as a GeoPackage, GeoJSON or a shapefile. Its other columns join the table.
        id: the column that identifies each area. `map_id` is the map's, if it has another name.
        observed: the column of counts. A blank is a missing count, and its area gets a prediction.
        expected, population, trials: the column that the counts are compared with; give exactly
            one. Expected counts or a population give a Poisson model, and trials a binomial one.
        name: the column of area names. By default, one that is called "name".
        where: the rows to keep, such as {"year": 2021, "sex": ["F", "M"]}.
        strata: the columns, such as age, sex or year, over which an area's rows are added up. With
            a population, expected counts then allow for each area's mix of strata (indirect
            standardisation), at the table's own rates or at `reference_rates`.
        censored: use counts that are hidden for privacy. True reads the range from cells such as
            "<5" and "1-4". A pair such as (1, 9) also gives that range, ends included, to blanks
            and to marks that state none, such as "*" or "Suppressed".
        total: all cases, hidden ones included, if you know them. It sets the overall rate.
        zero, missing: the file's own marks for none and for unknown, such as ["-"] and [-999].
        absent: what a mapped area without a row is: "missing", "zero" cases, or to "drop".
        unmapped: whether to "refuse" or to "drop" a row whose area is not on the map.
        fractional: whether to "refuse" or to "round" counts that are not whole numbers.
        neighbours: a file, a `Graph`, a libpysal object, pairs of ids or a matrix. Without it,
            neighbours are the polygons that touch by `rule` or come within `snap`; or else each
            centre's `nearest` few, or those `within` a distance. Distances are in metres on a map
            with a coordinate system. `join_islands` links each island to its nearest area.
        coords: the two columns that hold the areas' centres. By default the map gives them.
        sheet, layer, encoding, decimal, delimiter: settle what a file leaves open.
    """
    if map is None and map_id is not None:
        raise InputError("map_id= names a column of the map, but there is no map. Give map= too.")
    kind, exposure = one_exposure(expected=expected, population=population, trials=trials)
    request = Request(
        id=id,
        observed=observed,
        kind=kind,
        exposure=exposure,
        name=name,
        where=as_conditions(where),
        strata=as_list(strata),
        reference_rates=reference_rates,
        censored=as_censoring(censored),
        total=total,
        zero=as_list(zero),
        missing=as_list(missing),
        absent=absent,
        unmapped=unmapped,
        fractional=fractional,
    )
    linking = Linking(None, rule, snap, join_islands, nearest, within)
    form = sources.Format(sheet, layer, encoding, decimal, delimiter)

    with recording() as remarks:
        data = _read(table, map, map_id, neighbours, coords, form, linking, request)
    data._remarks = tuple(remarks)
    return data


def _read(
    table: FilePath | pd.DataFrame,
    map: FilePath | None,
    map_id: str | None,
    neighbours: object,
    coords: tuple[str, str] | None,
    form: sources.Format,
    linking: Linking,
    request: Request,
) -> AreaData:
    # 1. Open the table.
    table_form = form if map is None else replace(form, layer=None)
    amounts = request.observed, request.exposure
    source = sources.open_table(table, request.id, request.name, table_form, amounts)

    # 2. Index it by id, and join it to the map.
    everything = steps.indexed_by_id(source, request)
    if map is not None:
        everything = steps.with_map(everything, source, map, map_id, form, request)

    # 3. Keep the rows that were asked for, less any totals.
    chosen = steps.selected(everything, source, request)
    rows = steps.with_checked_ids(steps.without_totals(chosen, neighbours, request), request)

    # 4. Settle which areas there are.
    areas = coverage.on_the_map(rows.ids, rows.outlines, request)
    if neighbours is not None:
        shapes = None if rows.outlines is None else rows.outlines.shapes
        graph = named_graph(neighbours, _named(rows), shapes, _named(everything))
        areas = coverage.among_the_neighbours(areas, graph, rows.outlines, request)

    # 5. Read their counts, add up their strata, and work out what each could expect.
    context = Context(
        prints_zeros=shows_zeros(everything.table, request),
        totals=chosen.table[~chosen.table.index.isin(rows.ids)],
        dropped=rows.table[~rows.table.index.isin(areas.listed)],
        area_totals=rows.area_totals,
    )
    listed = rows.table[rows.table.index.isin(areas.listed)]
    counted = tally(listed, _known_of(areas.rowless, rows, request), context, request)

    # 6. Add the shapes, the centres and the neighbours.
    return assemble(rows, areas, counted, linking, coords, request)


def peek(
    path: FilePath,
    *,
    id: str | None = None,
    sheet: str | int | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
) -> pd.DataFrame:
    """A file's table as `read` first sees it, or a map's attributes."""
    form = sources.Format(sheet, layer, encoding, decimal, delimiter)
    return sources.open_table(path, id, None, form).rows


def _named(rows: Rows) -> tuple[str, ...]:
    return tuple(filter(None, rows.ids))


def _known_of(rowless: tuple[str, ...], rows: Rows, request: Request) -> pd.DataFrame:
    """What the map says about the areas without a row. A count of 0 needs its exposure too."""
    if rows.outlines is None:
        return pd.DataFrame(index=pd.Index(rowless, dtype=object))
    attributes, wanted = rows.outlines.attributes, list(rows.from_map)
    if request.absent == "zero":
        wanted += columns.called(attributes.columns, request.exposure)
    return attributes.loc[list(rowless), list(dict.fromkeys(wanted))]
