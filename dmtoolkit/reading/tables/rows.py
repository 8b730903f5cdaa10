"""What the readers of text and workbooks hand on: rows of cells, headings among them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from dmtoolkit.areas import limits
from dmtoolkit.areas.columns import called
from dmtoolkit.areas.ids import listing
from dmtoolkit.areas.numerals import Cell
from dmtoolkit.errors import InputError


class Row(NamedTuple):
    line: int
    cells: list[Cell]


class Merge(NamedTuple):
    """A block of merged cells, ends included. Lines count from 1, and columns from 0."""

    top: int
    bottom: int
    left: int
    right: int


@dataclass
class Sheet:
    """The rows that hold anything, and what the format tells about them."""

    rows: Iterable[Row]
    merges: Sequence[Merge] = ()
    # Only text has the rest: whether it starts with a row of quoted names, and each line with
    # stray quotes, which is added as it is read.
    delimiter: str | None = None
    quoted: bool = False
    faults: Mapping[int, str] = field(default_factory=dict)


class Budget:
    """Counts what a file unpacks to, since a few bytes of a workbook can repeat a cell at will."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.cells = 0
        self.characters = 0

    def spend(self, cells: int, characters: int = 0) -> None:
        self.cells += cells
        self.characters += characters
        limits.check_workbook_cells(self.cells, self.name)
        limits.check_unpacked_table(self.characters, self.name)


class Grid:
    """Collects a worksheet's rows."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.rows: list[Row] = []
        self.merges: list[Merge] = []
        self.width = 0

    def add(self, line: int, cells: list[Cell]) -> None:
        while cells and cells[-1] == "":
            cells.pop()
        if not cells:
            return
        limits.check_columns(len(cells), self.budget.name)
        limits.check_rows(len(self.rows) + 1, self.budget.name)
        # Every row will be as wide as the widest.
        before = self.width * len(self.rows)
        self.width = max(self.width, len(cells))
        self.rows.append(Row(line, cells))
        characters = sum(len(cell) for cell in cells if isinstance(cell, str))
        self.budget.spend(self.width * len(self.rows) - before, characters)

    def has_table(self) -> bool:
        """Unlike an empty sheet, or one of notes."""
        return sum(len(cells) - cells.count("") > 1 for _, cells in self.rows[:100]) > 1

    def sheet(self) -> Sheet:
        for _, cells in self.rows:
            cells.extend([""] * (self.width - len(cells)))
        return Sheet(self.rows, self.merges)


def choose(
    titles: Sequence[str],
    sheet: str | int | None,
    name: str,
    has_table: Callable[[str], bool] = lambda title: True,
    noun: str = "sheet",
) -> str:
    """The title that `sheet` names or numbers, or else that of the only one with a table."""
    if not titles:
        raise InputError(f"{name} holds no table. Give the file that has your areas' rows.")
    if sheet is None:
        likely = [title for title in titles if has_table(title)] or titles
        if len(likely) == 1:
            return likely[0]
        raise InputError(
            f"{name} has the {noun}s {listing(likely)}. Choose one with sheet=, as in "
            f"sheet={listing(likely[:1])}."
        )
    if matches := called(titles, sheet):
        return matches[0]
    if isinstance(sheet, int) and 0 <= sheet < len(titles):
        return titles[sheet]
    raise InputError(
        f"{name} has no {noun} {sheet!r}. Choose from {listing(titles)}, as in "
        f"sheet={listing(titles[:1])}."
    )
