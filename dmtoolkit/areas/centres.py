"""Where each area is, as one point on a plane."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from dmtoolkit.areas import columns, coordinates, degrees, shapes
from dmtoolkit.areas.ids import listing
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError

if TYPE_CHECKING:
    from geopandas import GeoSeries

# So few areas on top of one another do no harm, unless their neighbours come from the centres.
_HARMLESS_SHARE = 0.02


@dataclass(frozen=True)
class Centres:
    """`points` on a plane, whose `unit` is 1000 (metres) for kilometres and 1 if it is unknown.

    `in_degrees` holds the longitudes and latitudes, where no CRS stated that they were such.
    """

    points: Floats
    unit: float = 1
    in_degrees: Floats | None = None


def of_map(geometry: "GeoSeries", within: float | None = None) -> Centres:
    """Each shape's centroid: in kilometres, unless the map's units are unknown."""
    import shapely

    own = shapely.get_coordinates(shapely.centroid(geometry.to_numpy()))
    unknown = np.zeros(len(own), dtype=bool)
    if shapes.are_points(geometry):
        unknown = coordinates.stand_ins(own)
        coordinates.report_stand_ins(own, unknown, geometry.index)
    # A ring and the area inside it may share a centre, but they differ in size.
    places = np.c_[own, shapely.area(geometry.to_numpy())]
    coordinates.report_shared_places(places[~unknown], geometry.index[~unknown])

    has_crs = shapes.has_real_crs(geometry)
    if not has_crs and (shapes.seem_in_degrees(geometry) or degrees.are_implied(own, within)):
        remark(
            "The map's coordinates look like longitude and latitude, though it has no coordinate "
            "reference system (CRS) that says so. They were taken as such, and distances between "
            "centres are in kilometres. If that is wrong, save the map with its real CRS."
        )
        return Centres(_in_kilometres(shapes.as_degrees(geometry)), 1000, own)
    if has_crs:
        return Centres(_in_kilometres(geometry), 1000)
    if geometry.crs is not None and geometry.crs.is_geographic and not shapes.fit_degrees(geometry):
        remark(
            "The map's CRS is in degrees, but its coordinates are too large for that, so distances "
            "are in the map's own units. For kilometres, save the map with its real CRS."
        )
    return Centres(own)


def of_columns(
    column: Callable[[str], pd.Series],
    coords: tuple[str, str],
    geometry: "GeoSeries | None",
    within: float | None,
    linked: bool,
) -> Centres:
    """The centres in two columns: as they are, or in kilometres if they are clearly degrees.

    The areas are `linked` if their neighbours were given, and so don't depend on the centres.
    """
    if not isinstance(coords, tuple | list) or len(coords) != 2:
        raise InputError(f"coords must name two columns, as in ('x', 'y'); got {coords!r}.")
    points = np.column_stack([columns.numbers(column(name)) for name in coords])
    ids = column(coords[0]).index
    unknown = coordinates.stand_ins(points)
    known = points[~unknown]
    order = _order_of_degrees(known, coords, geometry, within)
    if order is not None and not degrees.are_possible(points[:, order]):
        raise InputError(
            f"{coordinates.stand_in_facts(points, unknown, ids)} That is no longitude and "
            f"latitude. Fill in the real values of {listing(coords)}, or remove these areas."
        )
    coordinates.report_stand_ins(points, unknown, ids)
    coordinates.report_copied_column(known, coords)
    coordinates.report_shared_places(known, ids[~unknown], _HARMLESS_SHARE if linked else 0)
    if order is not None:
        return _from_degrees(points[:, order], coords[order[0]], coords[order[1]])
    if degrees.are_likely(known) or degrees.are_likely(known[:, ::-1]):
        remark(
            f"The coordinates {listing(coords)} were taken to be on a plane, but they look like "
            "degrees, which are shorter from east to west than from north to south. If they are "
            "degrees, call the columns 'longitude' and 'latitude' to get true distances."
        )
    return Centres(points)


def _order_of_degrees(
    points: Floats, names: tuple[str, str], geometry: "GeoSeries | None", within: float | None
) -> list[int] | None:
    """Which columns are longitude and latitude: by their names, the map, or `within`."""
    named = degrees.order_by_name(*names)
    first = named or [0, 1]
    possible = [order for order in (first, first[::-1]) if degrees.are_possible(points[:, order])]
    if geometry is not None:
        for order in possible:
            if shapes.surround(geometry, points[:, order]):
                return order
    for order in possible:
        if named or degrees.are_implied(points[:, order], within):
            return order
    return None


def _from_degrees(points: Floats, longitude: str, latitude: str) -> Centres:
    from geopandas import GeoSeries

    remark(
        f"Column {longitude!r} was taken as longitude and {latitude!r} as latitude, in degrees. "
        "They were projected onto a plane, so distances between centres are in kilometres."
    )
    return Centres(_in_kilometres(GeoSeries.from_xy(*points.T, crs=4326)), 1000, points)


def _in_kilometres(geometry: "GeoSeries") -> Floats:
    flat = shapes.on_a_plane(geometry)
    return flat.centroid.get_coordinates().to_numpy() * (shapes.metres_in_unit(flat) / 1000)
