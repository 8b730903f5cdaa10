"""Columns of a table indexed by id, as checked numbers."""

from collections.abc import Iterable
from typing import TypeVar

import numpy as np
import pandas as pd

from dmtoolkit.areas import numerals
from dmtoolkit.areas.ids import folded, listing, plural, suggestion
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Floats, Mask
from dmtoolkit.errors import InputError

Label = TypeVar("Label")

_NO_NUMBER = (
    "Write them without units or notes. If this is the file's mark for an unknown value "
    "or for none, list it in dm.read's missing=[…] or zero=[…]."
)


def called(labels: Iterable[Label], name: object) -> list[Label]:
    """The labels that are this name: exactly, or failing that, apart from case and spaces."""
    if not pd.api.types.is_hashable(name):
        raise InputError(f"One column is given by its name, as text; got {str(name)[:80]}.")
    labels = list(labels)
    exact = [label for label in labels if label == name]
    return exact or [label for label in labels if folded(label) == folded(name)]


def find(table: pd.DataFrame, name: str, source: str = "the table") -> pd.Series:
    """The one column with this name."""
    matches = called(table.columns, name)
    if not matches:
        raise InputError(f"No column {name!r} is in {source}. {_alternatives(table, name)}")
    if len(matches) > 1:
        raise InputError(
            f"{len(matches)} columns of {source} are called {name!r}. Rename all but one."
        )
    return table[matches[0]]


def _alternatives(table: pd.DataFrame, name: str) -> str:
    """A heading over sub-columns has become the first words of each of their names."""
    under = [label for label in table.columns if folded(label).startswith(f"{folded(name)} ")]
    if len(under) > 1:
        return f"That heading stands over the columns {listing(under, 20)}. Name one of them."
    return suggestion(name, table.columns)


def for_every_area(table: pd.DataFrame, name: str, rowless: Iterable[str]) -> pd.Series:
    """A column, unless it has no value for an area that the table had no row for."""
    column = find(table, name)
    if not pd.api.types.is_numeric_dtype(column):
        stand_ins = column.astype(str).str.startswith((numerals.UNCOMPUTED, numerals.MERGED_NUMBER))
        remedy = "Open the workbook, unmerge and recalculate these cells, and save it."
        refuse(stand_ins.to_numpy(bool), column, "Every area needs a value", remedy)
    if lacking := [area for area in rowless if pd.isna(column[area])]:
        raise InputError(
            f"Every area needs a value of {column.name!r}, but the table has no row for "
            f"{listing(lacking)}, which the map or the neighbours brought in. Add rows with this "
            'value and a blank count, or leave these areas out with dm.read\'s absent="drop".'
        )
    return column


def refuse(bad: Mask, column: pd.Series, rule: str, remedy: str) -> None:
    """Raise an InputError that shows the offending areas and their values, if there are any."""
    if not bad.any():
        return
    cases = [
        f"{'a blank' if pd.isna(value) else listing([value])} for area {area!r}"
        for area, value in column[bad].head(5).items()
    ]
    more = f" and {bad.sum() - len(cases):,} more" if bad.sum() > len(cases) else ""
    raise InputError(f"{rule}, but column {column.name!r} has {', '.join(cases)}{more}. {remedy}")


def numbers(column: pd.Series, allow_missing: bool = False, remedy: str = _NO_NUMBER) -> Floats:
    """The column as finite floats, with NaN for blanks where those are allowed."""
    if pd.api.types.is_numeric_dtype(column):
        values = column.to_numpy(float, na_value=np.nan)
        blank = np.isnan(values)
    else:
        values, blank = _from_text(column)
    refuse(~blank & ~np.isfinite(values), column, "Plain numbers are needed", remedy)
    if not allow_missing:
        refuse_blanks(blank, column)
    return values.copy()


def refuse_blanks(blank: Mask, column: pd.Series) -> None:
    remedy = "Fill in the missing values, or leave out these areas or this column."
    refuse(blank, column, "Every area needs a value", remedy)


def readable_numbers(column: pd.Series) -> Floats:
    """The cells that are plainly numbers, and NaN for the rest. Nothing is refused or said."""
    if pd.api.types.is_numeric_dtype(column):
        values = column.to_numpy(float, na_value=np.nan)
    else:
        cells = [numerals.without_status(numerals.as_cell(it))[0] for it in column.tolist()]
        spelling = numerals.Spelling(cells)
        values = spelling.values(next(iter(spelling.marks), "."))
    return np.where(np.isfinite(values), values, np.nan)


def _from_text(column: pd.Series) -> tuple[Floats, Mask]:
    """The values, with NaN for whatever is no number, and which of the cells are blank."""
    written = [numerals.as_cell(value) for value in column.tolist()]
    cells = [numerals.without_status(cell)[0] for cell in written]
    if flagged := [cell for cell, bare in zip(written, cells, strict=True) if cell is not bare]:
        remark(
            f"Column {column.name!r} has status marks after {plural(len(flagged), 'number')}, such "
            f"as {listing(flagged[:3])}. The numbers are used without them. Look the marks up in "
            "the table's notes: they often mean provisional, estimated or unreliable."
        )
    spelling = numerals.Spelling(cells)
    if len(spelling.marks) > 1:
        raise InputError(
            f"A column must keep to one decimal mark, but column {column.name!r} has both "
            f"{listing(spelling.marks.values())}. Write them alike."
        )
    if not spelling.marks:
        refuse(
            np.array([cell in spelling.ambiguous for cell in cells], dtype=bool),
            column,
            "It must be clear whether a mark separates decimals or thousands",
            "Give dm.read the decimal mark, as decimal='.' or decimal=','.",
        )
    values = spelling.values(next(iter(spelling.marks), "."))
    return values, np.array([cell in numerals.BLANKS for cell in cells], dtype=bool)


def withheld(column: pd.Series) -> Mask:
    """The cells that hold a sign of suppression, such as "*" or "<5", in place of a number."""
    if pd.api.types.is_numeric_dtype(column):
        return np.zeros(len(column), dtype=bool)
    return np.array([numerals.is_withheld(cell) for cell in column.tolist()], dtype=bool)
