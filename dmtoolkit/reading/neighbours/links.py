"""Neighbours as a file or an object lists them, and their match to a table's ids."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from dmtoolkit.areas import edges
from dmtoolkit.areas.ids import join_and_extend, listing, loose, match
from dmtoolkit.areas.remarks import remark
from dmtoolkit.errors import InputError


@dataclass(frozen=True)
class Links:
    """`numbered` forms have no ids, only numbers. `partial` ones can't mention an island."""

    adjacency: sparse.csr_array
    ids: tuple[str, ...]
    source: str
    numbered: bool = False
    partial: bool = False

    @classmethod
    def from_lists(
        cls, lists: Mapping[Any, Iterable[object]], source: str, **kind: bool
    ) -> "Links":
        adjacency, ids = edges.from_lists(lists, source)
        return cls(adjacency, ids, source, **kind)

    def arranged(
        self, ids: tuple[str, ...], by_row: bool = True
    ) -> tuple[sparse.csr_array, tuple[str, ...]]:
        """The matrix and ids in the order of `ids`, followed by any other areas listed here."""
        adjacency, own = self.adjacency, self.ids
        found = match(ids, own)
        absent = [ids[i] for i in np.flatnonzero(found < 0)]
        if absent and first_number(own) is not None:
            shifted = len(ids) == len(own) and first_number(ids) is not None
            if self.numbered or shifted or len(absent) == len(ids):
                return self._by_row(ids, by_row), ids
        if absent and self.partial and (found >= 0).sum() == len(own):
            remark(f"{self.source} does not mention {listing(absent)}, taken to be islands.")
            own = (*own, *absent)
            adjacency = adjacency.copy()
            adjacency.resize((len(own), len(own)))
        ids, order = join_and_extend(ids, own, self.source)
        return adjacency[order][:, order], ids

    def _by_row(self, ids: tuple[str, ...], allowed: bool) -> sparse.csr_array:
        order = np.argsort([int(loose(area)) for area in self.ids])
        facts = (
            f"{self.source} numbers its areas from {self.ids[order[0]]} to {self.ids[order[-1]]}, "
            "which are not the table's ids"
        )
        remedy = "Give the table a column of these numbers as id=."
        if not allowed or len(ids) != len(order):
            raise InputError(
                f"{facts}. Matching by row order needs one row for each of these "
                f"{len(order):,} areas, and the table does not have that. {remedy}"
            )
        if first_number(ids) is not None and (np.diff([int(loose(a)) for a in ids]) != 1).any():
            raise InputError(
                f"{facts}. Those are off by one and out of order, so they could be matched by "
                f"number or by row. Sort the table by id. Or: {remedy}"
            )
        remark(
            f"{facts}, so they were matched by row order: {listing(ids[:1])} is number "
            f"{self.ids[order[0]]}. Check that the table is in the file's order."
        )
        return self.adjacency[order][:, order]


def first_number(ids: Sequence[str]) -> int | None:
    """0 or 1 if the ids, in any order, count up from there; else None."""
    keys = {loose(area) for area in ids}
    first = 0 if "0" in keys else 1
    return first if keys == {str(i) for i in range(first, first + len(ids))} else None


def is_count(word: str) -> bool:
    return word.isascii() and word.isdecimal() and len(word) < 12
