"""Neighbours laid out as a table: a list of edges, or a square matrix."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from dmtoolkit.areas import edges, limits
from dmtoolkit.areas.ids import as_id, folded, listing, loose, match, unique_ids
from dmtoolkit.areas.numerals import Cell, Spelling
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.reading.neighbours.links import Links

_HEADING = re.compile(
    r"(from|to|source|target|origin|destination|focal|neighbou?r|node|area|region|id|src|dst)"
    r"([ _.]?(id|[12abij]))?"
)


def from_grid(rows: list[list[Cell]], name: str, ids: Sequence[str] | None) -> Links:
    if not rows:
        raise InputError(f"{name} is empty. It needs pairs of neighbours, or a matrix.")
    rows = _without_titles(rows, name)
    while all(len(row) > 2 and row[-1] == "" for row in rows):
        rows = [row[:-1] for row in rows]
    if len(rows) > 1 and len(rows[0]) == len(rows[1]) - 1 == len(rows) - 1:
        rows = [["", *rows[0]], *rows[1:]]  # R leaves out the corner above row names.
    width = len(rows[0])
    if ragged := [row for row in rows if len(row) != width]:
        raise InputError(
            f"Every row of an edge list or a matrix has the same length, but {name} starts with "
            f"{width} fields and later has {listing(ragged[0])}. Correct or remove that row."
        )
    if (links := _square(rows, name)) is not None:
        return links
    if rows[0][0] == "" and width > 2:
        rows, width = [row[1:] for row in rows], width - 1  # Row numbers from R or pandas.
    if width not in (2, 3):
        raise InputError(
            f"{name} is in no known form: it has {len(rows):,} rows of {width:,} fields. Give GAL, "
            "GWT, an INLA graph, GeoBUGS data, two columns of ids, or a square matrix of numbers."
        )
    links = from_edge_rows(rows[1:] if _has_header(rows, ids) else rows, name)
    if not links.adjacency.nnz:
        raise InputError(f"{name} lists no pair of neighbours. Put two ids in each row.")
    return links


def _without_titles(rows: list[list[Cell]], name: str) -> list[list[Cell]]:
    """Titles are known by what follows them: the header of an edge list, or fuller rows."""
    for top, row in enumerate(rows[:10]):
        # With a digit, as in "area1", it could as well be an id.
        headings = [_HEADING.fullmatch(word) and word.isalpha() for word in map(folded, row[:2])]
        above = max((sum(cell != "" for cell in each) for each in rows[:top]), default=2)
        if top and len(row) > 1 and (all(headings) or (above == 1 and len(row) > 3)):
            texts = (" ".join(map(as_id, each)).strip() for each in rows[:top])
            remark(f"Left out of {name}, as titles: {listing(texts)}.")
            return rows[top:]
    return rows


def from_edge_rows(rows: Sequence[Sequence[Cell]], name: str) -> Links:
    """From two ids and perhaps a weight in each row. A weight of 0 makes no link."""
    weights = _numbers([[row[2] if len(row) > 2 else 1.0] for row in rows]).ravel()
    lists: dict[str, list[str]] = {}
    for row, weight in zip(rows, weights, strict=True):
        first, second = as_id(row[0]), as_id(row[1])
        if not first or not weight >= 0:
            raise InputError(
                f"An edge is two ids and perhaps a weight, but {name} has {listing(row)}. Correct "
                "or remove that row."
            )
        lists.setdefault(first, [])
        if second:
            lists.setdefault(second, [])
            lists[first] += [second] if weight else []
    limits.check_areas(len(lists), name)
    unique_ids(lists, name)
    pairs = {(area, other) for area in lists for other in lists[area] if other != area}
    # Listing each pair once is usual. Only a list that mostly gives both directions is lopsided.
    if 2 * sum((other, area) in pairs for area, other in pairs) > len(pairs):
        return Links.from_lists(lists, name, partial=True)
    return Links(*edges.from_pairs(pairs, lists), name, partial=True)


def from_matrix(matrix: Any, name: str, ids: Sequence[object] | None = None) -> Links:
    """Any weight but zero makes a link. Without `ids`, the areas are numbered from 1."""
    rule = f"A matrix of neighbours is square and holds numbers, 0 or more, but {name}"
    try:
        weights = sparse.csr_array(matrix, dtype=float, copy=True)
    except (TypeError, ValueError) as error:
        raise InputError(f"{rule} holds other things. Use 1 for neighbours, else 0.") from error
    n = weights.shape[0]
    if weights.shape != (n, n):
        raise InputError(f"{rule} has the shape {weights.shape}. Give a row for each area.")
    if not (weights.data >= 0).all():
        raise InputError(f"{rule} has blank or negative entries. Use 1 for neighbours, else 0.")
    areas = unique_ids(range(1, n + 1) if ids is None else ids, name)
    first, second = weights.nonzero()
    adjacency = edges.mutual(first, second, areas, name)
    if n > 3 and adjacency.nnz == n * (n - 1) and np.ptp(weights.data) > 0:
        remark(f"{name} makes all areas neighbours. If it holds distances, use 0s and 1s instead.")
    return Links(adjacency, areas, name, numbered=ids is None)


def _square(rows: list[list[Cell]], name: str) -> Links | None:
    """The links of a matrix with labels on no side, on top, or on top and on the left."""
    width, top = len(rows[0]), [as_id(cell) for cell in rows[0]]
    if len(rows) not in (width, width + 1) or width < 2:
        return None
    values, labels = _numbers(rows), None
    if len(rows) > width:
        values, labels = values[1:], top
        if len(set(top)) < width:
            return None
    elif np.isnan(values[0, 0]):
        values, labels = values[1:, 1:], [as_id(row[0]) for row in rows[1:]]
        # R calls unnamed columns V1, V2, and puts an X before a name that is a number.
        order = match(labels, [re.sub(r"^X(?=\d)", "", label) for label in top[1:]])
        if (order >= 0).all():
            values = values[:, order]
        elif not _are_unnamed(top[1:]):
            return None
    if width > 3 and np.isnan(values).any():
        row = rows[len(rows) - len(values) + np.isnan(values).any(axis=1).argmax()]
        raise InputError(
            f"Every entry of a matrix is a number, but {name} has a blank or text in the row that "
            f"starts {listing(row[:5])}. Use 1 for neighbours, else 0."
        )
    # A short list of edges is square too, but has no diagonal of zeros.
    if np.isnan(values).any() or (width <= 3 and values.diagonal().any()):
        return None
    return from_matrix(values, name, None if labels is None or _are_unnamed(labels) else labels)


def _are_unnamed(labels: list[str]) -> bool:
    return labels == [f"V{i + 1}" for i in range(len(labels))]


def _numbers(rows: list[list[Cell]]) -> Floats:
    # Only zero or not matters, so either decimal mark will do.
    spelling = Spelling([cell for row in rows for cell in row])
    values = np.fmax(spelling.values("."), spelling.values(","))
    return values.reshape(len(rows), len(rows[0]) if rows else 0)


def _has_header(rows: list[list[Cell]], ids: Sequence[str] | None) -> bool:
    first = [loose(cell) for cell in rows[0][:2]]
    rest = {loose(cell) for row in rows[1:] for cell in row[:2]} - {""}
    if (rest | {loose(area) for area in ids or ()}) & set(first):
        return False
    numeric = [area.isdecimal() for area in first]
    # As in "county1" and "county2", or "tract" and "neighbour tract".
    stem, other = (area.rstrip("12 ") for area in first)
    return (
        any(_HEADING.fullmatch(folded(cell)) for cell in rows[0][:2])
        or bool(np.isnan(_numbers([rows[0][2:]])).any())
        or (bool(rest) and all(map(str.isdecimal, rest)) and not any(numeric))
        or (ids is not None and not any(numeric) and stem in other)
    )
