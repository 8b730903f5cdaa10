"""Pairs of shapes that meet, found so that a heap of overlapping ones can't exhaust memory."""

from collections.abc import Callable
from functools import partial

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

    search = partial(shapely.STRtree(shapes).query, predicate="intersects")
    first, second = _in_batches(search, shapes, np.arange(len(shapes)))
    return first[first < second], second[first < second]


def nearest_shapes(shapes: np.ndarray, origins: Integers) -> tuple[Integers, Integers]:
    """Each of the `origins` paired with the shape that is nearest to it, or with all that tie."""
    import shapely

    search = partial(shapely.STRtree(shapes).query_nearest, exclusive=True)
    return _in_batches(search, shapes, origins)


def check_overlaps(shapes: np.ndarray) -> None:
    """Refuse at once, on the evidence of a few shapes, a map where many of them overlap."""
    import shapely

    if len(shapes) ** 2 <= _SPARE_PAIRS:
        return
    sample = shapes[np.linspace(0, len(shapes) - 1, _SAMPLE).astype(int)]
    met = shapely.STRtree(shapes).query(sample, predicate="intersects")[0]
    # A sea or a national outline meets many areas, so the largest counts are set aside.
    usual = np.sort(np.bincount(met, minlength=_SAMPLE))[:-2].mean()
    _check_count(int(usual * len(shapes)), len(shapes))


def _in_batches(
    search: Callable[[np.ndarray], Integers], shapes: np.ndarray, origins: Integers
) -> tuple[Integers, Integers]:
    """The pairs that a search finds, in batches so small that none can find too many."""
    check_overlaps(shapes)
    size = max(1, _SPARE_PAIRS // len(shapes))
    found, count = [], 0
    for start in range(0, len(origins), size):
        batch = origins[start : start + size]
        first, second = search(shapes[batch])
        found.append([batch[first], second])
        count += len(first)
        _check_count(count, len(shapes))
    first, second = np.concatenate(found, axis=1)
    return first, second


def _check_count(pairs: int, size: int) -> None:
    if pairs > _SPARE_PAIRS + _PAIRS_PER_SHAPE * size:
        raise InputError(
            f"A map's areas should lie side by side, but its {size:,} shapes overlap: each meets "
            f"about {pairs // size:,} others or more, where 6 is usual. Check that the map holds "
            "the areas' own outlines, and not copies of one outline or zones drawn around them."
        )
