"""Neighbours from where the areas are: contiguity, gaps, distances and nearest areas."""

from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from dmtoolkit.areas import limits, shapes
from dmtoolkit.areas.edges import from_positions
from dmtoolkit.areas.ids import listing
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.errors import InputError

if TYPE_CHECKING:
    from geopandas import GeoSeries

# A gap under this share of a typical area's width is more likely a slip than a strait.
_SLIVER = 0.005
# Distances this close are tied. Tied areas all count, so that row order decides nothing.
_TIE = 1 + 1e-9


def check_distance(name: str, value: object) -> None:
    if value is not None and not (isinstance(value, Real) and 0 <= float(value) < np.inf):
        raise InputError(f"{name} must be a distance, 0 or more; got {value!r}.")


def contiguity(polygons: "GeoSeries", rule: str, snap: float | None) -> sparse.csr_array:
    """Polygons that touch, or come within `snap`. Warns of gaps that cut the map apart."""
    adjacency = from_positions(*shapes.touching(polygons, rule), len(polygons))
    if not snap and connected_components(adjacency)[0] == 1:
        return adjacency
    flat = shapes.on_a_plane(polygons)
    unit = 1 if flat.crs is None else flat.crs.axis_info[0].unit_conversion_factor
    if snap:
        near = _across_gaps(flat.make_valid().to_numpy(), snap / unit, rule)
        adjacency = (adjacency + from_positions(*near, len(flat))).sign()
    _report_gaps(flat, adjacency, unit)
    return adjacency


def nearest_centres(centres: Floats, k: int) -> sparse.csr_array:
    """Pairs of which either is among the other's k nearest."""
    from scipy.spatial import KDTree

    if not isinstance(k, int | np.integer) or not 1 <= k < len(centres):
        raise InputError(f"nearest must be a whole number from 1 to {len(centres) - 1}; got {k!r}.")
    limits.check_links(k * len(centres))
    reach = KDTree(centres).query(centres, k=[k + 1])[0][:, 0]
    return _in_reach(centres, np.arange(len(centres)), reach)


def centres_within(centres: Floats, distance: float) -> sparse.csr_array:
    adjacency = _in_reach(centres, np.arange(len(centres)), np.full(len(centres), distance))
    if not adjacency.nnz:
        remark(
            "No two centres are as close as within=, so no area has neighbours. It is in metres "
            "on a map with a CRS, and otherwise in the units of the coordinates."
        )
    return adjacency


def with_islands_joined(
    adjacency: sparse.csr_array, geometry: "GeoSeries | None", centres: Floats | None
) -> sparse.csr_array:
    """Each island linked to its nearest area: shore to shore on a map, else centre to centre."""
    islands = np.flatnonzero(np.diff(adjacency.indptr) == 0)
    if geometry is None and centres is None:
        raise InputError("join_islands needs to know where the areas are. Give map= or coords=.")
    if not len(islands) or adjacency.shape[0] == 1:
        return adjacency
    if geometry is not None:
        import shapely

        flat = shapes.on_a_plane(geometry).to_numpy()
        first, second = shapely.STRtree(flat).query_nearest(flat[islands], exclusive=True)
        links = from_positions(islands[first], second, len(flat))
    elif centres is not None:
        from scipy.spatial import KDTree

        links = _in_reach(centres, islands, KDTree(centres).query(centres[islands], k=2)[0][:, 1])
    return (adjacency + links).sign()


def _in_reach(centres: Floats, origins: Integers, reach: Floats) -> sparse.csr_array:
    from scipy.spatial import KDTree

    tree, points, reach = KDTree(centres), centres[origins], reach * _TIE
    # A sample refuses a hopeless radius before every pair is counted.
    step = max(1, len(points) // 200)
    sample = tree.query_ball_point(points[::step], reach[::step], return_length=True)
    limits.check_links(int(sample.mean() * len(points)))
    sizes = tree.query_ball_point(points, reach, return_length=True)
    limits.check_links(int(sizes.sum()))
    second = np.concatenate(tree.query_ball_point(points, reach))
    return from_positions(np.repeat(origins, sizes), second, len(centres))


def _across_gaps(polygons: np.ndarray, gap: float, rule: str) -> tuple[Integers, Integers]:
    import shapely

    tree = shapely.STRtree(polygons)
    step = max(1, len(polygons) // 50)
    limits.check_links(step * tree.query(polygons[::step], "dwithin", gap).shape[1])
    first, second = tree.query(polygons, "dwithin", gap)
    if rule == "queen":
        return first, second
    first, second = first[first < second], second[first < second]
    facing = shapely.intersection(
        shapely.boundary(polygons)[first], shapely.buffer(polygons, gap)[second]
    )
    # At a mere corner, up to one gap's length of each of two sides is in reach.
    side = shapely.length(facing) > 3 * gap
    return first[side], second[side]


def _report_gaps(flat: "GeoSeries", adjacency: sparse.csr_array, unit: float) -> None:
    import shapely

    polygons = flat.to_numpy()
    labels = connected_components(adjacency)[1]
    cut_off = np.flatnonzero(labels != np.bincount(labels).argmax())
    tolerance = _SLIVER * np.sqrt(np.median(shapely.area(polygons)))
    first, second = shapely.STRtree(polygons).query(polygons[cut_off], "dwithin", tolerance)
    first = cut_off[first]
    apart = labels[first] != labels[second]
    gaps = shapely.distance(polygons[first[apart]], polygons[second[apart]]) * unit
    if gaps.any():
        areas = flat.index[np.unique(first[apart][gaps > 0])]
        units = "map units" if flat.crs is None else "m"
        remark(
            f"Gaps of at most {gaps.max():.2g} {units} cut {listing(areas)} off from the areas "
            f"beside them. If the gaps are faults of the map, close them with "
            f"snap={float(f'{gaps.max() * 1.1:.2g}'):g}."
        )
