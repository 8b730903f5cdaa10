"""Finding a table among its titles, notes and totals. No row is left out without a warning."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from dmtoolkit.areas.columns import called
from dmtoolkit.areas.ids import as_id, folded, listing
from dmtoolkit.areas.remarks import remark
from dmtoolkit.errors import InputError
from dmtoolkit.reading.tables.delimited import Row

# The most rows of titles, or of notes, that are looked through.
MARGIN = 200

_LABELLED = re.compile(r"(sources?|(foot)?notes?)\b|[*†‡#©]+ ?\w|---|\(\d+ rows?\b|end of ")
_TOTAL = re.compile(r"((grand |sub-?)?total(s|e|t)?|totaal|(ins)?gesamt|summe|all areas):?")


def body(rows: list[Row], id: str | None, name: str) -> pd.DataFrame:
    """The cells under the header, with its names."""
    if not rows:
        raise InputError(f"{name} is empty. It needs column names, then a row for each area.")
    top = _header_position(rows, id)
    header = [" ".join(as_id(cell).split()) for cell in rows[top].cells]
    while not header[-1]:
        header.pop()
    if len(header) < 2:
        raise InputError(
            f"{name} should have column names separated by commas, semicolons or tabs, but starts "
            f"with {listing(header)}. Save it as CSV."
        )
    end = _notes_position(rows, top, len(header))
    if outside := rows[:top] + rows[end:]:
        texts = (" ".join(_filled(row)) for row in outside)
        remark(f"Left out of {name}, as titles or notes: {listing(texts, limit=4)}.")

    records = rows[top + 1 : end]
    width = len(rows[top].cells)
    # A delimiter at the end of every row, or of the header alone, shifts nothing.
    lengths = {len(row.cells) for row in records}
    if len(lengths) == 1 and min(lengths) >= len(header):
        spare = any(cell != "" for row in records for cell in row.cells[width:])
        width = width if spare else min(lengths)
    for line, cells in records:
        if len(cells) != width:
            raise InputError(
                f"Each row needs as many fields as the header's {width}, but line {line} of "
                f"{name} has {len(cells)}. Complete or remove the line, and put quotes round text "
                "that holds the delimiter."
            )
    table = pd.DataFrame([row.cells for row in records], columns=range(width), dtype=object)
    header += [""] * (width - len(header))
    used = [j for j in range(width) if header[j] or (table[j] != "").any()]
    return table[used].set_axis([header[j] or f"column {j + 1}" for j in used], axis="columns")


def without_totals(table: pd.DataFrame, id: str | None, name: str) -> pd.DataFrame:
    """Drop rows with "Total" for an id, beside a blank id, or alone at an end of the table."""
    if table.empty:
        return table
    labels = list(table.columns)
    key = labels.index((called(labels, id) or labels)[0])
    ids = [as_id(value) for value in table.iloc[:, key].tolist()]
    total = np.array([_is_total(area) for area in ids])
    for i in {0, len(ids) - 1, *(i for i, area in enumerate(ids) if not area)}:
        for j, cell in enumerate(table.iloc[i]):
            # A column such as sex may say "Total" for every area.
            if _is_total(cell) and (not ids[i] or (table.iloc[:, j] == cell).sum() == 1):
                total[i] = True
    if total.any():
        first = table[total].head(20).itertuples(index=False)
        texts = [" ".join(filter(None, map(as_id, row))) for row in first]
        remark(f"Left out of {name}, as totals ({total.sum():,}): {listing(texts[:3])}.")
    return table[~total].reset_index(drop=True)


def _is_total(cell: object) -> bool:
    return isinstance(cell, str) and not cell.isdecimal() and bool(_TOTAL.fullmatch(folded(cell)))


def _filled(row: Row) -> list[str]:
    return [as_id(cell) for cell in row.cells if cell != ""]


def _header_position(rows: list[Row], id: str | None) -> int:
    """The first row that spans the table, and that names the id if any row does."""
    top = rows[:MARGIN]
    spans = [max(j for j, cell in enumerate(row.cells) if cell != "") + 1 for row in top]
    tally = Counter(span for span in spans if span > 1)
    usual = max(tally, key=lambda span: (tally[span], span), default=1)
    wide = [i for i, row in enumerate(top) if spans[i] >= usual and 2 * len(_filled(row)) > usual]
    naming = [i for i, row in enumerate(top) if id and spans[i] > 1 and called(_filled(row), id)]
    return ([i for i in naming if i in wide] or naming or wide or [0])[0]


def _notes_position(rows: list[Row], top: int, width: int) -> int:
    """Where the notes start: at the first prose among the last rows that don't fill the table."""
    end = len(rows)
    for i in range(len(rows) - 1, max(top, len(rows) - MARGIN), -1):
        words = _filled(rows[i])
        labelled = bool(_LABELLED.match(folded(words[0])))
        ragged = len(rows[i].cells) != len(rows[top].cells)
        if not (len(words) == 1 or ragged or (labelled and len(words) < width)):
            break
        prose = ":" in words[0] or len(words[0].split()) > 3
        if labelled or (prose and (len(words) == 1 or not any(map(str.isdecimal, words)))):
            end = i
        elif len(words) > 1:
            break
    return end
