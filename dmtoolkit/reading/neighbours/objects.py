"""Neighbours that are already in memory: lists by id, pairs of ids, and matrices."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from dmtoolkit.areas.ids import as_id, match
from dmtoolkit.areas.numerals import as_cell
from dmtoolkit.errors import InputError
from dmtoolkit.reading.neighbours import edge_lists, grids, matrices, sizes
from dmtoolkit.reading.neighbours.cells import Rows, as_numbers
from dmtoolkit.reading.neighbours.links import Links
from dmtoolkit.reading.neighbours.orders import Known

_NAME = "neighbours="


def from_object(given: object, known: Known) -> Links:
    if isinstance(given, Mapping) and all(map(pd.api.types.is_list_like, given.values())):
        return Links.from_lists(given, _NAME)
    if isinstance(given, pd.DataFrame | list | tuple | set):
        sizes.check_rows(len(given), _NAME, known.ids)
    if isinstance(given, pd.DataFrame):
        return _from_frame(given, known)
    if isinstance(given, set | frozenset):
        given = sorted(given, key=str)
    if isinstance(given, list | tuple):
        return _from_array(np.asarray(given, dtype=object), known)
    if isinstance(given, np.ndarray):
        return _from_array(np.asarray(given), known)
    if sparse.issparse(given):
        return _unlabelled(given)
    raise InputError(
        "neighbours= takes a Graph, a libpysal W or Graph, a file, a matrix, pairs of ids or "
        f"a dictionary of lists; got {type(given).__name__}."
    )


def _from_frame(frame: pd.DataFrame, known: Known) -> Links:
    labels = [as_id(label) for label in frame.columns]
    if len(frame) == len(labels):
        order = match([as_id(label) for label in frame.index], labels)
        if (order >= 0).all():
            square = frame.iloc[:, order].to_numpy()
            if isinstance(frame.index, pd.RangeIndex) and frame.columns.dtype.kind == "i":
                return _from_array(square, known)
            return matrices.from_matrix(square, _NAME, list(frame.index))
    rows = [[as_cell(label) for label in labels], *_rows(frame.to_numpy(dtype=object))]
    if len(labels) < 2 or len(frame) == 0 or matrices.is_lopsided(rows):
        return grids.from_grid(rows, _NAME, known.ids)
    links = matrices.from_rows(rows, _NAME, known.ids) if _may_be_matrix(labels, known) else None
    if links is None and isinstance(frame.columns, pd.RangeIndex):
        return edge_lists.from_rows(rows[1:], _NAME, known.ids, headed=False)
    return links or edge_lists.from_rows(rows, _NAME, known.ids, headed=True)


def _may_be_matrix(labels: Sequence[str], known: Known) -> bool:
    """Two or three columns are pairs, unless their headings are the areas."""
    return len(labels) > 3 or (match(labels, known.ids) >= 0).sum() >= len(labels) - 1 > 0


def _from_array(array: np.ndarray, known: Known) -> Links:
    if array.ndim != 2 or not array.size:
        raise InputError(
            "A matrix of neighbours has rows of equal length, and so does a list of pairs, but "
            f"neighbours= has the shape {array.shape}. Give pairs such as [('a', 'b'), ('b', 'c')]."
        )
    sizes.check_rows(len(array), _NAME, known.ids)
    if _is_matrix(array, known):
        return _unlabelled(array)
    return edge_lists.from_rows(_rows(array), _NAME, known.ids, headed=False)


def _is_matrix(array: np.ndarray, known: Known) -> bool:
    """Whether the array is meant as a matrix. A list of pairs may be square too."""
    height, width = array.shape
    if width == 2 and not (height == 2 and 2 in known.sizes):
        return False
    if height != width:
        if width == 3:
            return bool(np.isin(as_numbers(_rows(array[:50].reshape(1, -1))[0]), [0, 1]).all())
        return width == 1 or matrices.is_lopsided(_rows(array[:50]))
    if width > matrices.WIDEST_LIST:
        return True
    rows = _rows(array)
    values = as_numbers([cell for row in rows for cell in row]).reshape(array.shape)
    if width <= 3 and (values.diagonal() > 1).any() and (values != values.T).any():
        return False
    return not matrices.are_pairs(values, rows, known.ids)


def _unlabelled(matrix: object) -> Links:
    return replace(matrices.from_matrix(matrix, _NAME), follows_rows=True)


def _rows(array: np.ndarray) -> Rows:
    return [[as_cell(value) for value in row] for row in array.tolist()]
