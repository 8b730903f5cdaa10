"""A frame of areas as a table and shapes, both indexed by id."""

from typing import TYPE_CHECKING

import pandas as pd

from dmtoolkit.areas import columns, limits, parts, shapes
from dmtoolkit.areas.ids import as_id, folded, listing, plural, unique_ids
from dmtoolkit.areas.remarks import remark
from dmtoolkit.errors import InputError

if TYPE_CHECKING:
    from geopandas import GeoSeries


def report_rowless(areas: tuple[str, ...], where: str) -> None:
    if areas:
        remark(
            f"The table has no row for {plural(len(areas), 'area')} {where}: {listing(areas)}. "
            "Each is kept with a missing count. If it had no cases, give it a row with 0."
        )


def extended(
    table: pd.DataFrame, geometry: "GeoSeries | None", ids: tuple[str, ...]
) -> tuple[pd.DataFrame, "GeoSeries | None"]:
    """The table and the shapes under the neighbours' ids, with blank rows for further areas."""
    extra, index = ids[len(table) :], pd.Index(ids, name=table.index.name)
    if extra and geometry is not None:
        raise InputError(
            f"Every area needs a shape, but {listing(extra)} can be found only in the neighbours. "
            "Give neighbours of the same areas as the map."
        )
    report_rowless(extra, "in the neighbours")
    table = table.set_axis(index[: len(table)]).reindex(index)
    return table, None if geometry is None else geometry.set_axis(index)


def split(
    frame: pd.DataFrame, id: str, agreeing: tuple[str, ...]
) -> tuple[pd.DataFrame, "GeoSeries | None"]:
    """The frame's plain columns and its shapes, both indexed by id."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"AreaData takes a DataFrame or a GeoDataFrame; got {type(frame).__name__}. "
            "For a file, use dm.read."
        )
    limits.check_areas(len(frame), "the table")
    mapped = getattr(frame, "active_geometry_name", None) is not None
    if not columns.called(frame.columns, id) and columns.called(frame.index.names, id):
        frame = frame.reset_index()
    key = columns.find(frame, id)
    if mapped:
        frame = parts.by_area(frame, id, "the map", agreeing).rename_axis(key.name)
    else:
        frame = frame.set_axis(pd.Index(unique_ids(key, "the table"), name=key.name))
    plain = [name != key.name and dtype.name != "geometry" for name, dtype in frame.dtypes.items()]
    table = pd.DataFrame(frame.loc[:, plain]).copy()
    return table, shapes.repaired(frame.geometry) if mapped else None


def area_names(table: pd.DataFrame, name: str | None) -> tuple[str, ...]:
    """Each area's name, or its id where it has none."""
    if name is None:
        name = next((column for column in table if folded(column) == "name"), None)
    if name is None or folded(name) == folded(table.index.name):
        return tuple(table.index)
    return tuple(as_id(value) or area for area, value in columns.find(table, name).items())
