"""What figures need to know of periods: which have no counts, and which values belong to which."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.lookup import Areas
from dmtoolkit.areas.periods import Period
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError

FORECAST, NO_COUNTS = "forecast", "no counts"


class MapValues(NamedTuple):
    """One value for each area, or with `periods` a row of them for each period."""

    numbers: Floats
    periods: Sequence[Period] | None = None


def periods_of(data: AreaData) -> tuple[Period, ...]:
    if data.periods is None:
        raise InputError(
            "This needs counts in several periods, and these data have none. Name the column of "
            'periods when you read the table, as in dm.read(..., time="year").'
        )
    return data.periods


def period_notes(data: AreaData, are_estimates: bool = True) -> list[str]:
    """A note for each period that has no counts. After the last that has, it is a forecast."""
    is_counted = np.asarray(data.in_likelihood.any(axis=1))
    last = np.flatnonzero(is_counted).max(initial=-1)
    return [
        "" if counted else FORECAST if are_estimates and 0 <= last < k else NO_COUNTS
        for k, counted in enumerate(is_counted)
    ]


def period_labels(data: AreaData, are_estimates: bool = True) -> list[str]:
    """Such as "1988" and "1989 (forecast)"."""
    notes = zip(map(period_name, periods_of(data)), period_notes(data, are_estimates), strict=True)
    return [f"{name} ({note})" if note else name for name, note in notes]


def period_name(period: Period) -> str:
    """A year or a label speaks for itself, but a bare 3 does not."""
    return f"period {period}" if str(period).isdecimal() and len(str(period)) < 4 else str(period)


def last_counted(data: AreaData) -> int:
    """The position of the period that a map opens on: the latest that has counts."""
    counted = np.flatnonzero(data.in_likelihood.any(axis=1))
    return int(counted[-1]) if len(counted) else 0


def row_names(table: pd.DataFrame) -> list[str]:
    """The names in a table of results, with the period where it has a row for each."""
    if "period" not in table.index.names:
        return list(table["name"])
    periods = table.index.get_level_values("period")
    return [f"{name} in {period}" for name, period in zip(table["name"], periods, strict=True)]


def map_values(areas: Areas, values: object) -> MapValues:
    """A user's values, in the order of the areas. Labels are heeded where they are the ids."""
    periods: Sequence[Period] | None = areas.periods if isinstance(areas, AreaData) else None
    if isinstance(values, pd.Series) and values.index.nlevels == 2:
        values = _with_a_row_for_each_period(values, areas, periods)
    if isinstance(values, pd.DataFrame) and _are_the_ids(values.columns, areas):
        known = [it for it in periods or () if it in values.index]
        rows = values.loc[known] if len(known) == len(values) else values
        return MapValues(as_numbers(rows[list(areas.ids)]), list(rows.index))
    if isinstance(values, pd.Series) and _are_the_ids(values.index, areas):
        values = values.reindex(areas.ids)

    numbers = as_numbers(values)
    if numbers.shape == (areas.n,):
        return MapValues(numbers)
    if periods is None and numbers.ndim == 2 and len(numbers) > 1:
        periods = range(1, len(numbers) + 1)
    if periods and numbers.shape in ((len(periods), areas.n), (len(periods) * areas.n,)):
        return MapValues(numbers.reshape(-1, areas.n), periods)
    own = getattr(areas, "periods", None)
    rows = f", or a row of them for each of the {len(own)} periods" if own else ""
    raise InputError(
        f"A map needs {areas.n} values, one for each area{rows}; got the shape {numbers.shape}."
    )


def _with_a_row_for_each_period(
    values: pd.Series, areas: Areas, periods: Sequence[Period] | None
) -> pd.DataFrame:
    """Only the periods that it has, such as those of a forecast. An area that it lacks is NaN."""
    given, ids = (values.index.get_level_values(level).unique() for level in (0, 1))
    strangers = [it for it in ids if it not in {*areas.ids}][:1]
    strangers += [it for it in given if periods is not None and it not in periods]
    if strangers or values.empty or not values.index.is_unique:
        found = f" These data have no {strangers[0]!r}." if strangers else ""
        raise InputError(
            "A Series with two levels must be indexed by period and then id, with each pair once, "
            f"as a column of fit.risks() is.{found}"
        )
    return values.unstack().reindex(index=given, columns=list(areas.ids))


def _are_the_ids(labels: pd.Index, areas: Areas) -> bool:
    return labels.is_unique and {*labels} == {*areas.ids}


def as_numbers(values: object) -> Floats:
    try:
        return np.asarray(values, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"A map's values must be numbers, or NaN for none: {error}.") from error
