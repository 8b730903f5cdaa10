"""Area data from a table of counts and a map."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from dmtoolkit.areas import parts
from dmtoolkit.areas.columns import called, find
from dmtoolkit.areas.counts import one_exposure
from dmtoolkit.areas.data import AreaData
from dmtoolkit.areas.frames import report_rowless
from dmtoolkit.areas.ids import join_and_extend, unique_ids
from dmtoolkit.areas.numerals import as_cell
from dmtoolkit.errors import InputError
from dmtoolkit.reading import maps
from dmtoolkit.reading.files import FilePath, existing
from dmtoolkit.reading.neighbours.given import given_graph
from dmtoolkit.reading.strata import standardise
from dmtoolkit.reading.tables import read_table
from dmtoolkit.reading.tables.values import typed

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def read(
    table: FilePath | pd.DataFrame,
    map: FilePath | None = None,
    *,
    id: str,
    observed: str,
    expected: str | None = None,
    population: str | None = None,
    trials: str | None = None,
    neighbours: Any = None,
    map_id: str | None = None,
    coords: tuple[str, str] | None = None,
    name: str | None = None,
    strata: str | Sequence[str] | None = None,
    reference_rates: Any = None,
    censored: bool = False,
    rule: str = "queen",
    snap: float | None = None,
    join_islands: bool = False,
    nearest: int | None = None,
    within: float | None = None,
    sheet: str | int | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> AreaData:
    """Read a table of counts, and join it by id to a map or to neighbours.

    `table` is a CSV, TSV, xlsx or Parquet file, a DataFrame, or a map whose attributes hold the
    counts. `map` is a GeoPackage, GeoJSON file or shapefile, and `map_id` its column of ids if that
    is not called `id`. The map's other columns join the table, which wins where both have one of
    the same name. `strata` names the columns of a long table, such as age and sex, over which
    `population` is standardised, at the table's own rates or at `reference_rates`. `sheet`,
    `layer`, `encoding` and `decimal` settle what a file leaves open. The other arguments are
    those of `AreaData`.
    """
    if map is None and map_id is not None:
        raise InputError("map_id= names a column of the map, but there is no map. Give map= too.")
    kind, exposure = one_exposure(expected=expected, population=population, trials=trials)
    strata = [strata] if isinstance(strata, str) else list(strata or ())
    _check_strata(strata, kind, censored, reference_rates)

    areas = None
    if isinstance(table, pd.DataFrame):
        source = "the table"
        frame = table.reset_index(drop=bool(called(table.columns, id)))
    elif maps.is_map(file := existing(table)):
        source = file.name
        shapes = maps.read_map(file, layer if map is None else None, encoding)
        key = find(shapes, id, source).name
        areas = parts.by_area(shapes, id, source, () if strata else (observed, exposure))
        rows = shapes if strata else areas.rename_axis(key).reset_index()
        frame = _typed_attributes(rows, (id, name), decimal)
    else:
        source = file.name
        options: dict[str, Any] = {"sheet": sheet, "encoding": encoding, "decimal": decimal}
        frame = read_table(file, id=id, name=name, long=bool(strata), **options)
    if strata:
        frame = standardise(frame, id, observed, exposure, strata, reference_rates)
        expected, population = "expected", None

    key = find(frame, id, source).name
    ids = listed = unique_ids(frame[key], source)
    if map is not None:
        areas = parts.by_area(maps.read_map(existing(map), layer), map_id or id, existing(map).name)
    if areas is not None:
        ids, order = join_and_extend(listed, tuple(areas.index), "the map")
        frame = _with_map(frame, areas.iloc[order])
        frame[key] = ids
        report_rowless(ids[len(listed) :], "on the map")
        if neighbours is not None and len(ids) > len(listed):
            neighbours = given_graph(neighbours, ids, by_row=False)
    for column in (observed, exposure):
        find(frame, column, source)

    data = AreaData(
        frame,
        id=id,
        observed=observed,
        expected=expected,
        population=population,
        trials=trials,
        neighbours=neighbours,
        coords=coords,
        name=name,
        censored=censored,
        rule=rule,
        snap=snap,
        join_islands=join_islands,
        nearest=nearest,
        within=within,
    )
    data._rowless = data.ids[len(listed) :]
    return data


def peek(
    path: FilePath,
    *,
    id: str | None = None,
    sheet: str | int | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """A file's table as `read` sees it, or a map's attributes."""
    file = existing(path)
    if maps.is_map(file):
        return _typed_attributes(maps.read_map(file, layer, encoding), (id,), decimal)
    return read_table(file, id=id, long=True, sheet=sheet, encoding=encoding, decimal=decimal)


def _check_strata(strata: list[str], kind: str, censored: bool, reference_rates: Any) -> None:
    if reference_rates is not None and not strata:
        raise InputError("reference_rates= gives a rate for each stratum. Give strata= too.")
    if strata and kind != "population":
        raise InputError(f"strata= finds expected counts from population=; got {kind}= instead.")
    if strata and censored:
        raise InputError(
            "censored= takes a bound on an area's whole count, not on one stratum's. Leave it "
            "out, or give a table with a row for each area."
        )


def _typed_attributes(
    areas: "GeoDataFrame", texts: tuple[str | None, ...], decimal: str | None
) -> pd.DataFrame:
    """A map stores numbers as text when their column came from a spreadsheet."""
    table = parts.attributes(areas)
    written = [label for label in table if pd.api.types.is_string_dtype(table[label].dtype)]
    if written:
        table[written] = typed(table[written].astype(object).map(as_cell), texts, decimal, None)
    return table


def _with_map(table: pd.DataFrame, areas: "GeoDataFrame") -> "GeoDataFrame":
    """The table beside the map's rows, of which those beyond the table's get blanks."""
    import geopandas

    areas = areas.reset_index(drop=True)
    plain = [name != "geometry" and kind.name != "geometry" for name, kind in table.dtypes.items()]
    extra = parts.attributes(areas)
    extra = extra[[label for label in extra if not called(table.columns, label)]]
    joined = pd.concat([table.loc[:, plain].reindex(areas.index), extra], axis="columns")
    return geopandas.GeoDataFrame(joined, geometry=areas.geometry.rename("geometry"))
