"""Columns of cells as numbers, where the table shows how its numbers are written."""

import math
import re

import numpy as np
import pandas as pd

from dmtoolkit.areas import numerals
from dmtoolkit.areas.columns import called
from dmtoolkit.areas.ids import as_id

_CODE = re.compile(r"0\d+")
_FLOATED = re.compile(r"\d+[.,]0+")


def typed(
    table: pd.DataFrame, texts: tuple[str | None, ...], decimal: str | None, usual: str | None
) -> pd.DataFrame:
    """The columns named in `texts` stay text. `usual` is the decimal mark that the format implies.

    A column whose numbers can be read in two ways stays text too, and is refused only if used.
    """
    kept = {label for name in texts if name is not None for label in called(table.columns, name)}
    cells = [table.iloc[:, j].tolist() for j in range(table.shape[1])]
    spellings = {j: _spelling(cells[j]) for j, it in enumerate(table.columns) if it not in kept}
    numeric = {j: spelling for j, spelling in spellings.items() if _holds_numbers(spelling)}
    proved = {mark for spelling in numeric.values() for mark in spelling.marks}
    columns = {}
    for j, column in enumerate(cells):
        if j not in spellings:
            columns[j] = _labels(column)
        elif j in numeric and (mark := _mark(numeric[j], decimal, proved, usual)):
            columns[j] = _numbers(column, numeric[j], mark)
        else:
            columns[j] = _text(column)
    return pd.DataFrame(columns).set_axis(table.columns, axis="columns")


def _spelling(cells: list[numerals.Cell]) -> numerals.Spelling:
    """A number with status letters after it is written like the others in its column."""
    bare = {cell: numerals.without_status(cell)[0] for cell in set(cells) if isinstance(cell, str)}
    if all(cell is number for cell, number in bare.items()):
        return numerals.Spelling(cells)
    return numerals.Spelling([bare[cell] if isinstance(cell, str) else cell for cell in cells])


def _holds_numbers(spelling: numerals.Spelling) -> bool:
    """Whether most of the cells are numbers, leaving aside blanks and signs of suppression."""
    texts = {cell for cell in spelling.cells if isinstance(cell, str)} - numerals.BLANKS
    if all(map(str.isdecimal, texts)) and any(map(_CODE.fullmatch, texts)):
        return False
    numeric = ~np.isnan(spelling.values(".")) | ~np.isnan(spelling.values(","))
    others = {spelling.cells[i] for i in np.flatnonzero(~numeric).tolist()} - numerals.BLANKS
    return bool(numeric.any()) and sum(not numerals.is_withheld(c) for c in others) <= numeric.sum()


def _mark(
    spelling: numerals.Spelling, decimal: str | None, proved: set[str], usual: str | None
) -> str | None:
    """The decimal mark, from the column itself, the user, the other columns or the format."""
    if spelling.marks:
        return next(iter(spelling.marks)) if len(spelling.marks) == 1 else None
    if decimal or not spelling.ambiguous:
        return decimal or "."
    if proved:
        return next(iter(proved)) if len(proved) == 1 else None
    return None if any("," in cell for cell in spelling.ambiguous) else usual


def _numbers(cells: list[numerals.Cell], spelling: numerals.Spelling, mark: str) -> pd.Series:
    """Numbers, or if some cells are more than that, text whose numbers are written plainly."""
    values = spelling.values(mark)
    flagged = spelling.cells is not cells
    if flagged or any(cells[i] not in numerals.BLANKS for i in np.flatnonzero(np.isnan(values))):
        return _text([_plainly(*pair) for pair in zip(cells, values.tolist(), strict=True)])
    whole = (np.abs(values) < 2**53).all() and (values % 1 == 0).all()
    return pd.Series(values.astype(np.int64) if whole else values)


def _plainly(cell: numerals.Cell, value: float) -> numerals.Cell:
    if math.isnan(value):
        return cell
    number, status = numerals.without_status(cell)
    # "01a" may be a code rather than a number with a status letter, so it keeps its zero.
    return cell if status and str(number).isdecimal() else numerals.plain(value) + status


def _text(cells: list[numerals.Cell]) -> pd.Series:
    texts = [cell if isinstance(cell, str) else numerals.plain(cell) for cell in cells]
    return pd.Series([None if text in numerals.BLANKS else text for text in texts])


def _labels(cells: list[numerals.Cell]) -> pd.Series:
    """Ids or names as written, unless all of them have been through floating point."""
    texts = [as_id(cell) for cell in cells]
    if all(_FLOATED.fullmatch(text) for text in texts):
        texts = [re.split("[.,]", text)[0] for text in texts]
    return pd.Series(texts, dtype=object)
