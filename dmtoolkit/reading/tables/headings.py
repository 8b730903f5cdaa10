"""Which rows are a table's headings: the main one, and any above or below that belong with it."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from dmtoolkit.areas.columns import called
from dmtoolkit.areas.ids import as_id, folded
from dmtoolkit.areas.numerals import Cell
from dmtoolkit.reading.tables import naming
from dmtoolkit.reading.tables.cells import (
    at,
    filled,
    is_mark,
    is_number,
    is_word,
    is_year,
    numeric_columns,
    with_numbers,
)
from dmtoolkit.reading.tables.rows import Merge, Row

# The most rows that are looked at on either side of the main one.
_DEPTH = 5
_UNIT = re.compile(
    r"[(\[].*[)\]]|[n%‰#]|no\.?|n[º°]|(number|count|person|people|case|unit|percent|year)s?"
    r"|anzahl|personen|nombre|n[uú]mero|personas|aantal|antal|чел(овек|\.)|人|명|(rate )?per .*"
    r"|int(eger)?|float|numeric|double"
)


def main_position(rows: Sequence[Row], id: str | None) -> int:
    """The first row that spans the table, and that names the id if any row does."""
    spans = [_span(row) for row in rows]
    tally = Counter(span for row in with_numbers(rows) if (span := _span(row)) > 1)
    usual = max(tally, key=lambda span: (tally[span] * span, span), default=1)
    wide = [i for i, row in enumerate(rows) if spans[i] >= usual and 2 * len(filled(row)) > usual]
    named = [i for i, row in enumerate(rows) if id and spans[i] > 1 and called(filled(row), id)]
    if named:
        return ([i for i in named if i in wide] or named)[0]
    first = (wide or [0])[0]
    if first + 1 in wide and _is_codes_over(rows[first], rows[first + 1]):
        return first + 1
    return first - 1 if first and _heads(rows[first - 1], rows[first]) else first


def extent(
    rows: Sequence[Row], main: int, key: int, id: str | None, merges: Sequence[Merge]
) -> tuple[int, int]:
    """The start and the end of the rows of headings. `key` is the column of ids."""
    measures = [j for j in numeric_columns(rows[main + 1 :]) if j != key]
    stop = main + 1
    for i in range(main + 1, min(main + 1 + _DEPTH, len(rows) - 1)):
        # pandas names the column of ids in a row of its own.
        names_the_id = id is not None and filled(rows[i]) == [id]
        if names_the_id or _is_heading(rows[i], rows[main:i], rows[i + 1 :], key, measures):
            stop = i + 1
        elif at(rows[i], key) != "":
            break
    used = {j for row in rows[main:] for j, cell in enumerate(row.cells) if cell != ""}
    # Ids that the user has found under no heading need none from a title above.
    needing = used - {key} if id is not None and at(rows[main], key) == "" else used
    return _start(rows, main, stop, merges, needing), stop


def may_head(row: Row, below: Row) -> bool:
    """Whether the row lies just above the other and reaches across it, unlike a title."""
    is_close = below.line - row.line <= 2 and _span(below) <= len(row.cells)
    return is_close and _span(row) > 1


def _span(row: Row) -> int:
    return max(j for j, cell in enumerate(row.cells) if cell != "") + 1


def _has_quantity(row: Row) -> bool:
    return any(is_number(cell) and not is_year(cell) for cell in row.cells[1:])


def _is_codes_over(row: Row, below: Row) -> bool:
    """Japan's e-Stat puts numeric codes above the headings of the columns of numbers."""
    return (
        row.cells[0] == "" != below.cells[0]
        and _has_quantity(row)
        and all(map(is_word, below.cells))
    )


def _heads(row: Row, below: Row) -> bool:
    """Whether a row too sparse to be found by its width heads the data below it."""
    if _has_quantity(row) or not _has_quantity(below):
        return False
    if row.cells[0] == "":
        return may_head(row, below)
    # R writes no heading for row names, and the last columns may be empty or merged.
    return (
        1 < len(row.cells) >= len(below.cells) - 1 and 2 * len(filled(row)) >= len(below.cells) > 2
    )


def _start(
    rows: Sequence[Row], main: int, stop: int, merges: Sequence[Merge], used: set[int]
) -> int:
    """Rows above count as headings only if columns would otherwise lack a name of their own."""
    start, fewest = main, _nameless(rows[main:stop], merges, used)
    for i in range(main - 1, max(main - 1 - _DEPTH, -1), -1):
        if not fewest or not may_head(rows[i], rows[i + 1]):
            break
        if (nameless := _nameless(rows[i:stop], merges, used)) < fewest:
            start, fewest = i, nameless
    return start


def _nameless(rows: Sequence[Row], merges: Sequence[Merge], used: set[int]) -> int:
    """How many columns have no name, or the name of an earlier one."""
    paths = [path for j, path in enumerate(naming.paths(rows, merges)) if j in used]
    return len(paths) - len(set(paths) - {()})


def _is_heading(
    row: Row, above: Sequence[Row], below: Sequence[Row], key: int, measures: list[int]
) -> bool:
    """Whether a row under the headings is more of them, rather than the first area."""
    label = at(row, key)
    cells = [at(row, j) for j in measures if at(row, j) != ""]
    numbers = [cell for cell in cells if is_number(cell)]
    unlabelled = label in ("", at(above[0], key))
    if not cells:
        # Under divided headings, a row with no values may name the columns of labels.
        is_divided = len(above) > 1 or len(set(filled(above[0]))) < len(filled(above[0]))
        is_unnamed = is_divided and all(at(upper, key) == "" for upper in above)
        is_shared = at(above[0], key) != "" and above[0].cells.count(at(above[0], key)) > 1
        return label != "" and bool(measures) and (is_unnamed or is_shared)
    if _has_repeats(above[0]) or _has_gaps(above[0], row):
        if len(numbers) > 1 and all(map(is_year, numbers)):
            return True
        if unlabelled:
            return _are_levels(numbers)
    if numbers:
        return _numbers_the_columns(row, below)
    if unlabelled or is_mark(label):
        # A dash stands for "no unit".
        return any(map(is_word, cells)) or all(map(is_mark, filled(row)))
    return all(map(is_word, cells)) and _is_unlike_an_area(row, below, key, measures)


def _are_levels(numbers: list[Cell]) -> bool:
    """Years, ages and codes head sub-columns. Unlike totals, they recur or go up by one."""
    texts = [as_id(number) for number in numbers]
    counting = any(texts == [str(first + i) for i in range(len(texts))] for first in (0, 1))
    return counting or all(map(is_year, numbers)) or 2 * len(set(texts)) <= len(texts)


def _has_repeats(row: Row) -> bool:
    return any(left == right != "" for left, right in pairwise(row.cells))


def _has_gaps(upper: Row, lower: Row) -> bool:
    """Whether the lower row has cells under blanks that follow a heading."""
    first = next(j for j, cell in enumerate(upper.cells) if cell != "")
    return any(at(upper, j) == "" != at(lower, j) for j in range(first, len(lower.cells)))


def _numbers_the_columns(row: Row, below: Sequence[Row]) -> bool:
    """Yearbooks put 1, 2, 3… under the headings, even those of columns of names."""
    counting = filled(row) == [str(j + 1) for j in range(len(filled(row)))]
    over_names = (is_word(at(below[0], j)) for j, cell in enumerate(row.cells) if cell != "")
    return counting and len(filled(row)) > 2 and any(over_names)


def _is_unlike_an_area(row: Row, below: Sequence[Row], key: int, measures: list[int]) -> bool:
    """An area may have words in place of all its numbers too, such as "no data"."""
    label = at(row, key)
    others = [other for other in below if at(other, key) not in ("", label)]
    words = {j: at(row, j) for j in measures if at(row, j) != ""}
    if any(at(other, j) == word for other in others for j, word in words.items()):
        return False
    shapes = {_shape(at(other, key)) for other in with_numbers(others)}
    if "9" in _shape(label) and _shape(label) in shapes:
        return False
    if all("9" in shape for shape in shapes) or len(set(words.values())) > 1:
        return True
    return all(_UNIT.fullmatch(folded(word)) for word in words.values())


def _shape(cell: Cell) -> str:
    """Codes of one kind have one shape: "E0600001" and "W0600015" are both "a9"."""
    return re.sub(r"\d+", "9", re.sub(r"[^\d]+", "a", as_id(cell)))
