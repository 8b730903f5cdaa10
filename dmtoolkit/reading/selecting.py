"""Choosing a table's rows with `where=`, and explaining why an area has several."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from dmtoolkit.areas import columns
from dmtoolkit.areas.ids import as_id, listing, loose, unique_ids
from dmtoolkit.arrays import Mask
from dmtoolkit.errors import InputError
from dmtoolkit.reading.levels import as_level, levels
from dmtoolkit.reading.request import Request
from dmtoolkit.reading.timelines.recognising import looks_like_periods
from dmtoolkit.reading.totals.named import is_margin

_MOST_STRATA = 5
# A column with more values than this for each row of an area is a measurement, not a stratum.
_LEVELS_PER_ROW = 2


def chosen(table: pd.DataFrame, where: Mapping[str, list[object]], source: str) -> Mask:
    """The rows that have one of the wanted values in each of these columns."""
    keep = np.ones(len(table), dtype=bool)
    for name, values in where.items():
        column = columns.find(table, name, source)
        present, wanted = levels(column), {as_level(value): value for value in values}
        # A value that no row has is most likely a slip, which would lose rows in silence.
        known = set(present)
        if lacking := [value for level, value in wanted.items() if level not in known]:
            raise InputError(
                f"where= asks for {listing(lacking)} in column {column.name!r}, but no row has "
                f"that. The column's values are {listing(map(as_id, column.unique()), limit=20)}."
            )
        keep &= present.isin(wanted).to_numpy()
    if where and not keep.any():
        raise InputError(
            f"No row of {source} meets all the conditions of where=, on {listing(where)}. "
            "Loosen one of them."
        )
    return keep


def check_one_row_each(table: pd.DataFrame, request: Request, source: str) -> None:
    """Refuse a table, indexed by id, in which an area has no id or several rows."""
    repeated = table.index.duplicated(keep=False) & (table.index != "")
    if repeated.any() and (strata := distinguishing(table[repeated], request)):
        raise InputError(
            f"Each area must appear once, but {source} has duplicate ids: "
            f"{listing(table.index[repeated].unique(), limit=3)}. "
            + how_to_choose(table[repeated], strata, request)
        )
    unique_ids(table.index, source)


def check_one_row_each_period(cells: pd.DataFrame, request: Request, source: str) -> None:
    """The same for a table that is indexed by area and period."""
    repeated = cells[cells.index.duplicated(keep=False)]
    if len(repeated):
        strata = distinguishing(repeated, request)
        advice = "If they are duplicates, remove them. Otherwise add them up first."
        raise InputError(
            f"Each area must appear once in each period, but {source} has several rows for "
            f"{listing(repeated.index.unique(), limit=3)}. "
            + (how_to_choose(repeated, strata, request) if strata else advice)
        )


def distinguishing(rows: pd.DataFrame, request: Request) -> list[str]:
    """The few columns, such as year and sex, that tell an area's rows apart."""
    amounts = [
        label
        for name in (request.id, request.observed, request.exposure)
        for label in columns.called(rows.columns, name)
    ]
    most_levels = _LEVELS_PER_ROW * rows.index.value_counts().max()
    candidates = {label: pd.factorize(levels(it))[0] for label, it in rows.items()}
    candidates = {
        label: codes
        for label, codes in candidates.items()
        if label not in amounts and 0 < codes.max() < most_levels
    }
    groups, found = pd.factorize(rows.index)[0], list[str]()
    while candidates and len(found) < _MOST_STRATA:
        split = {it: pd.factorize(groups * most_levels + candidates[it])[0] for it in candidates}
        # A stratum has all its levels in every area, whereas a rate has new values in each.
        best = max(
            split, key=lambda it: (_fill(groups, split[it], candidates[it]), split[it].max())
        )
        if split[best].max() == groups.max():
            break
        groups = split[best]
        found.append(best)
        del candidates[best]
    return found


def _fill(groups: np.ndarray, split: np.ndarray, codes: np.ndarray) -> float:
    """The share of a column's levels that the average group has; 0 if it splits none."""
    if split.max() == groups.max():
        return 0.0
    return round((split.max() + 1) / (groups.max() + 1) / (codes.max() + 1), 2)


def how_to_choose(rows: pd.DataFrame, strata: list[str], request: Request) -> str:
    """The arguments that leave one row for each area, with values from this table."""
    values = {name: [as_id(it) for it in rows[name].dropna().unique()] for name in strata}
    described = ", and in ".join(f"{name!r} ({listing(values[name], limit=4)})" for name in strata)
    example = {name: _as_typed(_likeliest(values[name])) for name in strata if values[name]}
    return (
        f"An area's rows differ in {described}. Keep some of the rows, as with "
        f"where={example!r}, or add them up with "
        f"{_as_strata([*request.strata, *strata])}.{_how_to_follow(rows, strata, request)}"
    )


def _how_to_follow(rows: pd.DataFrame, strata: list[str], request: Request) -> str:
    periods = [name for name in strata if looks_like_periods(rows[name])]
    if request.time is not None or not periods:
        return ""
    time = max(periods, key=lambda name: rows[name].nunique())
    rest = [*request.strata, *(name for name in strata if name != time)]
    return f" To see how the risks change, keep the periods apart with time={time!r}" + (
        f" and {_as_strata(rest)}." if rest else "."
    )


def _as_strata(names: list[str]) -> str:
    return f"strata={names[0] if len(names) == 1 else names!r}"


def _likeliest(values: list[str]) -> str:
    """The level that a user most likely wants: a total, or else the last, as of years."""
    return next((value for value in values if is_margin(loose(value))), values[-1])


def _as_typed(text: str) -> str | int:
    return int(text) if text.isdecimal() and len(text) < 10 and text[0] != "0" else text
