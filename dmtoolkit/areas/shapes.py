"""Neighbours and centres from a map's geometry. The GIS libraries load on first use."""

from typing import TYPE_CHECKING

import numpy as np

from dmtoolkit.areas.ids import listing
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.errors import InputError

if TYPE_CHECKING:
    from geopandas import GeoSeries

WORLD_PROJECTIONS = ("Mercator", "Popular Visualisation", "Equidistant Cylindrical")


def check_rule(rule: str) -> None:
    if rule not in ("queen", "rook"):
        raise InputError(
            f"rule must be 'queen' (a shared point) or 'rook' (a shared side); got {rule!r}."
        )


def are_polygons(shapes: "GeoSeries") -> bool:
    return bool(shapes.geom_type.isin(["Polygon", "MultiPolygon"]).all())


def repaired(shapes: "GeoSeries") -> "GeoSeries":
    """Valid shapes, refusing areas that have none. The shapes are indexed by id."""
    import shapely

    shapes = shapes.copy()
    if (broken := ~shapes.is_valid & ~shapes.isna()).any():
        if not np.isfinite(shapely.get_coordinates(shapes[broken].to_numpy())).all():
            raise InputError(
                f"Coordinates must be finite, but some of {listing(shapes.index[broken])} are "
                "not. Repair the map."
            )
        remark(f"The invalid outlines of {listing(shapes.index[broken])} were repaired.")
        shapes[broken] = shapely.make_valid(shapes[broken].to_numpy())
    # Clipping and repair leave stray lines and points beside an area's polygons.
    for i in np.flatnonzero(shapes.geom_type == "GeometryCollection"):
        parts = shapely.get_parts(shapes.iloc[i])
        shapes.iloc[i] = shapely.union_all(parts[shapely.get_dimensions(parts) == 2])
    if (absent := shapes.isna() | shapes.is_empty).any():
        raise InputError(
            f"Every area needs a shape, but the map has none for {listing(shapes.index[absent])}. "
            "Repair the map, or remove these areas."
        )
    return shapes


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


def sliver(polygons: np.ndarray) -> float:
    """The width under which a gap is more likely a slip than a strait."""
    import shapely

    return 0.005 * float(np.sqrt(np.median(shapely.area(polygons))))


def centres(shapes: "GeoSeries") -> tuple[Floats, float]:
    """Each shape's centroid on a plane, and its unit: 1000 (metres) with a CRS, else 1."""
    flat = on_a_plane(shapes)
    unit = 1 if flat.crs is None else flat.crs.axis_info[0].unit_conversion_factor / 1000
    return flat.centroid.get_coordinates().to_numpy() * unit, 1 if flat.crs is None else 1000


def on_a_plane(shapes: "GeoSeries") -> "GeoSeries":
    """The shapes in true proportions, with no CRS unless theirs can be believed."""
    if not _has_real_crs(shapes):
        return shapes.set_crs(None, allow_override=True)
    if shapes.crs.is_geographic or _is_stretched(shapes):
        return _flattened(shapes.to_crs(4326))
    return shapes


def _has_real_crs(shapes: "GeoSeries") -> bool:
    # A GeoPackage without a CRS names a placeholder, and GeoJSON is assumed to be in degrees.
    if shapes.crs is None or shapes.crs.name.startswith("Undefined"):
        return False
    if shapes.crs.is_geographic and np.any(np.abs(shapes.total_bounds) > [361, 91, 361, 91]):
        remark(
            "The map's CRS is in degrees, but its coordinates are too large for that, so distances "
            "are in the map's own units. For kilometres, save the map with its real CRS."
        )
        return False
    return True


def _is_stretched(shapes: "GeoSeries") -> bool:
    """Whether the projection is a world one, as on web maps, whose metres hold at the equator."""
    operation = shapes.crs.coordinate_operation
    return operation is not None and operation.method_name.startswith(WORLD_PROJECTIONS)


def _flattened(shapes: "GeoSeries") -> "GeoSeries":
    """Shapes in degrees, projected so that distances from the middle of the map are true."""
    longitude, latitude = shapes.get_coordinates().to_numpy().T
    # A circular mean, because a map may straddle the 180th meridian.
    middle = np.angle(np.exp(1j * np.radians(longitude)).mean(), deg=True)
    return shapes.to_crs(f"+proj=aeqd +lon_0={middle} +lat_0={latitude.mean()} +datum=WGS84")
