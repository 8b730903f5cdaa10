"""Which coefficients belong to which of the user's columns."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.columns import find
from dmtoolkit.areas.design import expand
from dmtoolkit.areas.ids import as_id
from dmtoolkit.arrays import Floats


class Covariate(NamedTuple):
    name: str
    terms: tuple[str, ...]  # the names of its coefficients
    values: Floats  # (terms, areas)
    levels: tuple[str, ...]  # the reference level first; none for a column of numbers


def covariates_of(data: AreaData, columns: Sequence[str]) -> list[Covariate]:
    """In the order of `data.design`."""
    found = []
    for wanted in columns:
        column = find(data.table, wanted)
        name, terms = str(column.name), expand(column)
        values, levels = np.array(list(terms.values())), []
        if name not in terms:
            reference = as_id(column[~values.any(axis=0)].iloc[0])
            levels = [reference, *(level_in(term, name) for term in terms)]
        found.append(Covariate(name, tuple(terms), values, tuple(levels)))
    return found


def level_in(term: str, column: str) -> str:
    """The "North" of "region[North]"."""
    return term.removeprefix(f"{column}[").removesuffix("]")
