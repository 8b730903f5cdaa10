"""Which two columns of an edge list hold the ids, and whether its first row is a header."""

import re
from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from dmtoolkit.areas.ids import folded, loose, match
from dmtoolkit.areas.numerals import Cell
from dmtoolkit.reading.neighbours.cells import Rows, as_ids, as_numbers, filled_down

HEADING = re.compile(
    r"(from|to|source|target|origin|destination|focal|neighbou?r|node|area|region|id|src|dst)"
    r"([ _.]?(id|[12abij]))?"
)
# Every pair of columns is tried, so those that are far to the right are left out.
_MOST_COLUMNS = 30


def find(rows: Rows, known: Sequence[str]) -> tuple[int, int]:
    """The two columns that pair the most `known` areas, or else those that share most values."""
    width = min(len(rows[0]), _MOST_COLUMNS)
    if width == 2:
        return 0, 1
    columns = [filled_down(as_ids([row[j] for row in rows])) for j in range(width)]
    pairs = list(combinations(range(width), 2))
    places = [_places(column, known) for column in columns]
    scores = {(a, b): float(_distinct_links(places[a], places[b])) for a, b in pairs}
    if not any(scores.values()):
        values = [set(column) for column in columns]
        scores = {(a, b): _likeness(values[a], values[b]) for a, b in pairs}

    def merit(pair: tuple[int, int]) -> tuple[float, int]:
        return scores[pair], sum(is_heading(rows[0][j]) for j in pair)

    best = max(pairs, key=merit)
    # Two ids and a weight is by far the commonest form, and whole weights can look like ids.
    usual = width == 3 and not counts_rows(columns[0]) and merit((0, 1))[1] >= merit(best)[1]
    return (0, 1) if usual and 2 * scores[0, 1] >= scores[best] else best


def rows_of_known_pairs(rows: Rows, known: Sequence[str]) -> int:
    """How many rows have a known area in one of the two columns, and something in the other."""
    first, second = (_places(as_ids([row[j] for row in rows]), known) for j in find(rows, known))
    return int(((first >= 0) | (second >= 0)).sum())


def is_heading(cell: Cell) -> bool:
    return bool(HEADING.fullmatch(folded(cell)))


def has_header(rows: Rows, pair: tuple[int, int], known: Sequence[str]) -> bool:
    first = [loose(rows[0][j]) for j in pair]
    sides = [{loose(cell) for cell in {row[j] for row in rows[1:]}} - {""} for j in pair]
    rest, areas = sides[0] | sides[1], {loose(area) for area in known}
    if (rest | areas) & set(first):
        return False
    has_number = any(area.isdecimal() for area in first)
    # As in "county1" and "county2", or "tract" and "neighbour tract".
    stem, other = (area.rstrip("12 ") for area in first)
    return (
        any(is_heading(rows[0][j]) for j in pair)
        or any(_heads_numbers(rows, j) for j in range(len(rows[0])) if j not in pair)
        or (bool(rest) and all(map(str.isdecimal, rest)) and not has_number)
        or (bool(known) and not has_number and stem in other)
        # The first row is the only one that has unknown areas, or the only one not answered.
        or (bool(rest) and rest <= areas)
        or (len(rest) > 2 and sides[0] == sides[1] and not has_number and len(rows[0]) > 2)
    )


def has_lists(rows: Rows) -> bool:
    """Whether each area has one row, with its neighbours spread over several columns."""
    areas = {row[0] for row in rows}
    if len(areas) < len(rows):
        return False
    others = [{row[j] for row in rows} - {"", "NA"} for j in range(1, len(rows[0]))]
    listing = [values for values in others if len(values) > 1 and values <= areas]
    return len(listing) > 1 and len(set().union(*listing)) >= 0.75 * len(areas)


def _places(column: np.ndarray, known: Sequence[str]) -> np.ndarray:
    """The position among `known` of each cell, or −1."""
    codes, distinct = pd.factorize(column)
    return match(distinct.tolist(), known)[codes] if known else np.full(len(column), -1)


def _distinct_links(first: np.ndarray, second: np.ndarray) -> int:
    linked = (first >= 0) & (second >= 0) & (first != second)
    return len(np.unique(first[linked] * (second.max() + 1) + second[linked]))


def _likeness(first: set[str], second: set[str]) -> float:
    """Great for columns that have many values, mostly the same. Codes have an edge over names."""
    shared = first & second
    coded = all(re.search(r"\d", value) for value in shared)
    return len(shared) ** 2 / len(first | second) * (1.1 if coded else 1)


def counts_rows(column: np.ndarray) -> bool:
    """Whether the column counts up in ones, under a heading or not."""
    return len(column) > 2 and bool((np.diff(as_numbers(column[1:])) == 1).all())


def _heads_numbers(rows: Rows, column: int) -> bool:
    """Whether the column has text in its first row, and only numbers in the next few."""
    top, *rest = as_numbers([row[column] for row in rows[:20]])
    return bool(np.isnan(top) and rows[0][column] != "" and not np.isnan(rest).any())
