"""Neighbours as a square matrix, and how to tell one from a short list of pairs."""

import re
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from dmtoolkit.areas import edges
from dmtoolkit.areas.ids import as_id, listing, match, unique_ids, unmatched
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.reading.neighbours import id_columns
from dmtoolkit.reading.neighbours.cells import Rows, as_numbers
from dmtoolkit.reading.neighbours.links import Links

# No edge list has more columns than this, so a larger square is a matrix whatever it holds.
WIDEST_LIST = 12


def from_matrix(matrix: object, name: str, ids: Sequence[object] | None = None) -> Links:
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


def from_rows(rows: Rows, name: str, known: Sequence[str]) -> Links | None:
    """The links of a matrix with labels on no side, on top, or on top and on the left.

    None if the rows are not square, or are a list of pairs that only happens to be.
    """
    width, top = len(rows[0]), [as_id(cell) for cell in rows[0]]
    if len(rows) not in (width, width + 1) or width < 2:
        return None
    values = as_numbers([cell for row in rows for cell in row]).reshape(len(rows), width)
    labels = None
    if len(rows) > width:
        values, labels = values[1:], top
        if len(set(top)) < width or {"from", "to"} <= set(top):
            return None
    elif np.isnan(values[0, 0]):
        values, labels = values[1:, 1:], [as_id(row[0]) for row in rows[1:]]
        # R calls unnamed columns V1, V2, and puts an X before a name that is a number.
        order = match(labels, [re.sub(r"^X(?=\d)", "", label) for label in top[1:]])
        if (order >= 0).all():
            values = values[:, order]
        elif not _are_unnamed(top[1:]):
            return None
    body = rows[len(rows) - len(values) :]
    if len(values) == width and are_pairs(values, body, known):
        return None
    if width > 3 and np.isnan(values).any():
        row = body[np.isnan(values).any(axis=1).argmax()]
        raise InputError(
            f"Every entry of a matrix is a number, but {name} has a blank or text in the row that "
            f"starts {listing(row[:5])}. Use 1 for neighbours, else 0."
        )
    # The diagonal of a small matrix has 0s, or 1s if each area counts as its own neighbour.
    with_selves = (values.diagonal() == 1).all() and (values <= 1).all()
    if np.isnan(values).any() or (width <= 3 and values.diagonal().any() and not with_selves):
        return None
    return from_matrix(values, name, None if labels is None or _are_unnamed(labels) else labels)


def by_labels(rows: Rows, name: str) -> Links | None:
    """A matrix among further columns, found by the column that repeats the headings."""
    top, body = [as_id(cell) for cell in rows[0]], rows[1:]
    for side in dict.fromkeys([0, 1, len(top) - 1]):
        labels = [as_id(row[side]) for row in body]
        if top[side].isdecimal() or top[side] in labels:
            continue  # The corner of a matrix is a heading or blank, and this is an id.
        order = match(labels, top)
        if 2 * len(set(order[order >= 0])) <= max(len(labels), 4):
            continue
        others = [top[j] for j in unmatched(order, len(top)) if j != side]
        if (order < 0).any():
            raise InputError(
                f"A matrix has the same areas down its side as along its top, but {name} has no "
                f"column for {listing(labels[i] for i in np.flatnonzero(order < 0))}"
                + (f", and no row for {listing(others)}" if others else "")
                + ". Spell them alike, or remove the rows that are not areas."
            )
        if others:
            remark(f"Left out of {name}, as no row has their name: the columns {listing(others)}.")
        values = as_numbers([row[j] for row in body for j in order])
        return from_matrix(values.reshape(len(body), len(body)), name, labels)
    return None


def are_pairs(values: Floats, rows: Rows, known: Sequence[str]) -> bool:
    """Whether a square of `rows`, which as numbers are `values`, is a list of pairs after all."""
    if len(rows) > WIDEST_LIST:
        return False
    is_text = np.isnan(values) & (np.array(rows, dtype=object) != "")
    if (is_text.mean(axis=0) >= 0.5).sum() >= 2 or is_text.all(axis=0).any():
        return True
    if not (values > 1).any():
        return False
    if not values.diagonal().any() and (len(rows) > 3 or (values == values.T).all()):
        return False
    if not known:
        return len(rows) <= 3 or not (values == 0).any()
    return id_columns.rows_of_known_pairs(rows, known) == len(rows) and not _is_mutual(values)


def is_lopsided(rows: Rows) -> bool:
    """Whether these are the rows of a matrix that is not square, and so no list of pairs."""
    if len(rows[0]) <= 3:
        return False
    values = as_numbers([cell for row in rows[-50:] for cell in row[1:]])
    return bool((values == 0).mean() > 0.4 or ((values >= 0) & (values <= 1)).mean() > 0.75)


def _is_mutual(values: Floats) -> bool:
    """Whether the zeros lie as in a matrix: there are some, in mirror image about the diagonal."""
    zero = values == 0
    return len(values) > 3 and bool(zero.any() and (zero == zero.T).all())


def _are_unnamed(labels: list[str]) -> bool:
    return labels == [f"V{i + 1}" for i in range(len(labels))]
