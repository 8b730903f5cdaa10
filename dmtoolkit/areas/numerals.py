"""Numbers as people write them, and the signs that stand in for a withheld one."""

import re
from collections.abc import Sequence
from decimal import Decimal
from numbers import Real
from typing import NamedTuple

import numpy as np

from dmtoolkit.areas.ids import as_id, folded
from dmtoolkit.arrays import Floats

Cell = str | float

BLANKS = frozenset(["", "NA", "NaN", "nan", "N/A", "n/a", "#N/A", "NULL", "null", "<NA>", r"\N"])

# These stand in a workbook's cells whose values are unknown, which must not pass for blanks.
UNCOMPUTED = "a formula without a stored value"
MERGED_NUMBER = "a cell merged with the number above"

_COUNT = r"(\d{1,3}(?:[,. ]\d{3})+|\d{1,12})"
_BELOW = re.compile(
    rf"(?:<|&lt;|less than|fewer than|under|below|menos de|moins de|unter|weniger als) ?{_COUNT}"
    rf"(?: [^\W\d]+)?|{_COUNT} ?(?:未満|미만)"
)
_AT_MOST = re.compile(
    rf"(?:<=|=<|≤|≦|at most|up to) ?{_COUNT}|{_COUNT} ?(?:or fewer|or less|or under|以下|이하)"
)
_BETWEEN = re.compile(rf"(?:between )?{_COUNT} ?(?:[-–—~〜]|\.\.|to|and|a|à|bis) ?{_COUNT}")
_WITHHELD = re.compile(
    r"[-–—*.:#†‡~^/]{1,4}|[\[(]?([cdsuxz]|n\.?[adpr]\.?|sup+(r\.?|ressed)?|withheld|confidential"
    r"|censored|masked|redacted|missing|not available|not applicable)[\])*]?|: ?@?[a-z]{1,3}"
)
# The letters by which offices mark a figure as provisional, estimated, revised and so on. There is
# no k or m among them, since 5k and 5m are not 5.
_STATUS = r"[a-fiprsuzA-FPR]{1,3}"
_FLAGGED = re.compile(
    rf"(.{{0,40}}?\d)( ?(?:{_STATUS}|[\[(](?:{_STATUS}|Unreliable)[\])]|[*†‡]{{1,3}}|[ᵃ-ᵛʳ]))"
)


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    # Groups of two before the last three are Indian lakhs and crores.
    grouped = rf"[1-9]\d{{0,2}}(?:(?:[{thousands} ']\d{{3}})+|(?:[{thousands}]\d\d)+,\d{{3}})"
    number = rf"(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+]?(?:{number})(?:[eE][-+]?\d+)?", re.ASCII)


_POINT, _COMMA = _pattern(".", ","), _pattern(",", ".")
_TYPOGRAPHY = str.maketrans("−’\u00a0\u202f\u2009０１２３４５６７８９．，－", "-'   0123456789.,-")
_FROM_POINT, _FROM_COMMA = str.maketrans("", "", ", '"), str.maketrans(",", ".", ". '")


class Spelling:
    """How a column writes its numbers.

    `marks` holds each decimal mark that some cell proves, with that cell. `ambiguous` holds the
    cells, such as 1,234, that are a number under either mark, but not the same one.
    """

    def __init__(self, cells: Sequence[Cell]) -> None:
        self.cells = cells
        self.marks: dict[str, str] = {}
        self.ambiguous: set[str] = set()
        self._readings: dict[str, dict[Cell, float]] = {".": {}, ",": {}}
        for cell in dict.fromkeys(cells):
            if isinstance(cell, str):
                self._read(cell)

    @property
    def has_numbers(self) -> bool:
        return any(self._readings.values())

    def values(self, mark: str) -> Floats:
        """The cells under this decimal mark, with NaN for those that are no number."""
        known = self._readings[mark]
        return np.array([known.get(c, np.nan) if isinstance(c, str) else c for c in self.cells])

    def _read(self, cell: str) -> None:
        # A leading apostrophe is how a spreadsheet marks a number as text.
        text = (cell if cell.isascii() else cell.translate(_TYPOGRAPHY)).removeprefix("'")
        point = float(text.translate(_FROM_POINT)) if _POINT.fullmatch(text) else None
        comma = float(text.translate(_FROM_COMMA)) if _COMMA.fullmatch(text) else None
        for mark, value, rival in ((".", point, comma), (",", comma, point)):
            if value is not None:
                self._readings[mark][cell] = value
                if rival is None:
                    self.marks.setdefault(mark, cell)
                elif rival != value:
                    self.ambiguous.add(cell)


def as_cell(value: object) -> Cell:
    """A stored number as a float, and anything else as trimmed text."""
    text = as_id(value)
    return float(value) if text and isinstance(value, Real | Decimal) else text


def plain(value: float) -> str:
    """A number as text that can be read in one way only."""
    text = as_id(value)
    return text + "0" if re.search(r"\.\d{3}$", text) else text


def without_status(cell: Cell) -> tuple[Cell, str]:
    """A cell such as "235 p" as its number and its status letters. Other cells have none."""
    if not isinstance(cell, str) or cell[-1:].isdecimal():
        return cell, ""
    flagged = _FLAGGED.fullmatch(cell.replace("\u00a0", " "))
    if flagged and Spelling([flagged[1]]).has_numbers:
        return flagged[1], flagged[2]
    return cell, ""


def is_withheld(cell: object) -> bool:
    """Whether the cell is a mark, such as "*", or a range, such as "<5", in place of a number."""
    if not isinstance(cell, str) or cell.isdecimal() or cell.strip() in BLANKS:
        return False
    return bool(_WITHHELD.fullmatch(folded(cell)) or stated_range(cell))


class Range(NamedTuple):
    """at_least ≤ count < below. `at_least` is None where a cell, such as "<5", states none."""

    at_least: int | None
    below: int


def stated_range(cell: str) -> Range | None:
    """The range in a cell such as "<5", "≤4" or "1-4", or None if it states none."""
    text = folded(cell).strip("[]()*†' ")
    if found := _BELOW.fullmatch(text):
        return Range(None, _whole(found[1] or found[2]))
    if found := _AT_MOST.fullmatch(text):
        return Range(None, _whole(found[1] or found[2]) + 1)
    if (found := _BETWEEN.fullmatch(text)) and _whole(found[1]) < _whole(found[2]):
        return Range(_whole(found[1]), _whole(found[2]) + 1)
    return None


def _whole(digits: str) -> int:
    return int(re.sub(r"\D", "", digits)[:15])
