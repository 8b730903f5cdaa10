"""How well a set of neighbours agrees with where the areas are on a map."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from dmtoolkit.areas import gaps, overlaps
from dmtoolkit.areas.shapes import on_a_plane
from dmtoolkit.arrays import Floats, Integers, Mask

if TYPE_CHECKING:
    from geopandas import GeoSeries

# In the right order, every usual rule for neighbours has over 80% of its links close on real
# maps. In a wrong order few are, unless the map is tiny.
_ENOUGH = 0.75
# Distances that differ by less than this are tied: a projection moves centres a little.
_TIE = 1.001


@dataclass(frozen=True)
class Agreement:
    """Of the `links` between areas on the map, how many are `close`, in one of two ways.

    The areas are `touching`, as under the queen or the rook rule; or one is among the other's
    `nearest`, as with nearest neighbours or a distance band. `strays` are the positions of the
    areas that have several links and no close one.
    """

    links: int
    close: int
    touching: int
    nearest: int
    strays: tuple[int, ...]

    @property
    def is_good(self) -> bool:
        return self.close >= _ENOUGH * self.links

    @property
    def rank(self) -> tuple[bool, float, float]:
        """Greater is better. Neighbours come from one rule, so the better of the two leads."""
        links = max(self.links, 1)
        best = max(self.touching, self.nearest)
        return self.is_good, best / links, (self.touching + self.nearest) / links


class Layout:
    """Where a map's areas are. Those without a usable shape are left out."""

    def __init__(self, shapes: "GeoSeries") -> None:
        import shapely

        usable = shapes[np.isfinite(shapely.bounds(shapes.to_numpy())).all(axis=1)]
        self.ids: tuple[str, ...] = tuple(usable.index)
        flat = on_a_plane(usable) if self.ids else usable
        self._shapes = flat.to_numpy()
        overlaps.check_overlaps(self._shapes)
        self._boxes = shapely.bounds(self._shapes)
        self._centres = shapely.get_coordinates(shapely.centroid(self._shapes))
        self._slack = gaps.sliver(self._shapes) if self.ids else 0.0

    def agreement(self, adjacency: sparse.csr_array, places: Integers) -> Agreement:
        """`places` holds the position among `ids` of each area of the matrix, or −1."""
        mapped = np.flatnonzero(places >= 0)
        links = adjacency[mapped][:, mapped]
        first, second = sparse.triu(links).nonzero()
        if not len(first):
            return Agreement(0, 0, 0, 0, ())
        places = places[mapped]
        degrees = np.diff(links.indptr)
        touching = self._are_touching(places[first], places[second])
        nearest = _are_nearest(self._centres[places], degrees, first, second)
        close = touching | nearest
        stray = degrees >= 3
        stray[first[close]] = False
        stray[second[close]] = False
        strays = tuple(mapped[stray].tolist())
        return Agreement(len(first), close.sum(), touching.sum(), nearest.sum(), strays)

    def _are_touching(self, first: Integers, second: Integers) -> Mask:
        """Whether each pair of shapes touches, or would but for a narrow gap."""
        import shapely

        low, high = self._boxes[:, :2], self._boxes[:, 2:] + self._slack
        touching = ((low[first] <= high[second]) & (low[second] <= high[first])).all(axis=1)
        pairs = self._shapes[first[touching]], self._shapes[second[touching]]
        touching[touching] = shapely.dwithin(*pairs, self._slack)
        return touching


def _are_nearest(centres: Floats, degrees: Integers, first: Integers, second: Integers) -> Mask:
    """Whether either of each pair, having k neighbours, has the other among its k nearest."""
    from scipy.spatial import KDTree

    tree = KDTree(centres)
    reach = np.zeros(len(centres))
    for degree in np.unique(degrees):
        alike = degrees == degree
        reach[alike] = tree.query(centres[alike], k=[degree + 1])[0][:, 0]
    lengths = np.linalg.norm(centres[first] - centres[second], axis=1)
    return lengths <= _TIE * np.maximum(reach[first], reach[second])
