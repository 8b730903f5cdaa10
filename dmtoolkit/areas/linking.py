"""The graph of a table's areas, from whichever source of neighbours was chosen."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd
from scipy import sparse

from dmtoolkit.areas import centres, degrees, proximity, shapes
from dmtoolkit.areas.centres import Centres
from dmtoolkit.areas.contiguity import contiguity
from dmtoolkit.areas.graph import Graph
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError

if TYPE_CHECKING:
    from geopandas import GeoSeries


@dataclass(frozen=True)
class Linking:
    """The options that say which areas are neighbours."""

    given: Graph | None
    rule: str
    snap: float | None
    join_islands: bool
    nearest: int | None
    within: float | None

    def __post_init__(self) -> None:
        shapes.check_rule(self.rule)
        proximity.check_distance("snap", self.snap)
        proximity.check_distance("within", self.within)
        ways = {
            "neighbours=": self.given is not None,
            "nearest=": self.nearest is not None,
            "within=": self.within is not None,
            "snap= or rule=": self._needs_polygons,
        }
        if len(chosen := [way for way, used in ways.items() if used]) > 1:
            raise InputError(
                f"Neighbours are found in one way, but got {' and also '.join(chosen)}. Keep one."
            )

    @property
    def _needs_polygons(self) -> bool:
        return bool(self.snap) or self.rule != "queen"

    def links_and_centres(
        self,
        column: Callable[[str], pd.Series],
        coords: tuple[str, str] | None,
        geometry: "GeoSeries | None",
    ) -> tuple[sparse.csr_array | None, Floats | None]:
        """The adjacency matrix and the centres; None for either if nothing says what it is."""
        places = self._centres(column, coords, geometry)
        points = None if places is None else places.points
        links = self._adjacency(geometry, places)
        if links is not None and self.join_islands:
            links = proximity.with_islands_joined(links, geometry, points)
        return links, points

    def _centres(
        self,
        column: Callable[[str], pd.Series],
        coords: tuple[str, str] | None,
        geometry: "GeoSeries | None",
    ) -> Centres | None:
        if coords is not None:
            return centres.of_columns(column, coords, geometry, self.within, self.given is not None)
        if geometry is not None:
            return centres.of_map(geometry, self.within)
        if self.given is not None and self.given.coords is not None:
            return Centres(self.given.coords)
        return None

    def _adjacency(
        self, geometry: "GeoSeries | None", places: Centres | None
    ) -> sparse.csr_array | None:
        """None if nothing says which areas are neighbours."""
        if self.given is not None:
            return self.given.adjacency
        if self.nearest is not None:
            return proximity.nearest_centres(_needed(places, "nearest").points, self.nearest)
        if self.within is not None:
            return _within(_needed(places, "within"), self.within)
        if geometry is not None and not shapes.are_points(geometry):
            return contiguity(geometry, self.rule, self.snap)
        if self._needs_polygons or self.join_islands:
            raise InputError(
                "rule=, snap= and join_islands= adjust the neighbours of polygons, and there are "
                "none. Give a map of polygons, or use nearest= or within= for points."
            )
        return None


def _within(places: Centres, distance: float) -> sparse.csr_array:
    if places.in_degrees is None or not degrees.is_in_degrees(distance, places.in_degrees):
        return proximity.centres_within(places.points, distance / places.unit)
    metres = float(f"{distance * degrees.KILOMETRES_IN_A_DEGREE * 1000:.2g}")
    remark(
        f"A distance of {distance:g} is too small for metres, so it was taken as degrees, which "
        "are shorter from east to west than from north to south. For the same reach in all "
        f"directions, give it in metres, as in within={metres:.0f}."
    )
    return proximity.centres_within(places.in_degrees, distance)


def _needed(places: Centres | None, option: str) -> Centres:
    if places is None:
        raise InputError(f"{option}= needs the areas' centres. Give map= or coords=.")
    return places
