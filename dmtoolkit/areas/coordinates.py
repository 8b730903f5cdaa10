"""Coordinates that can't be where the areas are: stand-ins for unknown ones, and copies."""

import numpy as np
import pandas as pd

from dmtoolkit.areas.ids import listing, plural
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Floats, Mask

_NINES = [10.0**digits - last for digits in range(2, 10) for last in (1, 0.1, 0.01)]
_CODES = np.array([*_NINES, 888, 8888, 998, 9998])


def stand_ins(points: Floats) -> Mask:
    """The points that stand for an unknown place: a code such as −999, or (0, 0), far off."""
    coded = _is_code(points[:, 0]) | _is_code(points[:, 1])
    at_zero = (points == 0).all(axis=1)
    if at_zero.any() and _is_zero_remote(points[~coded & ~at_zero]):
        return coded | at_zero
    return coded


def report_stand_ins(points: Floats, unknown: Mask, ids: pd.Index) -> None:
    if unknown.any():
        remark(
            f"{stand_in_facts(points, unknown, ids)} It was used as it is, so distances and "
            "nearest neighbours are wrong there. Fill in the real coordinates."
        )


def stand_in_facts(points: Floats, unknown: Mask, ids: pd.Index) -> str:
    x, y = points[unknown][0]
    return (
        f"The position of {listing(ids[unknown])} is far from all the others and looks like a "
        f"stand-in for an unknown one, as in ({x:.10g}, {y:.10g})."
    )


def report_copied_column(points: Floats, names: tuple[str, str]) -> None:
    if len(points) > 2 and (points[:, 0] == points[:, 1]).all():
        remark(
            f"The coordinates {listing(names)} are equal in every row, which puts all the areas "
            "on one diagonal line. One column is probably a copy of the other: check them."
        )


def report_shared_places(places: Floats, ids: pd.Index, tolerated: float = 0) -> None:
    """`places` has a row for each area, and equal rows are the same place."""
    _, place, sharing = np.unique(places, axis=0, return_inverse=True, return_counts=True)
    shared = sharing[place] > 1
    if shared.sum() > tolerated * len(ids):
        example = ids[place == place[shared][0]]
        remark(
            f"{plural(int(shared.sum()), 'area')} have exactly the same position as another, such "
            f"as {listing(example)}. They are taken to be no distance apart. Check whether a "
            "position was copied, rounded, or filled in for an unknown one."
        )


def _is_code(values: Floats) -> Mask:
    suspect = np.isin(np.abs(values).round(2), _CODES)
    others = values[~suspect]
    if len(others) < 2:
        return np.zeros(len(values), dtype=bool)
    beyond = np.maximum(others.min() - values, values - others.max())
    return suspect & (beyond > 2 * np.ptp(others)) & (beyond > 0.2 * np.abs(values))


def _is_zero_remote(others: Floats) -> bool:
    """Whether (0, 0) is off the map of the other points, and not just the corner of a grid."""
    if len(others) < 2 or (others == 0).any():
        return False
    extent = np.hypot(*np.ptp(others, axis=0))
    spacing = extent / np.sqrt(len(others))
    return bool(np.hypot(*others.T).min() > max(extent / 2, 3 * spacing))
