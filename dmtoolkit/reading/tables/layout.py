"""Finding a table among its titles and notes. No row is left out without a warning."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

import numpy as np
import pandas as pd

from dmtoolkit.areas import limits
from dmtoolkit.areas.columns import called
from dmtoolkit.areas.ids import as_id, listing
from dmtoolkit.areas.numerals import Cell
from dmtoolkit.areas.remarks import remark
from dmtoolkit.errors import InputError
from dmtoolkit.reading.tables import fields, headings, merged, naming, notes
from dmtoolkit.reading.tables.cells import at, filled, numeric_columns, with_numbers
from dmtoolkit.reading.tables.rows import Row, Sheet
from dmtoolkit.reading.tables.unknown import check_unknown

# The first rows, among which the headings are looked for and the columns are judged.
_TOP = 250


def body(sheet: Sheet, id: str | None, wanted: Sequence[str], name: str) -> pd.DataFrame:
    """The cells under the headings, with their names. `wanted` are those that the user gave."""
    rows = iter(sheet.rows)
    top = _first_rows(rows, name)
    main = headings.main_position(top, id)
    if fields.has_row_names(top[main], top[main + 1 :], sheet, id):
        top[main] = _over_row_names(top[main], name)
    _check_header(top[main], sheet, name)
    key = _position(top[main].cells, id, _first_filled(top[main + 1 :]))
    start, stop = headings.extent(top, main, key, id, sheet.merges)
    # The user who finds the id in the lowest row of headings goes by that row's other names too.
    by_lowest = start < main == stop - 1 and at(top[main], key) != ""
    names = _names(top[:stop], start, by_lowest, sheet, wanted, name)
    key = _position(names, id, key)
    sample = top[stop:]
    width = fields.width(names, sample, sheet, wanted, name)
    measures = [j for j in numeric_columns(sample) if j != key]

    # Each step passes rows on one at a time, so that a long table is held only once.
    footer: list[Row] = []
    records = notes.without_footer(chain(sample, rows), width, measures, footer)
    records = notes.without_page_breaks(records, top[:stop], top[main], key, name)
    if sheet.merges:
        records = merged.filled_down(records, sheet.merges, key, name)
    if sheet.delimiter:
        records = _well_quoted(records, top[start:stop], sheet)
    table = _frame(fields.evened(records, width, len(names), sample, name), width, names, name)

    if outside := top[:start] + footer:
        texts = (" ".join(filled(row)) for row in outside)
        remark(f"Left out of {name}, as titles or notes: {listing(texts, limit=4)}.")
    if not sheet.delimiter:
        check_unknown(table, wanted, name)
    table = naming.with_dimensions_apart(table, wanted)
    if id is not None and called(table.columns, id):
        table = merged.with_blocks_labelled(table, _position(list(table.columns), id, key), name)
    return table


def _first_rows(rows: Iterator[Row], name: str) -> list[Row]:
    top = []
    for row in islice(rows, _TOP):
        limits.check_columns(len(row.cells), name)
        top.append(row)
    if not top:
        raise InputError(f"{name} is empty. It needs column names, then a row for each area.")
    return top


def _over_row_names(header: Row, name: str) -> Row:
    remark(
        f"The rows of {name} have one field more than its headings, so the first was read as row "
        f"names, as R writes them. That column is called {naming.FIRST_UNNAMED!r}."
    )
    return Row(header.line, ["", *header.cells])


def _check_header(header: Row, sheet: Sheet, name: str) -> None:
    if any(cell != "" for cell in header.cells[1:]):
        return
    if not sheet.delimiter:
        raise InputError(
            f"{name} needs a row with the names of two columns or more, but its table starts with "
            f"only {listing(filled(header))}. Give the ids and the counts a column each."
        )
    raise InputError(
        f"{name} should have column names separated by commas, semicolons or tabs, but starts "
        f"with {listing(filled(header))}: a table needs more than one column. If another "
        'character separates them, name it, as in delimiter=":".'
    )


def _position(labels: Sequence[Cell], id: str | None, otherwise: int) -> int:
    """The column of ids."""
    texts = [as_id(label) for label in labels]
    matches = called(texts, id) if id else []
    return texts.index(matches[0]) if matches else otherwise


def _first_filled(rows: Sequence[Row]) -> int:
    """Until the ids are named, they are taken to be in the first column that is mostly filled."""
    sample = with_numbers(rows)
    counts = Counter(j for row in sample for j, cell in enumerate(row.cells[:20]) if cell != "")
    return min((j for j in counts if 2 * counts[j] >= len(sample)), default=0)


def _names(
    top: Sequence[Row], start: int, by_lowest: bool, sheet: Sheet, wanted: Sequence[str], name: str
) -> list[str]:
    """The columns' names. `top` has the titles, and from `start` the headings."""
    paths = naming.paths(top[start:], sheet.merges)
    names = naming.names(paths, naming.paths(top[-1:], ()) if by_lowest else ())
    if joined := [it for it, path in zip(names, paths, strict=True) if path and it not in path]:
        remark(
            f"{name} has headings over sub-columns, which are called by both: "
            f"{listing(joined, limit=4)}."
        )
    elif len(top) - start > 1:
        texts = (" ".join(filled(row)) for row in top[start + 1 :])
        remark(f"Read as further headings or units in {name}, not as areas: {listing(texts)}.")
    # The columns need no more to tell them apart, but the user may go by the row above.
    if start and headings.may_head(top[start - 1], top[start]):
        paths = naming.paths(top[start - 1 :], sheet.merges)[: len(names)]
    return naming.as_wanted(names, paths, wanted, name)


def _well_quoted(records: Iterable[Row], header: Sequence[Row], sheet: Sheet) -> Iterator[Row]:
    for row in header:
        if row.line in sheet.faults:
            raise InputError(sheet.faults[row.line])
    for row in records:
        if row.line in sheet.faults:
            raise InputError(sheet.faults[row.line])
        yield row


def _frame(records: Iterable[Row], width: int, names: list[str], name: str) -> pd.DataFrame:
    """The columns that have a heading or hold anything."""
    cells: list[Cell] = []
    # A long table repeats its ids and levels, of which one copy is enough.
    known: dict[Cell, Cell] = {}
    for row in records:
        cells.extend(map(known.setdefault, row.cells, row.cells))
        if len(known) > 500_000:
            known.clear()
        if len(cells) > limits.MAX_CELLS:
            limits.check_cells(len(cells), name)
    grid = np.fromiter(cells, object, len(cells)).reshape(-1, width)
    names = names + [""] * width
    used = [j for j in range(width) if names[j] or (grid[:, j] != "").any()]
    labels = [names[j] or f"column {j + 1}" for j in used]
    kept = grid if len(used) == width else grid[:, used]
    return pd.DataFrame(kept, columns=labels, dtype=object, copy=False)
