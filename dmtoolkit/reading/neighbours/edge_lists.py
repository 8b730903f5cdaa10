"""Neighbours listed a pair to a row, perhaps beside names, weights, distances or row numbers."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from dmtoolkit.areas import edges, limits
from dmtoolkit.areas.ids import as_id, folded, listing, loose
from dmtoolkit.areas.numerals import Cell
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Floats, Integers, Mask
from dmtoolkit.errors import InputError
from dmtoolkit.reading.neighbours import id_columns
from dmtoolkit.reading.neighbours.cells import Rows, as_ids, as_numbers, filled_down
from dmtoolkit.reading.neighbours.links import Links

_WEIGHT = re.compile(r"w|wt|w_?ij|weights?|(is[ _]?)?(adjacent|neighbou?rs?|contiguous|linked)")
_MEASURE = re.compile(r"length|dist|perim")


def from_rows(rows: Rows, name: str, known: Sequence[str], headed: bool | None = None) -> Links:
    """`headed` says whether the first row is a header, where that need not be guessed."""
    pair = id_columns.find(rows, known)
    if headed is None:
        headed = id_columns.has_header(rows, pair, known)
    headings = [heading if headed else "" for heading in rows[0]]
    rows = rows[1:] if headed else rows
    if not rows:
        raise no_pairs(name)
    _check_one_pair_to_a_row(rows, headings, pair, name, known)
    first, second, ids = _ends(rows, pair, name, known)
    paired = (second >= 0) & (first != second)
    complete = _is_complete(first[paired], second[paired], len(ids))
    linked = paired & _are_links(rows, headings, pair, paired, complete, name)
    if complete and len(headings) > 2 and len(ids) > 4 and (linked == paired).all():
        remark(
            f"{name} lists every pair of areas, which makes all areas neighbours. If it holds "
            "distances, keep only the rows of the pairs that are near enough."
        )
    return Links(_adjacency(first[linked], second[linked], ids, name), ids, name, partial=True)


def no_pairs(name: str) -> InputError:
    return InputError(f"{name} lists no pair of neighbours. Put two ids in each row.")


def _check_one_pair_to_a_row(
    rows: Rows, headings: list[Cell], pair: tuple[int, int], name: str, known: Sequence[str]
) -> None:
    named = [j for j, heading in enumerate(headings) if id_columns.is_heading(heading)]
    if len(headings) == 2 or named == list(pair):
        return
    weighted = len(headings) == 3 and not np.isnan(as_numbers([row[2] for row in rows])).any()
    # Numbers beside the ids may be anything, but three areas' names in a row are no pair.
    names = {cell for cell in rows[0] if not as_id(cell).isdecimal()} & set(known)
    if len(names) > 2 or (not weighted and id_columns.has_lists(rows)):
        raise InputError(
            f"An edge list has one pair of areas in each row, but {name} seems to give an area "
            f"and several neighbours, as in {listing(rows[0])}. Give each pair its own row."
        )


def _ends(
    rows: Rows, pair: tuple[int, int], name: str, known: Sequence[str]
) -> tuple[Integers, Integers, tuple[str, ...]]:
    """The positions among the ids of each row's two areas, and the ids. −1 marks a blank."""
    first, second = (as_ids([row[j] for row in rows]) for j in pair)
    if (blank := first == "").any():
        # The US Census Bureau names an area once, above all its neighbours.
        if blank[0] or pd.Index(first[~blank]).has_duplicates:
            raise _bad_row(rows[blank.argmax()], name)
        first = filled_down(first)
    second[second == ""] = None
    positions, ids = pd.factorize(np.column_stack([first, second]).ravel())
    limits.check_areas(len(ids), name)
    area_of, areas = pd.factorize(np.array(_one_spelling(ids.tolist(), known), dtype=object))
    positions = np.where(positions < 0, -1, area_of[positions])
    return positions[0::2], positions[1::2], tuple(areas)


def _one_spelling(ids: list[str], known: Sequence[str]) -> list[str]:
    """The ids with 01001 and 1001, or Soria and SORIA, as one area, unless the table has both."""
    exact = set(known)
    spelling: dict[str, str] = {}
    for area in sorted(ids, key=lambda area: (area not in exact, -len(area))):
        spelling.setdefault(loose(area), area)
    return [area if area in exact or not known else spelling[loose(area)] for area in ids]


def _is_complete(first: Integers, second: Integers, size: int) -> bool:
    return size > 2 and edges.from_positions(first, second, size).nnz == size * (size - 1)


def _are_links(
    rows: Rows, headings: list[Cell], pair: tuple[int, int], paired: Mask, complete: bool, name: str
) -> Mask:
    """The rows that a weight of 0 does not rule out. A border's length may be 0, at a corner."""
    others = [j for j in range(len(headings)) if j not in pair]
    for j in others:
        heading = folded(headings[j])
        is_third = (pair, others) == ((0, 1), [2]) and not _MEASURE.search(heading)
        if is_third or _WEIGHT.fullmatch(heading):
            weights = as_numbers([row[j] for row in rows])
            if not np.isnan(weights).all():
                return _checked(weights, rows, paired, name) > 0
    # A list of all pairs must say in some column which of them are neighbours.
    for j in others if complete else []:
        values = as_numbers([row[j] for row in rows])
        is_flag = (values[paired] == 0).any() and not id_columns.counts_rows(values)
        if is_flag and "dist" not in folded(headings[j]):
            return values != 0
    return paired


def _checked(weights: Floats, rows: Rows, paired: Mask, name: str) -> Floats:
    if (bad := paired & ~(weights >= 0)).any():
        raise _bad_row(rows[bad.argmax()], name)
    return weights


def _bad_row(row: list[Cell], name: str) -> InputError:
    return InputError(
        f"An edge is two ids and perhaps a weight, but {name} has {listing(row)}. Correct or "
        "remove that row."
    )


def _adjacency(
    first: Integers, second: Integers, ids: Sequence[str], name: str
) -> sparse.csr_array:
    # Listing each pair once is usual. Only a list that mostly gives both directions is lopsided.
    listed = edges.directed(first, second, len(ids))
    if 2 * listed.multiply(listed.T).nnz > listed.nnz:
        return edges.mutual(first, second, ids, name)
    return edges.from_positions(first, second, len(ids))
