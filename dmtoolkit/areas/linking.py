"""The graph of a table's areas, from whichever source of neighbours was chosen."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd
from scipy import sparse

from dmtoolkit.areas import proximity, shapes
from dmtoolkit.areas.centres import centres_of
from dmtoolkit.areas.graph import Graph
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
        centres, unit = centres_of(column, coords, geometry, self.given)
        return self._adjacency(geometry, centres, unit), centres

    def _adjacency(
        self, geometry: "GeoSeries | None", centres: Floats | None, unit: float
    ) -> sparse.csr_array | None:
        """None if nothing says which areas are neighbours. `unit` is the centres', in metres."""
        if self.given is not None:
            links = self.given.adjacency
        elif self.nearest is not None:
            links = proximity.nearest_centres(_needed(centres, "nearest"), self.nearest)
        elif self.within is not None:
            links = proximity.centres_within(_needed(centres, "within"), self.within / unit)
        elif geometry is not None and not geometry.geom_type.isin(["Point", "MultiPoint"]).all():
            links = proximity.contiguity(geometry, self.rule, self.snap)
        elif self._needs_polygons or self.join_islands:
            raise InputError(
                "rule=, snap= and join_islands= adjust the neighbours of polygons, and there are "
                "none. Give a map of polygons, or use nearest= or within= for points."
            )
        else:
            return None
        if self.join_islands:
            return proximity.with_islands_joined(links, geometry, centres)
        return links


def _needed(centres: Floats | None, option: str) -> Floats:
    if centres is None:
        raise InputError(f"{option}= needs the areas' centres. Give map= or coords=.")
    return centres
