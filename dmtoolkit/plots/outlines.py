"""Areas as the nested lists of rings that Bokeh draws."""

from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from dmtoolkit.areas import AreaData, Graph
from dmtoolkit.areas.lookup import Areas, graph_of
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError

if TYPE_CHECKING:
    from geopandas import GeoSeries

Coordinates = list[list[list[int]]]  # one area's x or y: by part, ring and point

_DETAIL = 2500  # the map's width over the smallest wiggle that is kept
_SIDE = 1e5  # the longer side of every map, in the units that it is drawn in
WIGGLE = _SIDE / _DETAIL  # by which a drawn outline may stray from the true one
SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2


class Outlines(NamedTuple):
    xs: list[Coordinates]
    ys: list[Coordinates]
    centres: Floats
    aspect: float  # width over height


_drawn: WeakKeyDictionary[Graph, Outlines] = WeakKeyDictionary()


def can_be_drawn(areas: Areas) -> bool:
    return graph_of(areas).coords is not None


def outlines(areas: Areas) -> Outlines:
    """Polygons where there are any, and otherwise a square at each centre."""
    graph, shapes = graph_of(areas), areas.geometry if isinstance(areas, AreaData) else None
    if graph.coords is None:
        raise InputError("These areas have no shapes to draw. Give dm.read a map= or coords=.")
    if shapes is None or (shapes.geom_type == "Point").any():
        return _pack([[[ring]] for ring in _squares(graph.coords)], graph.coords)
    if graph not in _drawn:
        _drawn[graph] = _polygons(shapes)
    return _drawn[graph]


def extent(aspect: float) -> tuple[float, float]:
    """The width and the height of outlines of this aspect. Their corner is at (0, 0)."""
    return _SIDE * min(aspect, 1), _SIDE / max(aspect, 1)


def _squares(centres: Floats) -> Floats:
    from scipy.spatial import KDTree

    gaps = KDTree(centres).query(centres, k=2)[0][:, 1]
    gaps = gaps[(gaps > 0) & np.isfinite(gaps)]
    return centres[:, None] + SQUARE * (np.median(gaps) if len(gaps) else 1)


def _polygons(shapes: "GeoSeries") -> Outlines:
    import shapely

    from dmtoolkit.areas.shapes import on_a_plane

    flat = on_a_plane(shapes).to_numpy()
    left, bottom, right, top = shapely.total_bounds(flat)
    flat = shapely.simplify(flat, max(right - left, top - bottom) / _DETAIL)
    parts, area_of_part = shapely.get_parts(flat, return_index=True)
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    points = shapely.get_coordinates(rings) - (left, bottom)
    ends = np.cumsum(shapely.get_num_coordinates(rings))[:-1]
    by_part: list[list[Floats]] = [[] for _ in parts]
    for part, ring in zip(part_of_ring, np.split(points, ends), strict=True):
        by_part[part].append(ring[:-1])
    by_area: list[list[list[Floats]]] = [[] for _ in flat]
    for area, part_rings in zip(area_of_part, by_part, strict=True):
        by_area[area] += [part_rings] if part_rings else []
    return _pack(by_area, shapely.get_coordinates(shapely.centroid(flat)) - (left, bottom))


def _pack(areas: list[list[list[Floats]]], centres: Floats) -> Outlines:
    points = np.concatenate([ring for parts in areas for rings in parts for ring in rings])
    low, (width, height) = points.min(axis=0), np.ptp(points, axis=0)
    unit = max(width, height) / _SIDE

    # Whole numbers in plain lists make the smallest message, and the fastest to decode.
    def axis(k: int) -> list[Coordinates]:
        return [
            [
                [np.rint((ring[:, k] - low[k]) / unit).astype(int).tolist() for ring in part]
                for part in area
            ]
            for area in areas
        ]

    return Outlines(axis(0), axis(1), (centres - low) / unit, width / height)
