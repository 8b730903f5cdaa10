"""Numbers such as −999, which many files write where a value is unknown."""

import re

import numpy as np
import pandas as pd

from dmtoolkit.areas.ids import as_id, listing
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Floats

# 99, 999.9, 9998 and 888 come from surveys, and -666666666 from the US Census Bureau.
_CODE = re.compile(r"-?(99+[78]?|888+|777+|666+)(\.9+)?|-(\d)\3+|-?9\.99+")
_LARGEST_FLOAT32 = 3.4e38  # a raster's mark for a cell without data
_FEWEST_OTHERS = 3


def remark_on_codes(column: pd.Series, values: Floats, sizes: Floats | None = None) -> None:
    """Warn of values that are written like a code, and lie far from all the others.

    A large count is no surprise in a large area, so counts are judged relative to their `sizes`.
    """
    known = np.isfinite(values) if sizes is None else np.isfinite(values) & (sizes > 0)
    numbers = values[known]
    judged = numbers if sizes is None else numbers / sizes[known]
    distinct = np.unique(numbers)
    # A file may have several codes, such as -999 and -888, which must not hide each other.
    suspects = [it for it in np.union1d(distinct[:3], distinct[-3:]) if _is_written_as_code(it)]
    others = np.unique(judged[~np.isin(numbers, suspects)])
    if len(others) < (_FEWEST_OTHERS if any(abs(it) < 99 for it in suspects) else 1):
        return
    codes = [it for it in suspects if _stands_apart(judged[numbers == it], others)]
    if codes:
        written = ", ".join(map(as_id, codes))
        remark(
            f"Column {column.name!r} has {written} for "
            f"{listing(column.index[np.isin(values, codes)].unique())}, far from its other values. "
            "That is a common code for an unknown value, but it is used as a number here, and "
            f"would then distort the results. If it is a code, give dm.read missing=[{written}]."
        )


def _is_written_as_code(value: float) -> bool:
    small_negative = value in range(-9, 0)
    return small_negative or abs(value) >= _LARGEST_FLOAT32 or bool(_CODE.fullmatch(as_id(value)))


def _stands_apart(values: Floats, others: Floats) -> bool:
    """Whether these values lie beyond all the others, by a gap that the others don't have."""
    lowest, highest = others[0], others[-1]
    gap = max(lowest - values.max(), values.max() - highest)
    if values.max() < 0 <= lowest:  # the only negative value is suspect even when it is close
        return bool(gap > 3 * np.median(np.diff(others) if len(others) > 1 else 0))
    return bool(gap > 2 * (highest - lowest) and gap > 0.5 * abs(highest))
