"""Covariates as columns of a design matrix."""

import re

import numpy as np
import pandas as pd

from dmtoolkit.areas import columns, numerals
from dmtoolkit.areas.codes import remark_on_codes
from dmtoolkit.areas.ids import as_id, folded, listing
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError

MAX_LEVELS = 100

_QUANTITY = re.compile(r"[-+−($€£]*[\d.,' ]+(e[-+]?\d+)?[ %)*]*( [\[(]?[a-z]{1,2}[\])]?)?")


def quantities(column: pd.Series) -> Floats:
    """A number for every area, with a warning if one looks like a code for "unknown"."""
    values = columns.numbers(column)
    remark_on_codes(column, values)
    return values


def expand(column: pd.Series) -> dict[str, Floats]:
    """A column of numbers by its name, or an indicator for each level of text but the first."""
    if not _is_text(column):
        return {str(column.name): quantities(column)}
    texts = [as_id(value) for value in column.tolist()]
    blank = np.array([text in numerals.BLANKS for text in texts])
    columns.refuse_blanks(blank, column)
    if isinstance(column.dtype, pd.CategoricalDtype):
        ordered = [as_id(level) for level in column.cat.remove_unused_categories().cat.categories]
    else:
        ordered = sorted(set(texts), key=lambda text: (folded(text), text))
    levels: dict[str, str] = {}
    for text in ordered:
        levels.setdefault(folded(text), text)
    if len(levels) == 1:
        raise InputError(
            f"A covariate must vary between the areas, but {column.name!r} is constant at "
            f"{listing(ordered[:1])}. Leave it out: the intercept covers it."
        )
    if len(levels) > min(MAX_LEVELS, len(texts) - 1):
        raise InputError(
            f"A text covariate can have at most {MAX_LEVELS} levels, and fewer than there are "
            f"areas, but {column.name!r} has {len(levels):,}: {listing(ordered, limit=4)}. "
            "Group them, or leave it out."
        )
    keys = np.array([folded(text) for text in texts])
    return {f"{column.name}[{levels[key]}]": (keys == key) * 1.0 for key in list(levels)[1:]}


def _is_text(column: pd.Series) -> bool:
    """A slip among numbers must be refused, not turn each number into a level."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return True
    if pd.api.types.is_numeric_dtype(column):
        return False
    texts = {folded(value) for value in column.dropna().unique()} - {""}
    return 2 * sum(bool(_QUANTITY.fullmatch(text)) for text in texts) < len(texts)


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
