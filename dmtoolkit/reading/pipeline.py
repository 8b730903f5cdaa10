"""`dm.read`: from a table of counts and a map to `AreaData`, in a few named steps."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from dmtoolkit.areas import AreaData, columns
from dmtoolkit.areas.data import with_remarks
from dmtoolkit.areas.linking import Linking
from dmtoolkit.areas.remarks import recording
from dmtoolkit.errors import InputError
from dmtoolkit.reading import coverage, sources
from dmtoolkit.reading import rows as steps
from dmtoolkit.reading.assembly import assemble
from dmtoolkit.reading.cases import shows_zeros
from dmtoolkit.reading.files import FilePath
from dmtoolkit.reading.neighbours.given import named_graph
from dmtoolkit.reading.periods.cells import tally_cells
from dmtoolkit.reading.periods.choosing import check_order_of_areas
from dmtoolkit.reading.periods.wide import check_not_wide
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
    time: str | None = None,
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
    r"""Read a table of counts, and join it by id to a map or to a file of neighbours.

    Start with the files and three columns: the ids, the counts, and what to compare the counts
    with. If the table needs more, an error or a warning names the argument that settles it. A
    typical call is::

        data = dm.read(
            "deaths.csv", map="areas.gpkg", id="code",
            observed="deaths", population="people",
        )

    From a population, the expected counts come by indirect standardisation:

    .. math:: E_i = \sum_s N_{is} q_s

    Here :math:`N_{is}` is the population of area i in stratum s, such as an age group, and
    :math:`q_s` is that stratum's reference rate. Without strata there is one rate, the overall one.

    Parameters
    ----------
    table : str, path or pandas.DataFrame
        The counts: a file such as CSV or xlsx, a DataFrame, or a map whose attributes hold them.
    map : str or path, optional
        The areas' shapes: a file such as a GeoPackage, GeoJSON or a shapefile. Its other columns
        join the table.
    id : str
        The column that identifies each area.
    observed : str
        The column of counts. A blank is a missing count, and its area gets a prediction.
    expected : str, optional
        The column of expected counts, for a Poisson model. Give exactly one of `expected`,
        `population` and `trials`.
    population : str, optional
        The column of populations at risk, for a Poisson model. Expected counts follow from them.
    trials : str, optional
        The column of the numbers of trials, such as people tested, for a binomial model.
    time : str, optional
        The column of periods, in a table with a row for each area and period. It may hold years,
        dates, or labels such as "1990–94" and "2020Q1". The rates behind the expected counts are
        those of all periods together, so that any trend stays in the risks.
    neighbours : optional
        Which areas are neighbours: a file, a `Graph`, a libpysal object, pairs of ids, or a
        matrix. By default they are the areas that touch on the map.
    map_id : str, optional
        The map's column of ids, if its name is not the same as the table's.
    coords : pair of str, optional
        The two columns that hold the areas' centres. By default the map gives them.
    name : str, optional
        The column of the areas' names. By default, one that is called "name", or else the ids.
    where : dict, optional
        The rows to keep, such as `{"year": 2021, "sex": ["F", "M"]}`.
    strata : str or list of str, optional
        The columns, such as age group, sex or year, over which an area's rows are added up. With
        a population, the expected counts then allow for each area's mix of strata.
    reference_rates : path, pandas.DataFrame or dict, optional
        Each stratum's rate in a standard population, in cases per person. A table needs the
        strata's columns and one called `rate`. By default, the rates of all your areas together.
    censored : bool or pair of int, default False
        Whether to use counts that are hidden for privacy, and so known only to lie in a range.
        True reads the range from cells such as `<5` and `1-4`. A pair such as `(1, 9)` also gives
        that range, ends included, to blanks and to marks such as `*` or `Suppressed`.
    total : int, optional
        The number of cases in all, hidden ones included, if you know it. It sets the overall rate.
    zero : list, optional
        The file's own marks for no cases, such as `["-"]`.
    missing : list, optional
        The file's own marks for an unknown value, such as `[-999]`.
    absent : {"missing", "zero", "drop"}, default "missing"
        What to do with an area of the map that has no row in the table: predict its risk, give
        it no cases, or leave it out.
    unmapped : {"refuse", "drop"}, default "refuse"
        What to do with a row whose area is not on the map.
    fractional : {"refuse", "round"}, default "refuse"
        What to do with counts that are not whole numbers.
    rule : {"queen", "rook"}, default "queen"
        Whether neighbours need share only a point (queen), or a stretch of border (rook).
    snap : float, optional
        Polygons up to this far apart count as touching, which closes gaps in a badly drawn map.
        It is in metres on a map with a coordinate reference system.
    join_islands : bool, default False
        Whether to link each area that has no neighbours to its nearest area.
    nearest : int, optional
        Instead of by touching, link each area to this many of the nearest centres.
    within : float, optional
        Instead of by touching, link all centres up to this far apart. Like `snap`, it is in
        metres on a map with a coordinate reference system.
    sheet : str or int, optional
        The sheet to read, in a workbook that has several.
    layer : str, optional
        The layer to read, in a map that has several.
    encoding : str, optional
        The file's text encoding, such as `"cp1252"`. By default it is worked out from the file.
    decimal : str, optional
        The decimal mark, `"."` or `","`. By default it is worked out from the file.
    delimiter : str, optional
        What separates the columns, such as `";"`. By default it is worked out from the file.

    Returns
    -------
    AreaData
        Print it, and check its numbers of areas and of cases against your source.

    Raises
    ------
    InputError
        If the files can't be used as they are. The message says what to do.

    Warns
    -----
    InputWarning
        For whatever was left out, repaired or assumed.

    Examples
    --------
    Two areas have 400 people each, but the second is older, and so expects more cases.

    >>> import pandas as pd
    >>> import dmtoolkit as dm
    >>> table = pd.DataFrame(
    ...     {
    ...         "area": ["a", "a", "b", "b"],
    ...         "age": ["young", "old", "young", "old"],
    ...         "cases": [3, 12, 1, 28],
    ...         "people": [300, 100, 100, 300],
    ...     }
    ... )
    >>> data = dm.read(table, id="area", observed="cases", population="people", strata="age")
    >>> data.observed, data.expected
    (array([15., 29.]), array([13., 31.]))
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
        time=time,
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
    return with_remarks(data, remarks)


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
    check_not_wide(source.rows, request, source.name)

    # 2. Index it by id, and join it to the map.
    everything = steps.indexed_by_id(source, request)
    if map is not None:
        everything = steps.with_map(everything, source, map, map_id, form, request)

    # 3. Keep the rows that were asked for, less any totals, and put their periods in order.
    chosen = steps.selected(everything, source, request)
    rows = steps.with_checked_ids(steps.without_totals(chosen, neighbours, request), request)

    # 4. Settle which areas there are.
    areas = coverage.on_the_map(rows.ids, rows.outlines, request)
    if neighbours is not None:
        shapes = None if rows.outlines is None else rows.outlines.shapes
        graph = named_graph(neighbours, _named(rows), shapes, _named(everything))
        if rows.timeline is not None and shapes is None:
            check_order_of_areas(rows.table, rows.timeline, graph.ids)
        areas = coverage.among_the_neighbours(areas, graph, rows.outlines, request)

    # 5. Read their counts, add up their strata, and work out what each could expect.
    context = Context(
        prints_zeros=shows_zeros(everything.table, request),
        totals=chosen.table[~chosen.table.index.isin(rows.ids)],
        dropped=rows.table[~rows.table.index.isin(areas.listed)],
        area_totals=rows.area_totals,
    )
    listed = rows.table[rows.table.index.isin(areas.listed)]
    unlisted = _known_of(areas.rowless, rows, request)
    if rows.timeline is None:
        counted = tally(listed, unlisted, context, request)
    else:
        counted = tally_cells(listed, unlisted, rows.timeline, context, request)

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
