"""Adjacency matrices from the ways in which neighbours are listed."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from dmtoolkit.areas.ids import as_id, listing, unique_ids
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Integers
from dmtoolkit.errors import InputError

Edge = Sequence[object] | NDArray[np.generic]  # a pair of ids
Id = TypeVar("Id")  # text or a number: whatever `as_id` takes


def from_positions(first: Integers, second: Integers, n: int) -> sparse.csr_array:
    """The symmetric 0/1 matrix of these pairs, without any that join an area to itself."""
    links = directed(first, second, n)
    return (links + links.T).sign()


def from_pairs(
    edges: Iterable[Edge], ids: Iterable[object] | None
) -> tuple[sparse.csr_array, tuple[str, ...]]:
    """The matrix and ids of pairs of ids, each given in one direction or both."""
    pairs = []
    for edge in edges:
        if not (type(edge) is tuple and len(edge) == 2) and np.asarray(edge).shape != (2,):
            raise InputError(f"Each edge must be a pair of ids, such as ('a', 'b'); got {edge!r}.")
        pairs.append((as_id(edge[0]), as_id(edge[1])))
    if ids is None:
        named = {area for pair in pairs for area in pair}
        # Numbers in numeric order, then words.
        ids = sorted(named, key=lambda area: (len(area) if area.isdecimal() else np.inf, area))
    areas = unique_ids(ids, "the graph")
    return from_positions(*_positions(pairs, areas, "the edges"), len(areas)), areas


def from_lists(
    neighbours: Mapping[Id, Iterable[object]], source: str
) -> tuple[sparse.csr_array, tuple[str, ...]]:
    """The matrix and ids of each area's list of neighbours, which should be mutual."""
    ids = unique_ids(neighbours, source)
    pairs = [(as_id(area), as_id(other)) for area in neighbours for other in neighbours[area]]
    return mutual(*_positions(pairs, ids, source), ids, source), ids


def mutual(first: Integers, second: Integers, ids: Sequence[str], source: str) -> sparse.csr_array:
    """The symmetric matrix of these links, with a warning about those that go one way."""
    links = directed(first, second, len(ids))
    one_way, unanswered = (links > links.T).nonzero()
    if len(one_way):
        examples = (f"{ids[i]} → {ids[j]}" for i, j in zip(one_way, unanswered, strict=True))
        remark(
            f"Neighbours should list each other, but {source} has one-way links: "
            f"{listing(examples)}. They are taken as mutual; remove any that are mistakes."
        )
    return from_positions(first, second, len(ids))


def directed(first: Integers, second: Integers, n: int) -> sparse.csr_array:
    """The 0/1 matrix of these pairs, each in the direction given."""
    apart = first != second
    entries = np.ones(apart.sum()), (first[apart], second[apart])
    return sparse.csr_array(entries, shape=(n, n)).sign()


def _positions(
    pairs: list[tuple[str, str]], ids: Sequence[str], source: str
) -> tuple[Integers, Integers]:
    position = {area: i for i, area in enumerate(ids)}
    if unknown := {area for pair in pairs for area in pair} - position.keys():
        raise InputError(
            f"Every neighbour must itself be an area, but {listing(sorted(unknown))} in {source} "
            f"can't be found among the ids, which look like {ids[0]!r}. Correct or add them."
        )
    table = np.array([(position[a], position[b]) for a, b in pairs], dtype=int).reshape(-1, 2)
    return table[:, 0], table[:, 1]
