"""Neighbours and centres from a map's geometry. The GIS libraries load on first use."""

from typing import TYPE_CHECKING

import numpy as np

from dmtoolkit.areas.ids import listing
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.errors import InputError

if TYPE_CHECKING:
    from geopandas import GeoSeries


def check_rule(rule: str) -> None:
    if rule not in ("queen", "rook"):
        raise InputError(
            f"rule must be 'queen' (a shared point) or 'rook' (a shared side); got {rule!r}."
        )


def are_polygons(shapes: "GeoSeries") -> bool:
    return bool(shapes.geom_type.isin(["Polygon", "MultiPolygon"]).all())


def check_shapes(shapes: "GeoSeries") -> None:
    """Refuse areas that have no shape. The shapes are indexed by id."""
    if (absent := shapes.isna() | shapes.is_empty).any():
        raise InputError(
            f"Every area needs a shape, but the map has none for {listing(shapes.index[absent])}. "
            "Repair the map, or remove these areas."
        )


def touching(shapes: "GeoSeries", rule: str) -> tuple[Integers, Integers]:
    """The positions of each pair of polygons that share a point (queen) or more (rook)."""
    import shapely

    check_rule(rule)
    if not are_polygons(shapes):
        raise InputError(
            f"Neighbours are found from polygons, but the map holds "
            f"{listing(shapes.geom_type.unique())}. Use a map of polygons, or give neighbours=."
        )
    # Not by shared vertices, which misses a corner that meets the middle of a side.
    polygons = shapely.make_valid(shapes.to_numpy())
    first, second = shapely.STRtree(polygons).query(polygons, predicate="intersects")
    first, second = first[first < second], second[first < second]
    if rule == "queen":
        return first, second
    side = shapely.length(shapely.intersection(polygons[first], polygons[second])) > 0
    return first[side], second[side]


def centres(shapes: "GeoSeries") -> Floats:
    """Each shape's centroid on a plane: in kilometres if the map has a CRS, else in its units."""
    kilometres = 1.0
    if shapes.crs is not None:
        # Web maps' metres are true only at the equator.
        if "Mercator" in _projection(shapes) and "Transverse" not in _projection(shapes):
            shapes = shapes.to_crs(4326)
        if shapes.crs.is_geographic:
            shapes = _flattened(shapes.to_crs(4326))
        kilometres = shapes.crs.axis_info[0].unit_conversion_factor / 1000
    return shapes.centroid.get_coordinates().to_numpy() * kilometres


def _projection(shapes: "GeoSeries") -> str:
    """The projection's method, if it is one that is used far from where it is true."""
    operation = shapes.crs.coordinate_operation
    return "" if operation is None or "Oblique" in operation.method_name else operation.method_name


def _flattened(shapes: "GeoSeries") -> "GeoSeries":
    """Shapes in degrees, projected so that distances from the middle of the map are true."""
    longitude, latitude = shapes.get_coordinates().to_numpy().T
    if not np.all(np.abs(latitude) <= 90.001):
        raise InputError(
            "The map's CRS is in degrees, but its coordinates are not latitudes and longitudes. "
            "Give it its real CRS, with GeoDataFrame.set_crs(..., allow_override=True)."
        )
    # A circular mean, because a map may straddle the 180th meridian.
    middle = np.angle(np.exp(1j * np.radians(longitude)).mean(), deg=True)
    return shapes.to_crs(f"+proj=aeqd +lon_0={middle} +lat_0={latitude.mean()} +datum=WGS84")
