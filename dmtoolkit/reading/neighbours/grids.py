"""Neighbours laid out as a table: a list of edges, or a square matrix."""

from collections.abc import Sequence

from dmtoolkit.areas.ids import as_id, folded, listing
from dmtoolkit.areas.remarks import remark
from dmtoolkit.errors import InputError
from dmtoolkit.reading.neighbours import edge_lists, matrices
from dmtoolkit.reading.neighbours.cells import Rows
from dmtoolkit.reading.neighbours.id_columns import is_heading
from dmtoolkit.reading.neighbours.links import Links


def from_grid(rows: Rows, name: str, known: Sequence[str]) -> Links:
    """`known` holds the ids of the table and the map, which help to find those of the file."""
    if not rows:
        raise InputError(f"{name} is empty. It needs pairs of neighbours, or a matrix.")
    rows = _rectangle(_without_titles(rows, name), name)
    if (links := matrices.from_rows(rows, name, known)) is not None:
        return links
    if len(rows[0]) > 3 and (links := matrices.by_labels(rows, name)) is not None:
        return links
    if rows[0][0] == "" and len(rows[0]) > 2:
        rows = [row[1:] for row in rows]  # Row numbers from R or pandas.
    if len(rows[0]) < 2 or matrices.is_lopsided(rows):
        raise InputError(
            f"{name} is in no known form: it has {len(rows):,} rows of {len(rows[0]):,} fields. "
            "Give GAL, GWT, an INLA graph, GeoBUGS data, a table with two columns of ids, or a "
            "square matrix of numbers."
        )
    links = edge_lists.from_rows(rows, name, known)
    if not links.adjacency.nnz:
        raise edge_lists.no_pairs(name)
    return links


def _rectangle(rows: Rows, name: str) -> Rows:
    """The rows at one length, without the empty columns that spreadsheets add."""
    used = max(2, max(_length_in_use(row) for row in rows))
    rows = [row[:used] if len(row) > used else row for row in rows]
    if len(rows) > 1 and 2 <= len(rows[0]) == len(rows[1]) - 1:
        rows = [["", *rows[0]], *rows[1:]]  # R leaves out the corner above row names.
    width = len(rows[0])
    if ragged := next((row for row in rows if len(row) != width), None):
        raise InputError(
            f"Every row of an edge list or a matrix has the same length, but {name} starts with "
            f"{width} fields and later has {listing(ragged)}. Correct or remove that row."
        )
    return rows


def _length_in_use(row: Sequence[object]) -> int:
    length = len(row)
    while length and row[length - 1] == "":
        length -= 1
    return length


def _without_titles(rows: Rows, name: str) -> Rows:
    """Titles are known by what follows them: the header of an edge list, or fuller rows."""
    for top, row in enumerate(rows[:10]):
        # With a digit, as in "area1", it could as well be an id.
        headings = [is_heading(word) and word.isalpha() for word in map(folded, row[:2])]
        above = max((sum(cell != "" for cell in each) for each in rows[:top]), default=2)
        if top and len(row) > 1 and (all(headings) or (above == 1 and len(row) > 3)):
            texts = (" ".join(map(as_id, each)).strip() for each in rows[:top])
            remark(f"Left out of {name}, as titles: {listing(texts)}.")
            return rows[top:]
    return rows
