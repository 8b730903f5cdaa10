"""Area data from a table of counts and a map."""

from typing import Any

import pandas as pd

from dmtoolkit.areas.columns import find
from dmtoolkit.areas.data import AreaData
from dmtoolkit.areas.files import FilePath
from dmtoolkit.areas.ids import unique_ids
from dmtoolkit.areas.maps import read_map
from dmtoolkit.areas.tables import read_table
from dmtoolkit.errors import InputError


def read(
    table: FilePath,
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
) -> AreaData:
    """Read a CSV table with a row for each area, and join it by id to a map or to neighbours.

    `map` is a GeoPackage, GeoJSON file or shapefile, and `map_id` its column of ids if that is
    not called `id`. The map's other columns join the table, which wins where both have one of the
    same name. A blank count is missing. The other arguments are those of `AreaData`.
    """
    if map is None and map_id is not None:
        raise InputError("map_id= names a column of the map, but there is no map. Give map= too.")
    frame = read_table(table, text_columns=(id, name))
    ids = unique_ids(find(frame, id, str(table)), str(table))
    if totals := [area for area in ids if area.casefold() in ("total", "totals", "grand total")]:
        raise InputError(
            f"Each row must be one area, but {table} has a row {totals[0]!r}. Remove it."
        )
    if map is not None:
        frame = _with_map(frame, read_map(map, map_id or id, ids).reset_index(drop=True))
    return AreaData(
        frame,
        id=id,
        observed=observed,
        expected=expected,
        population=population,
        trials=trials,
        neighbours=neighbours,
        coords=coords,
        name=name,
    )


def _with_map(table: pd.DataFrame, areas: Any) -> pd.DataFrame:
    import geopandas

    table = table.drop(columns=areas.active_geometry_name, errors="ignore")
    extra = areas.drop(columns=table.columns, errors="ignore")
    return geopandas.GeoDataFrame(pd.concat([table, extra], axis="columns"), geometry="geometry")


def peek(path: FilePath, **options: Any) -> pd.DataFrame:
    """The cleaned table in a file."""
    return read_table(path, text_columns=())
