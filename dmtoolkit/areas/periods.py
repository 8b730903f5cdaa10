"""The names of periods, and of the *cells* that each area has in each period."""

from collections.abc import Sequence

import numpy as np

from dmtoolkit.arrays import Mask
from dmtoolkit.errors import InputError

Period = int | str  # a whole number, such as a year, or else a label such as "1990–94"


def cell_labels(areas: Sequence[str], periods: Sequence[Period]) -> tuple[str, ...]:
    """Such as "Adams in 1968", for every area in the first period, then the second, and so on."""
    return tuple(f"{area} in {period}" for period in periods for area in areas)


def position_of_period(periods: Sequence[Period], period: object) -> int:
    """A year may be given as a number or as text."""
    written = [str(it) for it in periods]
    if str(period) not in written:
        raise InputError(
            f"There is no period {period!r}. The periods run from {periods[0]!r} to "
            f"{periods[-1]!r}, and data.periods lists them."
        )
    return written.index(str(period))


def after_the_counts(is_counted: Mask) -> Mask:
    """The periods after the last count, which are forecast. `is_counted` has a row for each."""
    counted = np.flatnonzero(is_counted.any(axis=1))
    return np.arange(len(is_counted)) > (counted[-1] if len(counted) else len(is_counted))


def span_of(periods: Sequence[Period]) -> str:
    """Such as "21 periods, from 1968 to 1988"."""
    return f"{len(periods):,} periods, from {periods[0]} to {periods[-1]}"
