"""The cells of an edge list or a matrix, as numbers and as ids."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dmtoolkit.areas.ids import as_id, folded
from dmtoolkit.areas.numerals import Cell, Spelling
from dmtoolkit.arrays import Floats

Rows = list[list[Cell]]

_TRUTH = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}


def as_numbers(cells: Sequence[Cell] | np.ndarray) -> Floats:
    """The cells as numbers, with 1 and 0 for TRUE and FALSE, and NaN for other text."""
    codes, distinct = pd.factorize(np.asarray(cells, dtype=object))
    spelling = Spelling(distinct.tolist())
    # Only zero or not matters, so either decimal mark will do.
    values = np.fmax(spelling.values("."), spelling.values(","))
    for i in np.flatnonzero(np.isnan(values)):
        values[i] = _TRUTH.get(folded(distinct[i]), np.nan)
    return values[codes]


def as_ids(cells: Sequence[Cell]) -> np.ndarray:
    codes, distinct = pd.factorize(np.asarray(cells, dtype=object))
    return np.array([as_id(cell) for cell in distinct], dtype=object)[codes]


def filled_down(ids: np.ndarray) -> np.ndarray:
    """Each blank replaced by the id above it."""
    return ids[np.maximum.accumulate(np.where(ids != "", np.arange(len(ids)), 0))]
