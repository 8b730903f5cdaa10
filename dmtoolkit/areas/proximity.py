"""Neighbours from where the areas are: distances and nearest areas."""

from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from dmtoolkit.areas import limits, overlaps, shapes
from dmtoolkit.areas.edges import from_positions
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.errors import InputError

if TYPE_CHECKING:
    from geopandas import GeoSeries

# Distances this close are tied. Tied areas all count, so that row order decides nothing.
_TIE = 1 + 1e-9
_UNITS = (
    "It is in metres on a map with a CRS or with longitude and latitude, and otherwise in the "
    "units of the coordinates."
)


def check_distance(name: str, value: object) -> None:
    if value is not None and not (isinstance(value, Real) and 0 <= float(value) < np.inf):
        raise InputError(f"{name} must be a distance, 0 or more; got {value!r}.")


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
        remark("No two centres are as close as within=, so no area has neighbours. " + _UNITS)
    elif len(centres) > 4 and adjacency.nnz == len(centres) * (len(centres) - 1):
        remark("All centres are as close as within=, so all areas are neighbours. " + _UNITS)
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
        flat = shapes.on_a_plane(geometry).to_numpy()
        links = from_positions(*overlaps.nearest_shapes(flat, islands), len(flat))
    elif centres is not None:
        from scipy.spatial import KDTree

        links = _in_reach(centres, islands, KDTree(centres).query(centres[islands], k=2)[0][:, 1])
    return (adjacency + links).sign()


def _in_reach(centres: Floats, origins: Integers, reach: Floats) -> sparse.csr_array:
    from scipy.spatial import KDTree

    _check_crowding(centres)
    tree, points, reach = KDTree(centres), centres[origins], reach * _TIE
    # A sample refuses a hopeless radius before every pair is counted.
    step = max(1, len(points) // 200)
    sample = tree.query_ball_point(points[::step], reach[::step], return_length=True)
    limits.check_links(int(sample.mean() * len(points)))
    sizes = tree.query_ball_point(points, reach, return_length=True)
    limits.check_links(int(sizes.sum()))
    second = np.concatenate(tree.query_ball_point(points, reach))
    return from_positions(np.repeat(origins, sizes), second, len(centres))


def _check_crowding(centres: Floats) -> None:
    """Areas at one point are all each other's nearest, however short the reach."""
    crowd = int(np.unique(centres, axis=0, return_counts=True)[1].max())
    if crowd**2 > limits.MAX_LINKS:
        raise InputError(
            f"{crowd:,} areas overlap at exactly the same position, so each would be a neighbour "
            "of all the others. Give each area its own outline or coordinates."
        )
