"""Ids and other labels that are written once for several rows of a long table."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from dmtoolkit.areas.ids import as_id, listing
from dmtoolkit.areas.numerals import MERGED_NUMBER, Cell
from dmtoolkit.areas.remarks import remark
from dmtoolkit.reading.tables.cells import at, is_number, is_year
from dmtoolkit.reading.tables.rows import Budget, Merge, Row


def filled_down(rows: Iterable[Row], merges: Sequence[Merge], key: int, name: str) -> Iterator[Row]:
    """The rows, with each merged cell given to all the rows that it covers."""
    starting = defaultdict(list)
    for merge in merges:
        if merge.bottom > merge.top:
            starting[merge.top].append(merge)
    budget = Budget(name)
    covering: dict[int, tuple[int, Cell]] = {}
    for row in rows:
        covering = {j: cover for j, cover in covering.items() if cover[0] >= row.line}
        for j, (_, cell) in covering.items():
            budget.spend(0, len(as_id(cell)))
            row.cells[j] = cell
        for merge in starting.get(row.line, ()):
            if (cell := at(row, merge.left)) != "":
                covering[merge.left] = merge.bottom, _repeated(cell, merge.left == key)
        yield row


def _repeated(cell: Cell, is_id: bool) -> Cell:
    """A label holds for each row. A count or a population that was repeated would count twice."""
    if is_id or not is_number(cell) or is_year(cell):
        return cell
    return f"{MERGED_NUMBER}, {as_id(cell)}"


def with_blocks_labelled(table: pd.DataFrame, key: int, name: str) -> pd.DataFrame:
    """Fill in the ids that a pivot table, or merged cells saved as CSV, leave blank.

    A blank id may as well mean an unknown area or a total. So this is done only if every id heads
    the same run of levels in another column, such as Men, Women.
    """
    blank = (table.iloc[:, key] == "").to_numpy()
    starts = np.flatnonzero(~blank)
    if not blank.any() or len(starts) < 2 or blank[0]:
        return table
    size = starts[1]
    # A grand total may follow the last block.
    blocks = len(table) // size
    if size < 2 or blocks < 2 or list(starts) != list(range(0, len(table), size)):
        return table
    columns = [table.iloc[:, j].to_numpy() for j in range(table.shape[1])]
    if not any(_is_cycle(column[: blocks * size].reshape(blocks, size)) for column in columns):
        return table
    heads = starts[np.cumsum(~blank) - 1]
    table = table.copy()
    for j, column in enumerate(columns):
        is_label = j == key or not any(map(is_number, column[starts]))
        if is_label and np.array_equal(column == "", blank):
            table.isetitem(j, pd.Series(column[heads], dtype=object))
    remark(
        f"Column {table.columns[key]!r} of {name} gives each id once for {size} rows, so it was "
        f"repeated in the blanks below it, as for {listing([as_id(columns[key][0])])}."
    )
    return table


def _is_cycle(blocks: np.ndarray) -> bool:
    return len(set(blocks[0]) - {""}) > 1 and bool((blocks == blocks[0]).all())
