"""The rows under the headings that are not areas: footnotes, and what is repeated on each page."""

import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from dmtoolkit.areas.ids import as_id, folded, listing, plural
from dmtoolkit.areas.remarks import remark
from dmtoolkit.errors import InputError
from dmtoolkit.reading.tables.cells import at, filled, is_mark, is_number, is_year
from dmtoolkit.reading.tables.rows import Row

# The most rows of footnotes that are looked through.
_MOST_NOTES = 1000

# Only a colon tells "Fuente: INE" from the town of Fuente Álamo.
_LABELLED = re.compile(
    r"(sources?|(foot)?notes?)\b|[*†‡#©※]+ ?\w|---|___|===|\(\d+ rows?\b|end of "
    r"|(f[ou]e?ntes?|notas?|quellen?|stand|bron|källa|kilde|źródło|zdroj|источник|примечани[ея]"
    r"|[注註]\d?|資料|资料来源|出典|자료|출처|주\d?) ?[:)]"
)
_PAGE = re.compile(
    r"(page|p[aá]gina|seite|стр\.?) ?\d+( ?(of|de|von|sur|di|из|/) ?\d+)?|.*\bcontinued\b.{0,20}"
    r"|[-=_+| ]{5,}"
)


def without_footer(
    rows: Iterable[Row], width: int, measures: Sequence[int], footer: list[Row]
) -> Iterator[Row]:
    """The rows but for the notes at their end, which are added to `footer`."""
    held: deque[Row] = deque()
    for row in rows:
        held.append(row)
        if len(held) > _MOST_NOTES:
            yield held.popleft()
    last = list(held)
    end = _notes_position(last, width, measures)
    yield from last[:end]
    footer += last[end:]


def _notes_position(rows: list[Row], width: int, measures: Sequence[int]) -> int:
    """Where the notes start: at the first sure one after the last row that is surely an area."""
    gaps = [False, *(below.line - row.line > 1 for row, below in pairwise(rows))]
    end = len(rows)
    for i in range(len(rows) - 1, 0, -1):
        # In a table with blank lines all through, one more means nothing.
        set_apart = gaps[i] and 4 * sum(gaps[:i]) < i
        if _is_note(rows[i], width, measures, set_apart):
            end = i
        elif _is_area(rows[i], measures):
            break
    return end


def _is_area(row: Row, measures: Sequence[int]) -> bool:
    words = filled(row)
    if len(words) == 1:
        return False
    cells = [at(row, j) for j in measures]
    # A legend has rows such as ":", "not available".
    is_legend = len(words) == 2 and is_mark(words[0])
    return (
        not measures or any(map(is_number, cells)) or (any(map(is_mark, cells)) and not is_legend)
    )


def _is_note(row: Row, width: int, measures: Sequence[int], set_apart: bool) -> bool:
    words = filled(row)
    first = folded(words[0])
    is_ragged = len(row.cells) != width
    is_area = _is_area(row, measures)
    if _LABELLED.match(first):
        return is_ragged or not is_area or (":" in first and len(words) < width)
    is_prose = ":" in first or "。" in first or len(first.split()) > 3
    if len(words) == 1:
        return is_prose or set_apart or bool(_PAGE.fullmatch(first))
    if is_ragged and is_prose and not any(map(str.isdecimal, words)):
        return True
    return set_apart and not is_area and (is_ragged or is_prose)


def without_page_breaks(
    rows: Iterable[Row], top: Sequence[Row], header: Row, key: int, name: str
) -> Iterator[Row]:
    """The rows but for page numbers, and for repeats of the titles and headings in `top`."""
    repeats = {tuple(filled(row)) for row in top}
    starts = {row.cells[0] for row in top}
    id_heading = at(header, key) or None
    # A title such as "Sex:", "Men" comes again as "Sex:", "Women" above a second table.
    settings = {start for start in starts if isinstance(start, str) and start.endswith(":")}
    left_out = []
    for row in rows:
        cells = row.cells
        is_repeat = cells[0] in starts and tuple(filled(row)) in repeats
        if is_repeat or (cells.count("") == len(cells) - 1 and _is_furniture(filled(row)[0])):
            left_out.append(row)
        elif cells[0] in settings or (at(row, key) == id_heading and _is_worded(row)):
            raise InputError(
                f"{name} has a second table from line {row.line}, which starts with "
                f"{listing(filled(row))}. Put each table in a file or sheet of its own."
            )
        else:
            yield row
    if left_out:
        texts = dict.fromkeys(" ".join(filled(row)) for row in left_out[:100])
        remark(
            f"Left out of {name}, as repeated headings or page breaks "
            f"({plural(len(left_out), 'row')}): {listing(texts, limit=3)}."
        )


def _is_furniture(text: str) -> bool:
    """Whether it is a page's number or its footnote."""
    text = folded(text[:300])
    return bool(_PAGE.fullmatch(text) or (_LABELLED.match(text) and ":" in text))


def _is_worded(row: Row) -> bool:
    cells = [as_id(cell) for cell in row.cells]
    return len(filled(row)) > 1 and all(is_year(it) or not is_number(it) for it in cells)
