"""A map with one row for each area, where its file has a row for each of an area's parts."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from dmtoolkit.areas.columns import called, find
from dmtoolkit.areas.ids import as_id, listing, plural, unique_ids
from dmtoolkit.areas.remarks import remark
from dmtoolkit.errors import InputError

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def attributes(frame: "GeoDataFrame") -> pd.DataFrame:
    return pd.DataFrame(frame.drop(columns=frame.active_geometry_name))


def by_area(
    frame: "GeoDataFrame", key: str, name: str, agreeing: Sequence[str | None] = ()
) -> "GeoDataFrame":
    """One row for each area, indexed by id. The parts of an area must share `agreeing` columns."""
    column = find(frame, key, name)
    ids = pd.Index([as_id(value) for value in column.tolist()])
    frame = frame.drop(columns=column.name).set_axis(ids)
    if ids.has_duplicates and "" not in ids:
        frame = _merged(frame, name, agreeing)
    unique_ids(frame.index, name)
    return frame


def _merged(frame: "GeoDataFrame", name: str, agreeing: Sequence[str | None]) -> "GeoDataFrame":
    import shapely

    parts = frame[frame.index.duplicated(keep=False)]
    differing = attributes(parts).astype(str).groupby(level=0).nunique() > 1
    for label in [label for wanted in agreeing if wanted for label in called(differing, wanted)]:
        if differing[label].any():
            raise InputError(
                f"Rows with the same id are parts of one area, but in {name} those of "
                f"{listing(differing.index[differing[label]])} differ in {label!r}. Give each "
                "part the whole area's value, or give the parts their own ids."
            )
    merged = frame[~frame.index.duplicated()].copy()
    for area, shapes in parts.geometry.groupby(level=0):
        whole = shapely.union_all(shapely.make_valid(shapes.to_numpy()))
        merged.loc[area, merged.active_geometry_name] = whole
    # A value that differs between the parts is not the area's.
    for label in differing.columns[differing.any()]:
        merged[label] = merged[label].mask(merged.index.isin(differing.index[differing[label]]))
    remark(
        f"{name} has several rows for {plural(len(differing), 'area')}, whose shapes were "
        f"merged: {listing(differing.index)}. If they are different places with one name, join by "
        "a code instead, or keep one of them with where= on a column of the map."
    )
    return merged
