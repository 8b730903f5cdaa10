"""A map's shapes: their repair, and their place on a plane. The GIS libraries load on first use."""

from typing import TYPE_CHECKING

import numpy as np

from dmtoolkit.areas import degrees
from dmtoolkit.areas.ids import listing
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Floats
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


def are_points(shapes: "GeoSeries") -> bool:
    return bool(shapes.geom_type.isin(["Point", "MultiPoint"]).all())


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


def on_a_plane(shapes: "GeoSeries") -> "GeoSeries":
    """The shapes in true proportions, with no CRS unless theirs can be believed."""
    if seem_in_degrees(shapes):
        return _flattened(as_degrees(shapes)).set_crs(None, allow_override=True)
    if not has_real_crs(shapes):
        return shapes.set_crs(None, allow_override=True)
    if shapes.crs.is_geographic or _is_stretched(shapes):
        return _flattened(shapes.to_crs(4326))
    return shapes


def metres_in_unit(flat: "GeoSeries") -> float:
    """The length of one unit of shapes that are on a plane; 1 where it is unknown."""
    return 1.0 if flat.crs is None else flat.crs.axis_info[0].unit_conversion_factor


def has_real_crs(shapes: "GeoSeries") -> bool:
    """Whether the shapes state a coordinate reference system that fits their coordinates."""
    # A GeoPackage without a CRS names a placeholder, and GeoJSON is assumed to be in degrees.
    if shapes.crs is None or shapes.crs.name.startswith("Undefined"):
        return False
    if shapes.crs.is_geographic:
        return fit_degrees(shapes)
    return not degrees.are_likely(corners(shapes))


def fit_degrees(shapes: "GeoSeries") -> bool:
    return not np.any(np.abs(shapes.total_bounds) > [361, 91, 361, 91])


def seem_in_degrees(shapes: "GeoSeries") -> bool:
    """Whether the coordinates look like longitude and latitude, though no CRS says so."""
    return not has_real_crs(shapes) and degrees.are_likely(corners(shapes))


def as_degrees(shapes: "GeoSeries") -> "GeoSeries":
    return shapes.set_crs(4326, allow_override=True)


def corners(shapes: "GeoSeries") -> Floats:
    """The lower left and upper right corners of each shape's bounding box, as rows."""
    points = shapes.bounds.to_numpy().reshape(-1, 2)
    return points[np.isfinite(points).all(axis=1)]


def surround(shapes: "GeoSeries", points: Floats) -> bool:
    """Whether these points, read as longitude and latitude, fall on the map or close to it."""
    if seem_in_degrees(shapes):
        shapes = as_degrees(shapes)
    if not has_real_crs(shapes) or not (shapes.crs.is_geographic or shapes.crs.is_projected):
        return False
    low, high = shapes.envelope.to_crs(4326).total_bounds.reshape(2, 2)
    margin = 0.1 * (high - low).max()
    return bool(((points >= low - margin) & (points <= high + margin)).all())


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
