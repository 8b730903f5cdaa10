"""Pairs of shapes that meet, found so that a heap of overlapping ones can't exhaust memory."""

import numpy as np

from dmtoolkit.arrays import Integers
from dmtoolkit.errors import InputError

# An area on a real map meets about six others. The spare pairs allow for small, odd maps.
_PAIRS_PER_SHAPE = 20
_SPARE_PAIRS = 2_000_000
_SAMPLE = 15


def meeting_pairs(shapes: np.ndarray) -> tuple[Integers, Integers]:
    """The positions of each pair of shapes that share a point, the lower one first."""
    import shapely

    check_overlaps(shapes)
    tree = shapely.STRtree(shapes)
    batch = max(1, _SPARE_PAIRS // len(shapes))
    found, count = [], 0
    for start in range(0, len(shapes), batch):
        first, second = tree.query(shapes[start : start + batch], predicate="intersects")
        count += len(first)
        _check_count(count, len(shapes))
        first += start
        found.append(np.array([first, second])[:, first < second])
    first, second = np.concatenate(found, axis=1)
    return first, second


def check_overlaps(shapes: np.ndarray) -> None:
    """Refuse at once, on the evidence of a few shapes, a map where most of them overlap."""
    import shapely

    if len(shapes) ** 2 <= _SPARE_PAIRS:
        return
    sample = shapes[np.linspace(0, len(shapes) - 1, _SAMPLE).astype(int)]
    met = shapely.STRtree(shapes).query(sample, predicate="intersects")[0]
    _check_count(int(np.median(np.bincount(met, minlength=_SAMPLE))) * len(shapes), len(shapes))


def _check_count(pairs: int, size: int) -> None:
    if pairs > _SPARE_PAIRS + _PAIRS_PER_SHAPE * size:
        raise InputError(
            f"A map's areas should lie side by side, but its {size:,} shapes overlap: each meets "
            f"about {pairs // size:,} others or more, where 6 is usual. Check that the map holds "
            "the areas' own outlines, and not copies of one outline or zones drawn around them."
        )
