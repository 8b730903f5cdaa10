"""Columns of a table indexed by id, as checked numbers."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from dmtoolkit.areas import numerals
from dmtoolkit.areas.ids import folded, listing, suggestion
from dmtoolkit.arrays import Floats, Mask
from dmtoolkit.errors import InputError


def called(labels: Iterable[Any], name: object) -> list[Any]:
    """The labels that are this name: exactly, or failing that, apart from case and spaces."""
    if not pd.api.types.is_hashable(name):
        raise InputError(f"A column is given by its name; got {type(name).__name__}.")
    labels = list(labels)
    exact = [label for label in labels if label == name]
    return exact or [label for label in labels if folded(label) == folded(name)]


def find(table: pd.DataFrame, name: str, source: str = "the table") -> pd.Series:
    """The one column with this name."""
    matches = called(table.columns, name)
    if not matches:
        raise InputError(f"No column {name!r} is in {source}. {suggestion(name, table.columns)}")
    if len(matches) > 1:
        raise InputError(
            f"{len(matches)} columns of {source} are called {name!r}. Rename all but one."
        )
    return table[matches[0]]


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


def numbers(column: pd.Series, allow_missing: bool = False) -> Floats:
    """The column as finite floats, with NaN for blanks where those are allowed."""
    if pd.api.types.is_numeric_dtype(column):
        values = column.to_numpy(float, na_value=np.nan)
        blank = np.isnan(values)
    else:
        values, blank = _from_text(column)
    remedy = "Write plain numbers, without units or notes."
    refuse(~blank & ~np.isfinite(values), column, "Finite numbers are needed", remedy)
    if not allow_missing:
        refuse(blank, column, "Every area needs a value", "Fill in the missing values.")
    return values.copy()


def _from_text(column: pd.Series) -> tuple[Floats, Mask]:
    """The values, with NaN for whatever is no number, and which of the cells are blank."""
    cells = [numerals.as_cell(value) for value in column.tolist()]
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


def exposures(column: pd.Series, kind: str, needed: Mask) -> Floats:
    """Expected counts, populations or trials, as `kind` says; 0 if unknown and not `needed`."""
    values = numbers(column.mask(~needed & withheld(column)), allow_missing=True)
    remedy = "Fill it in, or leave the count blank too."
    refuse(np.isnan(values) & needed, column, f"An area with a count needs its {kind}", remedy)
    values = np.nan_to_num(values)
    refuse(values < 0, column, f"{kind}= can't be negative", "Correct these values.")
    if kind == "trials":
        remedy = "Round them, or give the column as population= for a Poisson model."
        refuse(values % 1 != 0, column, "Trials must be whole numbers", remedy)
    return values


def withheld(column: pd.Series) -> Mask:
    """The cells that hold a sign of suppression, such as "*" or "<5", in place of a number."""
    if pd.api.types.is_numeric_dtype(column):
        return np.zeros(len(column), dtype=bool)
    return np.array([numerals.is_withheld(cell) for cell in column.tolist()], dtype=bool)
