"""The risk factors that some priors are built on."""

import numpy as np

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.lookup import Areas
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.priors.common.parameters import numbers

# A column's name, several names, a value for each area, or a row of values for each area.
RiskFactor = str | tuple[str, ...] | tuple[float, ...] | tuple[tuple[float, ...], ...]


def as_factor(value: object, owner: str) -> RiskFactor:
    """What the user gave, in an immutable form."""
    if isinstance(value, str):
        return value
    if isinstance(value, list | tuple) and value and all(isinstance(it, str) for it in value):
        return tuple(value)
    values = numbers(value, f"{owner}'s factor, unless it names columns,", most_axes=2)
    return tuple(values.tolist() if values.ndim == 1 else map(tuple, values.tolist()))


def factor_values(factor: RiskFactor, areas: Areas) -> Floats:
    """A row for each area, and a column for each factor."""
    names = (factor,) if isinstance(factor, str) else factor
    if not isinstance(names[0], str):
        values = np.array(factor).reshape(len(factor), -1)
    elif isinstance(areas, AreaData):
        values = np.column_stack([areas.column(str(name)) for name in names])
    else:
        raise InputError(
            f"A bare graph has no column {names[0]!r}. Use the data instead, or give the factor as "
            "a list with a number for each area."
        )
    if len(values) != areas.n:
        raise InputError(f"The factor has {len(values)} values, and the map has {areas.n} areas.")
    if not np.ptp(values, axis=0).all():
        raise InputError("The factor is the same in every area. Choose one that varies.")
    return values
