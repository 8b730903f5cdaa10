"""Rows with more or fewer fields than the headings, which are read only if nothing can shift."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from dmtoolkit.areas.columns import called
from dmtoolkit.areas.ids import as_id, listing, plural
from dmtoolkit.areas.remarks import remark
from dmtoolkit.errors import InputError
from dmtoolkit.reading.tables.cells import filled, is_number, usual_length, with_numbers
from dmtoolkit.reading.tables.rows import Row, Sheet


def has_row_names(header: Row, sample: Sequence[Row], sheet: Sheet, id: str | None) -> bool:
    """Whether each row starts with a name that has no heading, as R's write.table leaves it."""
    records = with_numbers(sample)
    if not records or any(len(row.cells) != len(header.cells) + 1 for row in records):
        return False
    if header.cells[-1] == "" or all(row.cells[-1] == "" for row in records):
        return False
    if len({row.cells[0] for row in records} - {""}) < len(records):
        return False
    if sheet.quoted or sheet.delimiter not in (",", " "):
        return True
    # A comma or a space inside one value of every row would give one field too many as well.
    if id is None or not called(filled(header), id):
        return True
    return _counts_up(records) and not (sheet.delimiter == "," and _may_be_split_numbers(records))


def _may_be_split_numbers(records: Sequence[Row]) -> bool:
    columns = [
        list(map(as_id, cells)) for cells in zip(*(row.cells for row in records), strict=True)
    ]
    if any(re.fullmatch(r"-?\d+\.\d+", cell) for column in columns for cell in column):
        return False
    digits = [all(cell.lstrip("-").isdecimal() for cell in column) for column in columns[1:]]
    return any(left and right for left, right in pairwise(digits))


def _counts_up(records: Sequence[Row]) -> bool:
    """Whether the rows are numbered as R numbers them."""
    return all(row.cells[0] == str(i) for i, row in enumerate(records, start=1))


def width(
    names: list[str], sample: Sequence[Row], sheet: Sheet, wanted: Sequence[str], name: str
) -> int:
    """How many fields the rows have. A delimiter at the end of every row shifts nothing."""
    records = with_numbers(sample)
    if not records or any(len(row.cells) == len(names) for row in records):
        return len(names)
    usual = usual_length(records)
    spare = [heading for heading in names[usual:] if heading]
    # Between spaces, a heading of two words would look like a spare one.
    if spare and (sheet.delimiter == " " or usual < 2 or any(called(spare, it) for it in wanted)):
        return len(names)
    if spare:
        remark(
            f"The rows of {name} have {usual} fields, fewer than its headings, so the last of "
            f"these were left out as empty: {listing(spare)}. If it is an earlier column that the "
            "rows lack, remove its heading."
        )
    return usual


def evened(
    rows: Iterable[Row], width: int, headed: int, sample: Sequence[Row], name: str
) -> Iterator[Row]:
    """The rows, each with `width` fields, of which no more than `headed` may hold anything."""
    last = _last_number([row for row in with_numbers(sample) if len(row.cells) == width])
    uneven = []
    for row in rows:
        length = len(row.cells)
        if length > headed and any(cell != "" for cell in row.cells[headed:]):
            raise _ragged(row, headed, name)
        if length != width:
            if not _is_in_place(row, last, width):
                raise _ragged(row, width, name)
            uneven.append(row.line)
            row = Row(row.line, (row.cells + [""] * width)[:width])
        yield row
    if uneven:
        remark(
            f"{name} has {plural(len(uneven), 'row')} with more or fewer empty fields at the end "
            f"than the others, the first on line {uneven[0]}. Their numbers are in place, so they "
            "were read."
        )


def _last_number(records: Sequence[Row]) -> int | None:
    """The last column with numbers, if it has one in every row and so would show a shift."""
    columns = list(zip(*(row.cells for row in records[:30]), strict=True))
    numeric = [j for j, column in enumerate(columns) if any(map(is_number, column))]
    return numeric[-1] if numeric and all(map(is_number, columns[numeric[-1]])) else None


def _is_in_place(row: Row, last: int | None, width: int) -> bool:
    if last is None or len(row.cells) <= last or any(cell != "" for cell in row.cells[width:]):
        return False
    return is_number(row.cells[last]) and not any(map(is_number, row.cells[last + 1 :]))


def _ragged(row: Row, width: int, name: str) -> InputError:
    return InputError(
        f"Each row needs as many fields as the header's {width}, but line {row.line} of {name} has "
        f"{len(row.cells)}. Complete or remove the line, give every column a heading, and put "
        "quotes round text that holds the delimiter."
    )
