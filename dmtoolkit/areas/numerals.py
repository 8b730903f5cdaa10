"""Numbers as people write them, and the signs that stand in for a withheld one."""

import re
from collections.abc import Sequence
from decimal import Decimal
from numbers import Real

import numpy as np

from dmtoolkit.areas.ids import as_id, folded
from dmtoolkit.arrays import Floats

Cell = str | float

BLANKS = frozenset(["", "NA", "NaN", "nan", "N/A", "n/a", "#N/A", "NULL", "null", "<NA>", r"\N"])

_BOUND = re.compile(r"(<=|=<|≤|<|less than|fewer than|under) ?(\d[\d, ]{0,30})")
_WITHHELD = re.compile(
    r"[-–—*.:#†‡~^]{1,4}|[\[(]?([cdsux]|n\.?[apr]\.?|sup+(r\.?|ressed)?|withheld|confidential"
    r"|censored|masked|redacted|missing|not available)[\])*]?|[01] ?([-–]|to) ?\d\d?"
)


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    # Groups of two before the last three are Indian lakhs and crores.
    grouped = rf"[1-9]\d{{0,2}}(?:(?:[{thousands} ']\d{{3}})+|(?:[{thousands}]\d\d)+,\d{{3}})"
    number = rf"(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+]?(?:{number})(?:[eE][-+]?\d+)?", re.ASCII)


_POINT, _COMMA = _pattern(".", ","), _pattern(",", ".")
_TYPOGRAPHY = str.maketrans("−’\u00a0\u202f\u2009", "-'   ")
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


def is_withheld(cell: object) -> bool:
    if not isinstance(cell, str) or cell.isdecimal() or cell.strip() in BLANKS:
        return False
    text = folded(cell)
    return bool(_BOUND.fullmatch(text) or _WITHHELD.fullmatch(text))


def bound(cell: str) -> float:
    """The c of a count stated to be below c, so 5 for "<5" and for "≤4". NaN if there is none."""
    stated = _BOUND.fullmatch(folded(cell))
    if stated is None or not _POINT.fullmatch(stated[2]):
        return np.nan
    return float(stated[2].translate(_FROM_POINT)) + (stated[1] in ("<=", "=<", "≤"))
