"""What a cell looks like, which tells the rows of a table from the words around it."""

import re
from collections import Counter
from collections.abc import Sequence

from dmtoolkit.areas import numerals
from dmtoolkit.areas.ids import as_id
from dmtoolkit.areas.numerals import UNCOMPUTED, Cell
from dmtoolkit.reading.tables.rows import Row

# A number in any notation, perhaps with a status letter or a footnote mark after it.
_NUMBER = re.compile(r"[-+−']?[.,]?\d[\d.,'’\s]{0,40}([eE][-+]?\d+)?( [a-z]{1,3}|[a-z%*]| %)?")
# A year, or a day in one as German tables write it: 31.12.2020.
_YEAR = re.compile(r"(\d\d?\.\d\d?\.)?(18|19|20)\d\d")
_ERROR = re.compile(r"#[A-Z/0]+[!?]|: [a-z]+")


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or cell == UNCOMPUTED or bool(_NUMBER.fullmatch(cell))


def is_year(cell: Cell) -> bool:
    return bool(_YEAR.fullmatch(as_id(cell)))


def is_mark(cell: Cell) -> bool:
    """Whether it stands in place of a number, as "NA", "<5" and "#DIV/0!" do."""
    if not isinstance(cell, str) or not cell:
        return False
    return cell in numerals.BLANKS or numerals.is_withheld(cell) or bool(_ERROR.fullmatch(cell))


def is_word(cell: Cell) -> bool:
    return cell != "" and not is_number(cell) and not is_mark(cell)


def filled(row: Row) -> list[str]:
    return [as_id(cell) for cell in row.cells if cell != ""]


def at(row: Row, j: int) -> Cell:
    return row.cells[j] if j < len(row.cells) else ""


def with_numbers(rows: Sequence[Row]) -> list[Row]:
    """The rows with a number after their first cell, or all if there are none such."""
    return [row for row in rows if any(map(is_number, row.cells[1:]))] or list(rows)


def usual_length(rows: Sequence[Row]) -> int:
    lengths = Counter(len(row.cells) for row in with_numbers(rows))
    return max(lengths, key=lengths.__getitem__, default=0)


def numeric_columns(rows: Sequence[Row]) -> list[int]:
    """The positions at which these rows hold numbers at least as often as words."""
    sample = with_numbers(rows)[:30]
    numbers = Counter(j for row in sample for j, cell in enumerate(row.cells) if is_number(cell))
    words = Counter(j for row in sample for j, cell in enumerate(row.cells) if is_word(cell))
    return sorted(j for j in numbers if numbers[j] >= words[j])
