"""What `dm.read` was asked to do, checked before any file is opened."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real

import pandas as pd

from dmtoolkit.areas.ids import folded
from dmtoolkit.errors import InputError

MAX_BOUND = 1000

Censoring = bool | tuple[int, int]

_CHOICES = {
    "absent": ("missing", "zero", "drop"),
    "unmapped": ("refuse", "drop"),
    "fractional": ("refuse", "round"),
}


@dataclass(frozen=True)
class Request:
    """The arguments that say what a table's rows and cells mean. `dm.read` describes each."""

    id: str
    observed: str
    kind: str  # "expected", "population" or "trials"
    exposure: str  # the column that holds those
    name: str | None
    where: Mapping[str, list[object]]
    strata: list[str]
    time: str | None
    reference_rates: object
    censored: Censoring
    total: float | None
    zero: list[object]
    missing: list[object]
    absent: str
    unmapped: str
    fractional: str

    def __post_init__(self) -> None:
        for argument, choices in _CHOICES.items():
            given = getattr(self, argument)
            if not (isinstance(given, str) and given in choices):
                raise InputError(
                    f"{argument}= is {' or '.join(map(repr, choices))}; got {given!r}."
                )
        if self.total is not None and not _is_count(self.total):
            raise InputError(
                f"total= is a whole number of cases, such as 15490; got {self.total!r}."
            )
        if self.reference_rates is not None and not (self.strata and self.kind == "population"):
            raise InputError(
                "reference_rates= gives a rate for each stratum, which multiplies that stratum's "
                "population. Give strata= and population= too."
            )
        if self.time is not None:
            self._check_time()

    def _check_time(self) -> None:
        if pd.api.types.is_list_like(self.time):
            raise InputError(
                f"time= names one column; got {str(self.time)[:80]}. If the year and the month are "
                "in two columns, join them in a new one, as in 2020-01."
            )
        if folded(self.time) in map(folded, self.strata):
            raise InputError(
                f"Column {self.time!r} is in both time=, which keeps its periods apart, and "
                "strata=, which adds them up. Keep it in one."
            )
        others = {"id": self.id, "observed": self.observed, self.kind: self.exposure}
        for argument, column in others.items():
            if folded(column) == folded(self.time):
                raise InputError(
                    f"time= and {argument}= both name column {self.time!r}. time= is the column "
                    "that says which period a row belongs to, such as its year."
                )


def one_exposure(**options: str | None) -> tuple[str, str]:
    """The one keyword that was given, and its column."""
    given = {kind: column for kind, column in options.items() if column is not None}
    if len(given) != 1:
        raise InputError(
            "Give exactly one of expected= or population= (Poisson counts) or trials= (binomial "
            f"counts); got {' and '.join(given) or 'none'}."
        )
    return given.popitem()


def as_list(given: object) -> list:
    """One value or several, as a list."""
    if given is None:
        return []
    return list(given) if pd.api.types.is_list_like(given) else [given]  # type: ignore[call-overload]


def as_conditions(where: object) -> dict[str, list[object]]:
    """For each column, the values whose rows are kept."""
    if where is not None and not isinstance(where, Mapping):
        raise InputError(
            "where= is a dictionary of columns and the values to keep, such as "
            f'where={{"year": 2021, "sex": ["F", "M"]}}; got {type(where).__name__}.'
        )
    return {column: [None] if it is None else as_list(it) for column, it in (where or {}).items()}


def as_censoring(censored: object) -> Censoring:
    """True, False, or the smallest and the largest count that a mark can hide."""
    ends = as_list(censored)
    if len(ends) < 2 and all(end in (True, False) for end in ends):
        return any(ends)
    if len(ends) == 2 and all(map(_is_count, ends)) and ends[0] <= ends[1] < MAX_BOUND:
        return int(ends[0]), int(ends[1])
    raise InputError(
        "censored= is True, or the smallest and the largest hidden count, such as "
        f"censored=(1, 9). Both are whole numbers below {MAX_BOUND:,}; got {censored!r}."
    )


def _is_count(value: object) -> bool:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return is_number and float(value) >= 0 and float(value).is_integer()  # type: ignore[arg-type]
