"""The two columns that a total adds up: the cases and the exposure."""

import numpy as np
import pandas as pd

from dmtoolkit.areas import columns
from dmtoolkit.arrays import Floats, Mask
from dmtoolkit.reading import marks
from dmtoolkit.reading.request import Request

# Published populations and expected counts are rounded, so their sums are a little out.
ROUNDING = 1e-3


def amounts_of(table: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Three columns that can be summed: printed `cases`, the counts that are `hidden`, and `size`.

    Whatever can't be read counts as hidden. It is refused later, if its row is kept.
    """
    column = columns.find(table, request.observed)
    cases = columns.readable_numbers(column)
    hidden = ~(cases >= 0) | marks.marked(column, request.missing)
    size = columns.readable_numbers(columns.find(table, request.exposure))
    found = {
        "cases": np.where(hidden, 0, cases),
        "hidden": hidden.astype(float),
        "size": np.where(size > 0, size, 0),
    }
    return pd.DataFrame(found, table.index)


def close(first: Floats | float, second: Floats | float, share: float = ROUNDING) -> Mask:
    """Whether positive amounts differ by no more than this share of the first."""
    return np.logical_and(np.greater(first, 0), np.abs(np.subtract(first, second)) <= share * first)
