"""One name for each column, from one row of headings or several."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import pandas as pd

from dmtoolkit.areas.columns import called
from dmtoolkit.areas.ids import as_id, folded, listing, suggestion
from dmtoolkit.errors import InputError
from dmtoolkit.reading.tables.cells import at
from dmtoolkit.reading.tables.rows import Merge, Row

# A column's headings from the top down, such as ("Deaths", "Men").
Path = tuple[str, ...]

FIRST_UNNAMED = "column 1"
# What pandas, R and readr call a first column without a heading.
_ALSO_CALLED = {"", "unnamed: 0", "index", "x", "...1", "row.names", "rownames", "row names"}
# A heading over many columns is cut to this length in each of their names.
_LONGEST_SPREAD = 200


def paths(rows: Sequence[Row], merges: Sequence[Merge]) -> list[Path]:
    """Each column's headings, with a merged heading given to every column under it."""
    width = max(len(row.cells) for row in rows)
    levels = [[" ".join(as_id(at(row, j)).split()) for j in range(width)] for row in rows]
    for i, row in enumerate(rows[:-1]):
        across = [it for it in merges if it.top == row.line and it.left < min(it.right, width)]
        if across:
            _spread_merged(levels[i], across)
        else:
            _spread_over_gaps(levels[i], levels[:i], levels[i + 1 :])
    return [tuple(dict.fromkeys(filter(None, column))) for column in zip(*levels, strict=True)]


def _spread_merged(level: list[str], merges: Iterable[Merge]) -> None:
    for merge in merges:
        for j in range(merge.left + 1, min(merge.right + 1, len(level))):
            level[j] = level[j] or level[merge.left][:_LONGEST_SPREAD]


def _spread_over_gaps(level: list[str], upper: list[list[str]], lower: list[list[str]]) -> None:
    """Saved as CSV, a merged heading is left in its first column, with blanks after it."""
    # The first column holds the ids or their names, so its heading covers no others.
    for j in range(2, len(level)):
        both_divided = any(row[j - 1] and row[j] for row in lower)
        same_parent = all(row[j - 1] == row[j] for row in upper)
        if not level[j] and both_divided and same_parent:
            level[j] = level[j - 1][:_LONGEST_SPREAD]


def names(paths: Sequence[Path], preferred: Sequence[Path] = ()) -> list[str]:
    """As many of each column's headings as tell it from the others, so units add nothing.

    A column's `preferred` heading is enough if no other column has it.
    """
    sharing = Counter(path[:depth] for path in paths for depth in range(1, len(path) + 1))
    whole = Counter(paths)
    chosen = []
    for path in paths:
        depths = (d for d in range(1, len(path)) if sharing[path[:d]] == whole[path])
        chosen.append(" ".join(path[: next(depths, len(path))]))
    uses = Counter(preferred)
    for j, path in enumerate(preferred):
        if path and uses[path] == 1:
            chosen[j] = path[0]
    return chosen


def as_wanted(
    names: list[str], paths: Sequence[Path], wanted: Iterable[str], name: str
) -> list[str]:
    """The names, where the user may call a column by any of its headings that no other has."""
    names = list(names)
    wanted = list(wanted)
    taken = {label for each in wanted for label in called(names, each)}
    for each in wanted:
        if called(names, each):
            continue
        matches = [j for j, path in enumerate(paths) if called(_spellings(path), each)]
        if len(matches) > 1:
            raise InputError(
                f"In {name}, the heading {each!r} belongs to {len(matches)} columns: "
                f"{listing(names[j] for j in matches)}. Name one of them. To use their sum, add "
                "them up in a new column."
            )
        if matches and names[matches[0]] not in taken:
            names[matches[0]] = called(_spellings(paths[matches[0]]), each)[0]
    return names


def _spellings(path: Path) -> list[str]:
    return [" ".join(path[i:j]) for i in range(len(path)) for j in range(i + 1, len(path) + 1)]


def with_row_names(table: pd.DataFrame, id: str | None, name: str) -> pd.DataFrame:
    """A first column without a heading answers to the names that other programs give it."""
    if id is None or FIRST_UNNAMED not in table.columns[:1] or called(table.columns, id):
        return table
    if folded(id) in _ALSO_CALLED:
        return table.rename(columns={FIRST_UNNAMED: id})
    raise InputError(
        f"No column {id!r} is in {name}. Its first column, which starts with "
        f"{listing(map(as_id, table.iloc[:2, 0]))}, has no heading: if it holds the ids, give "
        f'id="{FIRST_UNNAMED}". {suggestion(id, table.columns)}'
    )


def with_dimensions_apart(table: pd.DataFrame, wanted: Iterable[str]) -> pd.DataFrame:
    r"""Eurostat packs several columns into the first, and heads it "unit,geo\TIME_PERIOD"."""
    heading = next(iter(table.columns), "")
    packed = re.fullmatch(r"(\w+(?:,\w+){0,20})\\\w+", heading)
    if not packed or any(called([heading], each) for each in wanted):
        return table
    labels = packed[1].split(",")
    parts = {cell: as_id(cell).split(",") for cell in dict.fromkeys(table.iloc[:, 0])}
    if any(len(cells) != len(labels) for cells in parts.values()):
        return table
    apart = pd.DataFrame([parts[cell] for cell in table.iloc[:, 0]], columns=labels, dtype=object)
    return pd.concat([apart, table.iloc[:, 1:]], axis="columns")
