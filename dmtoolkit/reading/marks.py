"""What a file's own marks mean: `zero=["-"]` and `missing=[-999]`."""

import numpy as np
import pandas as pd

from dmtoolkit.areas import columns, numerals
from dmtoolkit.areas.ids import folded
from dmtoolkit.arrays import Mask
from dmtoolkit.errors import InputError
from dmtoolkit.reading.request import Request
from dmtoolkit.reading.tables.values import typed

_DASHES = str.maketrans("–—−‐", "----")


def interpreted(table: pd.DataFrame, request: Request) -> pd.DataFrame:
    """The table with 0 for each mark of zero, and a blank for each mark of an unknown value.

    The counts keep their marks of an unknown value, since a blank count may be a censored one.
    """
    if not (request.zero or request.missing):
        return table
    if both := set(map(_spelling, request.zero)) & set(map(_spelling, request.missing)):
        raise InputError(f"The mark {both.pop()!r} is in both zero= and missing=. Keep it in one.")
    labels = [request.id, request.name, request.time, *request.strata]
    table = table.copy()
    for position, label in enumerate(table.columns):
        if any(columns.called([label], name) for name in labels if name is not None):
            continue
        column = table.iloc[:, position]
        zero, unknown = marked(column, request.zero), marked(column, request.missing)
        if columns.called([label], request.observed):
            unknown[:] = False
        else:
            zero &= column.notna().to_numpy()  # a blank count may mean none; a blank income doesn't
        if zero.any() or unknown.any():
            table.isetitem(position, _replaced(column, zero, unknown))
    return table


def marked(column: pd.Series, marks: list[object]) -> Mask:
    """The cells that hold one of these marks, as text or as a number."""
    if not marks:
        return np.zeros(len(column), dtype=bool)
    codes, cells = pd.factorize(column, use_na_sentinel=False)
    spellings = set(map(_spelling, marks))
    as_text = np.array([_spelling(cell) in spellings for cell in cells], dtype=bool)
    numbers = np.concatenate([columns.readable_numbers(pd.Series([mark])) for mark in marks])
    as_number = np.isin(columns.readable_numbers(pd.Series(cells)), numbers)
    return (as_text | as_number)[codes]


def _spelling(mark: object) -> str:
    """Every way of writing a blank is one mark, and so is every kind of dash."""
    return "" if numerals.as_cell(mark) in numerals.BLANKS else folded(mark).translate(_DASHES)


def _replaced(column: pd.Series, zero: Mask, unknown: Mask) -> pd.Series:
    if isinstance(column.dtype, pd.CategoricalDtype) and not zero.any():
        return column.mask(unknown)
    cells = column.astype(object).map(numerals.as_cell).astype(object)
    cells = cells.mask(zero, 0.0).mask(unknown, "")
    # Without its marks, the column may turn out to hold only numbers.
    return typed(cells.to_frame(), (), None, None).iloc[:, 0].set_axis(column.index)
