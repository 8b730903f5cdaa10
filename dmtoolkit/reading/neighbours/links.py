"""Neighbours as a file or an object lists them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from scipy import sparse

from dmtoolkit.areas import edges
from dmtoolkit.areas.ids import loose


@dataclass(frozen=True)
class Links:
    """`numbered` forms have no ids, only numbers. `partial` ones can't mention an island.

    A matrix in memory `follows_rows`: those of the table, unless a map says otherwise.
    """

    adjacency: sparse.csr_array
    ids: tuple[str, ...]
    source: str
    numbered: bool = False
    partial: bool = False
    follows_rows: bool = False

    @classmethod
    def from_lists(
        cls, lists: Mapping[edges.Id, Iterable[object]], source: str, **kind: bool
    ) -> "Links":
        adjacency, ids = edges.from_lists(lists, source)
        return cls(adjacency, ids, source, **kind)


def first_number(ids: Sequence[str]) -> int | None:
    """0 or 1 if the ids, in any order, count up from there; else None."""
    keys = {loose(area) for area in ids}
    first = 0 if "0" in keys else 1
    return first if keys == {str(i) for i in range(first, first + len(ids))} else None


def is_count(word: str) -> bool:
    return word.isascii() and word.isdecimal() and len(word) < 12
