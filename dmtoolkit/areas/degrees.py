"""Telling longitude and latitude from coordinates on a plane, where no CRS says which."""

import re

import numpy as np

from dmtoolkit.areas.ids import folded
from dmtoolkit.arrays import Floats

KILOMETRES_IN_A_DEGREE = 111.2

# Invented grids and digitised maps start near zero. Most of the world's people live further out.
_FAR_FROM_ZERO = 15
# No distance on Earth is this many degrees.
_SURELY_METRES = 500

_LONGITUDE = re.compile(
    r"longit|(?<![a-z])(intpt|cent|c|dd|pt)?(lon|long|lng)(?![a-z])|l(ä|ae)nge|долгот|经度|経度|경도"
)
_LATITUDE = re.compile(
    r"latit|(?<![a-z])(intpt|cent|c|dd|pt)?lat(?![a-z])|breite|широт|纬度|緯度|위도"
)


def order_by_name(first: object, second: object) -> list[int] | None:
    """Which of two columns are longitude and latitude, if their names say so."""
    names = [folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name))) for name in (first, second)]
    for order in ([0, 1], [1, 0]):
        if _LONGITUDE.search(names[order[0]]) and _LATITUDE.search(names[order[1]]):
            return order
    return None


def are_possible(points: Floats) -> bool:
    """Whether these could be longitudes, from −180 to 180 or from 0 to 360, and latitudes."""
    longitude, latitude = points.T
    within_range = (longitude >= -180.5) & (longitude <= 360.5) & (np.abs(latitude) <= 90)
    return bool(len(points) and within_range.all())


def are_likely(points: Floats) -> bool:
    """Whether these look like longitudes and latitudes, and unlike an invented plane."""
    if not are_possible(points) or points[:, 0].min() > 180:
        return False
    return _are_far_from_zero(points) and (_have_fractions(points) or bool((points < 0).any()))


def are_implied(points: Floats, within: float | None) -> bool:
    """Whether `within` makes sense only as metres, between points that are in degrees."""
    if within is None or within < _SURELY_METRES or not are_possible(points):
        return False
    return _are_far_from_zero(points) or _have_fractions(points)


def is_in_degrees(within: float, points: Floats) -> bool:
    """Whether a distance among longitudes and latitudes is small enough to be degrees itself."""
    return within <= max(10.0, float(np.hypot(*np.ptp(points, axis=0))))


def _are_far_from_zero(points: Floats) -> bool:
    nearest, spread = np.abs(points).min(axis=0), np.ptp(np.abs(points), axis=0)
    return bool(((nearest >= _FAR_FROM_ZERO) & (nearest > spread / 2)).any())


def _have_fractions(points: Floats) -> bool:
    return bool((points % 1 != 0).any())
