"""Columns of a table indexed by id, as checked numbers."""

import numpy as np
import pandas as pd

from dmtoolkit.areas.ids import listing, suggestion
from dmtoolkit.arrays import Floats, Mask
from dmtoolkit.errors import InputError


def find(table: pd.DataFrame, name: str, source: str = "the table") -> pd.Series:
    """The one column with this name."""
    if not pd.api.types.is_hashable(name):
        raise InputError(f"A column is given by its name; got {type(name).__name__}.")
    matches = list(table.columns).count(name)
    if matches == 0:
        raise InputError(f"No column {name!r} is in {source}. {suggestion(name, table.columns)}")
    if matches > 1:
        raise InputError(f"{matches} columns of {source} are called {name!r}. Rename all but one.")
    return table[name]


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
    blank = column.isna().to_numpy()
    values = pd.to_numeric(column.astype(object), errors="coerce").to_numpy(float, na_value=np.nan)
    refuse(
        ~blank & ~np.isfinite(values),
        column,
        "Finite numbers are needed",
        "Write plain numbers, with a decimal point and no thousands separators.",
    )
    if not allow_missing:
        refuse(blank, column, "Every area needs a value", "Fill in the missing values.")
    return values.copy()


def exposures(column: pd.Series, kind: str) -> Floats:
    """Expected counts, populations or trials, as `kind` says."""
    values = numbers(column)
    refuse(values < 0, column, f"{kind}= can't be negative", "Correct these values.")
    if kind == "trials":
        remedy = "Round them, or give the column as population= for a Poisson model."
        refuse(values % 1 != 0, column, "Trials must be whole numbers", remedy)
    return values


def counts(column: pd.Series, exposure: Floats, kind: str) -> Floats:
    """Counts of cases that are possible at this exposure, with NaN where missing."""
    values = numbers(column, allow_missing=True)
    refuse(values < 0, column, "Counts can't be negative", "Leave an unknown count blank.")
    remedy = "Give numbers of cases, not rates or averages."
    refuse(values % 1 > 0, column, "Counts must be whole numbers", remedy)
    if kind == "trials":
        remedy = "Check that trials= counts everyone at risk, cases included."
        refuse(values > exposure, column, "There can't be more cases than trials", remedy)
    else:
        rule = f"An area with zero {kind} can't have cases"
        remedy = f"Correct its {kind} value, or leave its count blank."
        refuse((values > 0) & (exposure == 0), column, rule, remedy)
    return values


def check_design(matrix: Floats, names: list[str]) -> None:
    """Refuse covariates whose effects these rows can't tell apart, or from the intercept."""
    for j, name in enumerate(names):
        if np.ptp(matrix[:, j]) <= 1e-12 * np.abs(matrix[:, j]).max():
            raise InputError(
                f"A covariate must vary between the areas with counts, but {name!r} is constant "
                f"at {matrix[0, j]:g}. Leave it out: the intercept covers it."
            )
    standard = (matrix - matrix.mean(axis=0)) / matrix.std(axis=0)
    for j in range(1, len(names)):
        weights = np.linalg.lstsq(standard[:, :j], standard[:, j], rcond=None)[0]
        # Loose enough to catch a sum of columns that was rounded when it was saved.
        if np.std(standard[:, j] - standard[:, :j] @ weights) < 1e-5:
            partners = [names[k] for k in np.flatnonzero(np.abs(weights) > 1e-4)]
            raise InputError(
                f"Covariates can't be collinear, but {names[j]!r} is a linear function of "
                f"{listing(partners)}. Leave one of them out."
            )
