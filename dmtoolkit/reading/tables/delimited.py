"""Rows of cells from text. Unlike pandas, this never pads or shifts a ragged row."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from dmtoolkit.areas import limits
from dmtoolkit.areas.numerals import Cell
from dmtoolkit.errors import InputError


class Row(NamedTuple):
    line: int
    cells: list[Cell]


def text_rows(text: str, name: str, delimiter: str | None = None) -> tuple[Iterator[Row], str]:
    """The rows that hold anything, and the delimiter that was found."""
    delimiter = _given(delimiter)
    if declared := re.match(r'"?sep=(.)"?[\r\n]', text):
        text, delimiter = text[declared.end() - 1 :], delimiter or declared[1]
    delimiter = delimiter or _delimiter(text[:200_000])
    limits.check_cells(text.count(delimiter), name)
    return _rows(text, delimiter, name), delimiter


def _given(delimiter: str | None) -> str | None:
    if delimiter is None:
        return None
    named = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
    character = named.get(str(delimiter).lower(), delimiter)
    if not isinstance(character, str) or len(character) != 1 or character in '"\r\n':
        raise InputError(
            f'The delimiter is one character, as in delimiter=";", or "tab"; got {delimiter!r}.'
        )
    return character


def _delimiter(sample: str) -> str:
    """The one that splits the most rows alike. A comma loses a tie: it may be a decimal mark."""
    agreeing = {delimiter: _agreement(sample, delimiter) for delimiter in "\t;|, "}
    best = max("\t;|,", key=agreeing.__getitem__)
    return " " if agreeing[best] <= 1 < agreeing[" "] - 1 or not agreeing[best] else best


def _agreement(sample: str, delimiter: str) -> int:
    reader = csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter, skipinitialspace=True)
    widths: Counter[int] = Counter()
    try:
        for row in islice(reader, 200):
            widths[len(row)] += len(row) > 1
    except csv.Error:
        pass  # The rows so far decide, and the real reading reports the fault.
    return max(widths.values(), default=0)


def _rows(text: str, delimiter: str, name: str) -> Iterator[Row]:
    lines = io.StringIO(text, newline="")
    if delimiter == " ":
        lines = io.StringIO(re.sub(r"(?<! ) +(?=[\r\n]|\Z)", "", text), newline="")
    elif '" ' in text:
        # Strict reading refuses spaces after a closing quote.
        closed = rf'" +(?=[{re.escape(delimiter)}\r\n]|\Z)'
        lines = io.StringIO(re.sub(closed, '"', text), newline="")
    reader = csv.reader(lines, delimiter=delimiter, strict=True, skipinitialspace=True)
    try:
        for row in reader:
            cells: list[Cell] = [_unwrapped(cell.strip()) for cell in row]
            if any(cells):
                yield Row(reader.line_num, cells)
    except csv.Error as error:
        raise InputError(
            f"Line {reader.line_num} of {name} is not valid CSV: {error}. Check its quotes."
        ) from error


def _unwrapped(cell: str) -> str:
    """Exports write ="007" to keep a spreadsheet from dropping the zeros."""
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell
