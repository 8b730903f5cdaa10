"""Looking into uploaded files, and reading them, without losing what was said on the way."""

from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError
from functools import partial
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

import pandas as pd

from dmtoolkit.reading.pipeline import peek
from dmtoolkit.ui.notices import collecting_warnings, explained

# `dm.read` finds the row of headings by its id=, which no menu can offer until that row is found.
HEADING = "heading"
# The options that change what the preview shows.
FORMATS = ("sheet", "layer", "encoding", "decimal", "delimiter", HEADING)

Result = TypeVar("Result")


class Attempt(NamedTuple, Generic[Result]):
    """A result or else a refusal, with the warnings that came first, which may explain it."""

    result: Result | None
    refusal: str
    remarks: list[str]


def attempt(action: Callable[[], Result]) -> Attempt[Result]:
    with collecting_warnings() as remarks:
        try:
            return Attempt(action(), "", remarks)
        except CancelledError:
            raise
        except Exception as error:
            return Attempt(None, explained(error), remarks)


class Preview(NamedTuple):
    """The table and the map's attributes. Each is empty if it is absent or was refused."""

    table: pd.DataFrame
    areas: pd.DataFrame
    refusals: list[str]
    remarks: list[str]

    @property
    def columns(self) -> list[str]:
        """Those of the table, and then those that the map will add to it."""
        return list(dict.fromkeys([*self.table, *self.areas]))


def look_into(table: Path, map: Path | None, formats: Mapping[str, str]) -> Preview:
    """Try both files, so that a refusal of one does not hide what the other needs."""
    of_table = {name: it for name, it in formats.items() if name != "layer" or map is None}
    heading = of_table.pop(HEADING, None)
    attempts = [attempt(partial(peek, table, id=heading, **of_table))]
    if map is not None:
        attempts.append(attempt(partial(peek, map, layer=formats.get("layer"))))
    frames = [pd.DataFrame() if it.result is None else _by_heading(it.result) for it in attempts]
    return Preview(
        table=frames[0],
        areas=pd.DataFrame() if map is None else frames[1],
        refusals=[it.refusal for it in attempts if it.refusal],
        remarks=[remark for it in attempts for remark in it.remarks],
    )


def _by_heading(frame: pd.DataFrame) -> pd.DataFrame:
    """One column for each heading. If a repeated one is chosen, `dm.read` says what is wrong."""
    named = frame.rename(columns=str)
    return named.loc[:, ~named.columns.duplicated() & (named.columns != "")]
