"""Which polygons touch. docs/maps.md says why libpysal does not do this for us."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from dmtoolkit.areas import gaps, shapes
from dmtoolkit.areas.edges import from_positions
from dmtoolkit.areas.ids import listing
from dmtoolkit.areas.overlaps import meeting_pairs
from dmtoolkit.arrays import Mask
from dmtoolkit.errors import InputError

if TYPE_CHECKING:
    from geopandas import GeoSeries


def contiguity(polygons: "GeoSeries", rule: str, snap: float | None) -> sparse.csr_array:
    """Valid polygons that touch, or come within `snap`. Warns of the gaps that remain."""
    adjacency = touching(polygons, rule)
    flat = gaps.plane(polygons, snap)
    if snap:
        adjacency = (adjacency + gaps.bridges(flat, snap, rule)).sign()
    gaps.report(flat, adjacency)
    return adjacency


def touching(polygons: "GeoSeries", rule: str) -> sparse.csr_array:
    """The matrix of valid polygons that share a point (queen) or more (rook)."""
    shapes.check_rule(rule)
    if not shapes.are_polygons(polygons):
        raise InputError(
            f"Neighbours are found from polygons, but the map holds "
            f"{listing(polygons.geom_type.unique())}. Use a map of polygons, or give neighbours=."
        )
    # Not by shared vertices, which misses a corner that meets the middle of a side.
    outlines = polygons.to_numpy()
    first, second = meeting_pairs(outlines)
    if rule == "rook":
        side = _share_a_side(outlines[first], outlines[second])
        first, second = first[side], second[side]
    return from_positions(first, second, len(outlines))


def _share_a_side(first: np.ndarray, second: np.ndarray) -> Mask:
    import shapely

    # The pattern reads: the insides are apart, and the outlines meet only in points.
    return ~shapely.relate_pattern(first, second, "F***0****")
