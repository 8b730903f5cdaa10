"""Narrow gaps between polygons that were meant to touch: finding them, and bridging them."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from dmtoolkit.areas import degrees, limits, shapes
from dmtoolkit.areas.edges import from_positions
from dmtoolkit.areas.ids import listing, plural
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Floats, Integers

if TYPE_CHECKING:
    from geopandas import GeoSeries

# A gap under this share of a typical area's width is more likely a slip than a strait.
_SLIVER = 0.005
# Outlines that stay in reach for this many times the reach run side by side. Corners don't.
_ALONGSIDE = 12
# A map that has more near misses is gapped throughout, and a sample of them shows it.
_MOST_INSPECTED = 2000


def sliver(polygons: np.ndarray) -> float:
    """The width under which a gap is taken for a fault of the map."""
    return _SLIVER * _typical_width(polygons)


def plane(polygons: "GeoSeries", snap: float | None) -> "GeoSeries":
    """The polygons as gaps are measured: in metres if they have a CRS, else in their own units."""
    if shapes.has_real_crs(polygons):
        return shapes.on_a_plane(polygons)
    if snap and _is_in_metres(snap, polygons):
        remark(
            f"snap={snap:g} was taken as metres: the map seems to be in degrees, and a gap of "
            "that many degrees would swallow whole areas."
        )
        return shapes.on_a_plane(shapes.as_degrees(polygons))
    if snap and shapes.seem_in_degrees(polygons):
        remark(
            f"snap={snap:g} was taken as degrees, like the map's coordinates: about "
            f"{snap * degrees.KILOMETRES_IN_A_DEGREE * 1000:,.3g} m from north to south."
        )
    return polygons.set_crs(None, allow_override=True)


def bridges(flat: "GeoSeries", snap: float, rule: str) -> sparse.csr_array:
    """The matrix of polygons that come within `snap`: anywhere (queen), or along a side (rook)."""
    import shapely

    polygons, gap = flat.make_valid().to_numpy(), snap / shapes.metres_in_unit(flat)
    tree = shapely.STRtree(polygons)
    step = max(1, len(polygons) // 50)
    limits.check_links(step * tree.query(polygons[::step], "dwithin", gap).shape[1])
    first, second = tree.query(polygons, "dwithin", gap)
    first, second = first[first < second], second[first < second]
    if rule == "rook":
        outlines, reaches = shapely.boundary(polygons), shapely.buffer(polygons, gap)
        # At a mere corner, up to one gap's length of each of two sides is in reach.
        side = shapely.length(shapely.intersection(outlines[first], reaches[second])) > 3 * gap
        first, second = first[side], second[side]
    return from_positions(first, second, len(polygons))


def report(flat: "GeoSeries", adjacency: sparse.csr_array) -> None:
    """Warn of gaps that cut the map apart, and of those that run along a would-be border."""
    import shapely

    polygons = flat.to_numpy()
    first, second = _near_misses(polygons, adjacency)
    labels = connected_components(adjacency)[1]
    widths = shapely.distance(polygons[first], polygons[second])
    cutting = (labels[first] != labels[second]) & (widths > 0)
    others = np.flatnonzero(~cutting)[:_MOST_INSPECTED]
    widths[~cutting] = 0
    widths[others] = _widths_alongside(polygons, first[others], second[others])
    if not widths.any():
        return

    faults = []
    if cutting.any():
        ends = np.union1d(first[cutting], second[cutting])
        cut_off = ends[labels[ends] != np.bincount(labels).argmax()]
        faults.append(f"cut {listing(flat.index[cut_off])} off from the areas beside them")
    if len(parted := others[widths[others] > 0]):
        names = (" and ".join(flat.index[[first[i], second[i]]]) for i in parted)
        faults.append(
            f"keep {plural(len(parted), 'pair')} of areas that lie side by side from being "
            f"neighbours: {listing(names, limit=5)}"
        )
    widest = widths.max() * shapes.metres_in_unit(flat)
    remark(
        f"Gaps of at most {widest:.2g} {'map units' if flat.crs is None else 'm'} "
        f"{', and '.join(faults)}. If the gaps are faults of the map, close them with "
        f"snap={float(f'{widest * 1.1:.2g}'):g}."
    )


def _typical_width(polygons: np.ndarray) -> float:
    import shapely

    return float(np.sqrt(np.median(shapely.area(polygons))))


def _is_in_metres(snap: float, polygons: "GeoSeries") -> bool:
    """Whether `snap` is far too wide for the units of a map that could be in degrees."""
    width = _typical_width(polygons.to_numpy())
    if shapes.seem_in_degrees(polygons):
        return snap >= min(1, width)
    return snap >= max(5, 5 * width) and degrees.are_possible(shapes.corners(polygons))


def _near_misses(polygons: np.ndarray, adjacency: sparse.csr_array) -> tuple[Integers, Integers]:
    """The pairs that are not neighbours, though less than a sliver apart."""
    import shapely

    reach = sliver(polygons)
    boxes = shapely.box(*(shapely.bounds(polygons) + reach * np.array([-1, -1, 1, 1])).T)
    tree = shapely.STRtree(polygons)
    found = []
    # In batches, since long or scattered areas may all have overlapping bounding boxes.
    batch = max(1, 2_000_000 // len(polygons))
    for start in range(0, len(polygons), batch):
        first, second = tree.query(boxes[start : start + batch])
        first += start
        pairs = np.array([first, second])[:, (first < second) & (adjacency[first, second] == 0)]
        found.append(pairs[:, shapely.dwithin(*polygons[pairs], reach)])
    first, second = np.concatenate(found, axis=1)
    return first, second


def _widths_alongside(polygons: np.ndarray, first: Integers, second: Integers) -> Floats:
    """The width of the empty strip that runs between each pair, or 0 where there is none."""
    import shapely

    smaller = np.minimum(shapely.area(polygons[first]), shapely.area(polygons[second]))
    reach = np.minimum(sliver(polygons), _SLIVER * np.sqrt(smaller))
    facing = _facing(polygons[first], polygons[second], reach)
    lengths = shapely.length(facing)
    # Where outlines part at a sharp corner, twice the reach takes in twice the length.
    parallel = shapely.length(_facing(polygons[first], polygons[second], 2 * reach)) < 1.5 * lengths
    widths = np.zeros(len(first))
    tree = shapely.STRtree(polygons)
    for i in np.flatnonzero(parallel & (lengths > _ALONGSIDE * reach)):
        parts = shapely.get_parts(facing[i])
        longest = parts[shapely.length(parts).argmax()]
        middle = longest.interpolate(0.5, normalized=True)
        crossing = shapely.shortest_line(middle, polygons[second[i]])
        # The strip may be the narrow tip of a third area, and then it is no gap.
        if not len(tree.query(crossing.centroid, predicate="within")):
            widths[i] = crossing.length
    return widths


def _facing(first: np.ndarray, second: np.ndarray, reach: Floats) -> np.ndarray:
    """The part of each first polygon's outline that is within reach of the second."""
    import shapely

    # Only what is near the first polygon matters, and whole coastlines are slow to buffer.
    nearby = shapely.buffer(shapely.envelope(first), 2 * reach, join_style="mitre")
    zones = shapely.buffer(shapely.intersection(shapely.make_valid(second), nearby), reach)
    return shapely.intersection(shapely.boundary(first), zones)
