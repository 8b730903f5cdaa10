"""Where each area is, as one point on a plane."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from dmtoolkit.areas import columns, shapes
from dmtoolkit.areas.graph import Graph
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError

if TYPE_CHECKING:
    from geopandas import GeoSeries


def centres_of(
    column: Callable[[str], pd.Series],
    coords: tuple[str, str] | None,
    geometry: "GeoSeries | None",
    links: Graph | None,
) -> tuple[Floats | None, float]:
    """The centres, and their unit as a multiple of that of `within`."""
    if coords is not None:
        if not isinstance(coords, tuple | list) or len(coords) != 2:
            raise InputError(f"coords must name two columns, as in ('x', 'y'); got {coords!r}.")
        return np.column_stack([columns.numbers(column(name)) for name in coords]), 1
    if geometry is not None:
        return shapes.centres(geometry)
    return None if links is None else links.coords, 1
