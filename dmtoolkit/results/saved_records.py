"""The two JSON files within a saved fit. docs/results.md says what their entries mean."""

from collections.abc import Sequence
from typing import Any, NotRequired, TypedDict

from dmtoolkit.priors.storing.prior_records import PriorRecord

Cell = str | float | None


class Manifest(TypedDict):
    """manifest.json"""

    format: str
    version: int
    written_by: str
    prior: PriorRecord
    prior_is_bundled: NotRequired[bool]  # and not a user's class of the same name
    covariates: Sequence[str]
    run: dict[str, Any]  # the fields that `Run` had in that version
    arrays: list[str]


class DataRecord(TypedDict):
    """data.json"""

    ids: Sequence[str]
    names: Sequence[str]
    id_column: str | None
    observed_column: str
    has_neighbours: bool
    remarks: Sequence[str]
    strata: Sequence[str]
    columns: list[tuple[str | int, list[Cell]]]
    levels: list[list[Cell] | None]  # of each column that is categorical
    shapes: list[str] | None  # as well-known binary, in hexadecimal
    crs: str | None
    periods: NotRequired[Sequence[int | str]]  # then the columns and arrays have every cell
    time_column: NotRequired[str | int | None]
