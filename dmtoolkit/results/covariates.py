"""Which coefficients belong to which of the user's columns."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.columns import find, numbers
from dmtoolkit.areas.design import expand
from dmtoolkit.areas.ids import as_id
from dmtoolkit.arrays import Floats


class Covariate(NamedTuple):
    name: str
    terms: tuple[str, ...]  # the names of its coefficients
    values: Floats  # (terms, areas)
    levels: tuple[str, ...]  # the reference level first; none for a column of numbers


def covariates_of(data: AreaData, columns: Sequence[str], terms: Sequence[str]) -> list[Covariate]:
    """The columns again, for which `data.design` has given these terms and made its remarks."""
    found = []
    for wanted in columns:
        column = find(data.table, wanted)
        name = str(column.name)
        if name in terms:
            found.append(Covariate(name, (name,), numbers(column)[None], ()))
            continue
        indicators = expand(column)
        values = np.array(list(indicators.values()))
        reference = as_id(column[~values.any(axis=0)].iloc[0])
        levels = (reference, *(level_in(term, name) for term in indicators))
        found.append(Covariate(name, tuple(indicators), values, levels))
    return found


def centred_design(covariates: Sequence[Covariate], areas: int) -> Floats:
    """(areas, terms), without the intercept. Centring keeps a column of years accurate."""
    values = np.vstack([np.zeros((0, areas)), *(it.values for it in covariates)]).T
    return values - values.mean(axis=0)


def level_in(term: str, column: str) -> str:
    """The "North" of "region[North]"."""
    return term.removeprefix(f"{column}[").removesuffix("]")
