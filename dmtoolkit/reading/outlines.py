"""The map with one row for each area, and the table's ids spelt as the map spells them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from dmtoolkit.areas import columns, parts
from dmtoolkit.areas.ids import as_id, listing, loose, match, plural, with_zeros
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Mask
from dmtoolkit.errors import InputError
from dmtoolkit.reading.levels import levels
from dmtoolkit.reading.request import Request
from dmtoolkit.reading.spellings import match_official

if TYPE_CHECKING:
    from geopandas import GeoDataFrame, GeoSeries

_SAMPLE = 200


@dataclass(frozen=True)
class Outlines:
    """A whole map in its file's order, which numbered neighbours may follow. Indexed by id."""

    name: str
    shapes: "GeoSeries"
    attributes: pd.DataFrame
    left_out: Mask  # by where=, or for want of an id

    @cached_property
    def shapeless(self) -> pd.Index:
        lacking = (self.shapes.isna() | self.shapes.is_empty).to_numpy()
        return self.shapes.index[lacking & ~self.left_out]

    @cached_property
    def areas(self) -> pd.Index:
        """The ids of the areas that can be used."""
        return self.shapes.index[~self.left_out].difference(self.shapeless, sort=False)

    def keeping(self, keep: Mask) -> "Outlines":
        return replace(self, left_out=self.left_out | ~keep)


def outlines_of(
    frame: "GeoDataFrame", key: str, name: str, agreeing: tuple[str, ...] = ()
) -> Outlines:
    """From a map's rows. Those of one area are merged, and must share the `agreeing` columns."""
    column = columns.find(frame, key, name)
    ids = np.array([as_id(value) for value in column.tolist()], dtype=object)
    nameless = [f"(row {i + 1} of {name})" for i in np.flatnonzero(ids == "")]
    if nameless and len(nameless) < len(ids):
        remark(
            f"{plural(len(nameless), 'row')} of {name} had no id in column {column.name!r}, as is "
            "usual for lakes and the like. Such rows were left out."
        )
        ids[ids == ""] = nameless
    frame = frame.copy()
    frame[column.name] = ids
    areas = parts.by_area(frame, key, name, agreeing)
    return Outlines(name, areas.geometry, parts.attributes(areas), areas.index.isin(nameless))


def without_namesakes(frame: "GeoDataFrame", key: str, request: Request) -> "GeoDataFrame":
    """Set apart the shapes that `where=` rules out, if they share an id with one that it keeps.

    Many states have a Lee County. Each shape stays in its place, for numbered neighbours to count.
    """
    column, wanted = columns.find(frame, key), np.ones(len(frame), dtype=bool)
    for name, values in request.where.items():
        if columns.called(frame.columns, name):
            wanted &= levels(columns.find(frame, name)).isin(levels(pd.Series(values))).to_numpy()
    namesakes = np.flatnonzero(~wanted & column.isin(column[wanted]))
    if not len(namesakes):
        return frame
    frame, ids = frame.copy(), column.to_numpy(dtype=object, copy=True)
    ids[namesakes] = [f"{as_id(ids[i])} (row {i + 1})" for i in namesakes]
    frame[column.name] = ids
    return frame


def id_column(frame: "GeoDataFrame", key: str, ids: pd.Index, name: str) -> str:
    """The map's column of ids, or a refusal that names the one which holds the table's."""
    if columns.called(frame.columns, key):
        return key
    attributes = parts.attributes(frame)
    raise InputError(
        f"The map {name} has no column {key!r}; its columns are "
        f"{listing(attributes.columns, limit=20)}. "
        + (better_column(attributes, ids) or "Name the one that holds the ids with map_id=.")
    )


def better_column(attributes: pd.DataFrame, ids: pd.Index) -> str:
    """A sentence that names the map's column in which most of these ids are, if there is one."""
    sample, best, most = list(ids.unique()[:_SAMPLE]), None, 0
    for name, column in attributes.items():
        values = list(dict.fromkeys(filter(None, map(as_id, column.tolist()))))
        if 2 * len(values) > len(column) and sample:
            hits = int((match_official(sample, values) >= 0).sum())
            if 2 * hits > min(len(sample), len(values)) and hits > most:
                best, most = name, hits
    return (
        "" if best is None else f"The table's ids are in its column {best!r}: give map_id={best!r}."
    )


def spelt_as_on_the_map(table: pd.DataFrame, outlines: Outlines) -> tuple[pd.DataFrame, Outlines]:
    """Both under one spelling of each id.

    That is the table's where they differ only in case or spaces, and otherwise the map's.
    """
    ids, mapped = [area for area in table.index.unique() if area], list(outlines.shapes.index)
    plainly = match(ids, mapped)
    found = plainly if (plainly >= 0).all() else match_official(ids, mapped)
    spelling, respelt = {}, []
    for area, position in zip(ids, found.tolist(), strict=True):
        if position >= 0:
            own = mapped[position]
            alike = area == own or loose(area) == loose(own)
            spelling[area] = mapped[position] = with_zeros(area, own) if alike else own
            respelt += [] if alike else [(area, own)]
    if respelt:
        examples = "; ".join(f"{listing(it[:1])} is {listing(it[1:])}" for it in respelt[:3])
        remark(
            f"The table and the map write {plural(len(respelt), 'id')} differently, and they were "
            f"matched like this: {examples}. Results use the map's ids."
        )
    index = pd.Index(mapped)
    outlines = replace(
        outlines,
        shapes=outlines.shapes.set_axis(index),
        attributes=outlines.attributes.set_axis(index),
    )
    return table.set_axis(table.index.map(lambda area: spelling.get(area, area))), outlines


def with_map_columns(
    table: pd.DataFrame, attributes: pd.DataFrame, request: Request
) -> pd.DataFrame:
    """The table beside the map's other columns. Where both have a column, the table's is kept."""
    extra = [label for label in attributes if not columns.called(table.columns, label)]
    if request.strata and columns.called(extra, request.exposure):
        raise InputError(
            f"With strata=, each row needs its own {request.kind}, but column "
            f"{request.exposure!r} is only on the map, with one value for each area. Put it in "
            "the table, or keep one row for each area with where=."
        )
    return pd.concat([table, attributes[extra].reindex(table.index)], axis="columns")
