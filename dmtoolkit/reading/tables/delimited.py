"""Rows of cells from text. Unlike pandas, this never pads or shifts a ragged row."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from dmtoolkit.areas import limits
from dmtoolkit.areas.numerals import Cell
from dmtoolkit.errors import InputError
from dmtoolkit.reading.tables.rows import Row, Sheet

_SAMPLE = 200_000
_LONGEST_LINE = 2_000_000
_LINE_END = re.compile(r"\r\n?|\n")
_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def text_sheet(text: str, name: str, delimiter: str | None = None) -> Sheet:
    """A table's text as rows. Stray quotes are only noted, since they do no harm in a footnote."""
    limits.check_rows(text.count("\n") or text.count("\r"), name)
    text, delimiter = _prepared(text, name, delimiter)
    faults: dict[int, str] = {}
    rows = _rows(text, delimiter, name, faults)
    quoted = bool(re.match(rf'\s*"[^"]*"({re.escape(delimiter)}"[^"]*")+[\r\n]', text[:_SAMPLE]))
    return Sheet(rows, delimiter=delimiter, quoted=quoted, faults=faults)


def text_rows(text: str, name: str, delimiter: str | None = None) -> tuple[Iterator[Row], str]:
    """The rows that hold anything, and the delimiter that was found."""
    text, delimiter = _prepared(text, name, delimiter)
    return _rows(text, delimiter, name, None), delimiter


def as_character(delimiter: str | None) -> str | None:
    """The user's delimiter, which may be spelt out, as "tab" is on a command line."""
    if delimiter is None:
        return None
    character = _NAMED.get(str(delimiter).lower(), delimiter)
    if not isinstance(character, str) or len(character) != 1 or character in '"\r\n':
        raise InputError(
            f'The delimiter is one character, as in delimiter=";", or "tab"; got {delimiter!r}.'
        )
    return character


def _prepared(text: str, name: str, delimiter: str | None) -> tuple[str, str]:
    """The text without Excel's line that declares the delimiter, and the delimiter."""
    delimiter = as_character(delimiter)
    if declared := re.match(r'"?sep=([^"\r\n])"?[\r\n]', text):
        text = text[declared.end() - 1 :]
        delimiter = delimiter or declared[1]
    delimiter = delimiter or _delimiter(text[:_SAMPLE])
    if delimiter == " ":
        limits.check_cells(sum(len(block.split()) for block in _blocks(text, name)), name)
    else:
        limits.check_cells(text.count(delimiter) + text.count("\n"), name)
    return text, delimiter


def _delimiter(sample: str) -> str:
    """The one that splits the most rows alike. A comma loses a tie: it may be a decimal mark."""
    agreeing = {delimiter: _agreement(sample, delimiter) for delimiter in "\t;|, "}
    best = max("\t;|,", key=agreeing.__getitem__)
    return " " if agreeing[best] <= 1 < agreeing[" "] - 1 or not agreeing[best] else best


def _agreement(sample: str, delimiter: str) -> int:
    """How many rows have the commonest width."""
    reader = csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter, skipinitialspace=True)
    widths: Counter[int] = Counter()
    numeric: Counter[int] = Counter()
    try:
        for row in islice(reader, 200):
            if len(row) > 1:
                widths[len(row)] += 1
                numeric[len(row)] += any(re.fullmatch(r"[-\d.,]*\d *", cell) for cell in row[:50])
    except csv.Error:
        pass  # The rows so far decide, and the real reading reports the fault.
    # A long footer has more rows than a short table, but it has no column of numbers.
    rows = (min(count, 2 * numeric[width] + 2) for width, count in widths.items())
    return max(rows, default=0)


def _blocks(text: str, name: str) -> Iterator[str]:
    """The text in runs of whole lines, so that no step copies all of it."""
    start = 0
    while start < len(text):
        line_end = _LINE_END.search(text, start + _SAMPLE, start + _SAMPLE + _LONGEST_LINE)
        stop = line_end.end() if line_end else len(text)
        if stop - start > _SAMPLE + _LONGEST_LINE:
            raise InputError(
                f"{name} has a line of more than {_LONGEST_LINE:,} characters, so it is not a "
                "table with a row on each line. Save it again as CSV."
            )
        yield text[start:stop]
        start = stop


class _Lines:
    """The lines as the csv module needs them. The last one is kept, to be read again if faulty."""

    def __init__(self, text: str, delimiter: str, name: str) -> None:
        self.blocks = _blocks(text, name)
        self.delimiter = delimiter
        self.last = ""

    def __iter__(self) -> Iterator[str]:
        for block in self.blocks:
            for line in io.StringIO(self._tidied(block), newline=""):
                self.last = line
                yield line

    def _tidied(self, block: str) -> str:
        # Files that were joined end to end have a byte-order mark at each seam.
        block = block.replace("\ufeff", "")
        if self.delimiter == " ":
            return re.sub(r"(?<! ) +(?=[\r\n]|\Z)", "", block)
        # Strict reading refuses spaces after a closing quote.
        return re.sub(rf'" +(?=[{re.escape(self.delimiter)}\r\n]|\Z)', '"', block)


def _rows(text: str, delimiter: str, name: str, faults: dict[int, str] | None) -> Iterator[Row]:
    lines = _Lines(text, delimiter, name)
    reader = csv.reader(lines, delimiter=delimiter, strict=True, skipinitialspace=True)
    protected = '="' in text
    while True:
        line = reader.line_num + 1
        try:
            fields = next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            fault = f"Line {line} of {name} is not valid CSV: {error}. Check its quotes."
            if faults is None or reader.line_num > line or len(faults) > 1000:
                raise InputError(fault) from error
            faults[line] = fault
            fields = lines.last.replace('"', "").split(delimiter)
        cells: list[Cell] = list(map(_unwrapped if protected else str.strip, fields))
        if any(cells):
            yield Row(line, cells)


def _unwrapped(field: str) -> str:
    """Exports write ="007" to keep a spreadsheet from dropping the zeros."""
    cell = field.strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell
