"""The graphs that a neighbourhood mixture weighs, arranged so that reweighing them is cheap."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dmtoolkit.areas import Graph
from dmtoolkit.areas.ids import join
from dmtoolkit.areas.lookup import edges_of
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.errors import InputError
from dmtoolkit.priors.family import MAX_DENSE_AREAS

ALL = "all"


@dataclass(frozen=True, eq=False, repr=False)
class Adjacency:
    """A user's own neighbours: a graph, joined by id, or a matrix in the areas' order."""

    matrix: sparse.csr_array
    ids: tuple[str, ...] | None = None

    @classmethod
    def of(cls, value: object) -> "Adjacency":
        if isinstance(value, Adjacency):
            return value
        if isinstance(value, Graph):
            return cls(value.adjacency, value.ids)
        try:
            matrix = sparse.csr_array(value, dtype=float, copy=True)
            fit = np.isfinite(matrix.data).all() and matrix.min() >= 0 and matrix.ndim == 2
            if fit and not (matrix - matrix.T).count_nonzero() and not matrix.diagonal().any():
                return cls(matrix)
        except (TypeError, ValueError):
            pass
        raise InputError(
            "matrices= takes a list. Each entry is a dm.Graph, or a symmetric matrix with a zero "
            "diagonal and no negative or missing entry."
        )

    def on(self, graph: Graph) -> sparse.csr_array:
        if self.ids is not None:
            order = join(graph.ids, self.ids, "the graph in matrices=")
            return self.matrix[order][:, order]
        if self.matrix.shape[0] != graph.n:
            raise InputError(
                f"A matrix in matrices= has {self.matrix.shape[0]} rows, for {graph.n} areas."
            )
        return self.matrix

    def __repr__(self) -> str:
        return f"<neighbours of {self.matrix.shape[0]} areas>"


class Components(NamedTuple):
    """The identity first, then each order, then each of the user's matrices.

    Pairs that belong to the same components form a class. The complete graph, nI − 11ᵀ, needs no
    edges: it is a ridge of n and a pull.
    """

    edges: Integers
    edge_class: Integers
    membership: Floats  # (classes, components)
    ridge: Floats  # (components, n)
    degree: Floats  # (components, n): the diagonal, less the ridge
    is_complete: Floats

    def precision(self, weights: Floats) -> sparse.csr_array:
        """Their weighted sum, without the pull."""
        n, entries = self.ridge.shape[1], -(self.membership @ weights)[self.edge_class]
        upper = sparse.csr_array((entries, tuple(self.edges)), shape=(n, n))
        return upper + upper.T + sparse.diags_array(weights @ (self.ridge + self.degree))


@lru_cache(maxsize=8)
def components(graph: Graph, orders: Sequence[int | str], own: Sequence[Adjacency]) -> Components:
    n, finite = graph.n, [order for order in orders if isinstance(order, int)]
    matrices = [_steps_up_to(graph, max(finite, default=0)), *(it.on(graph) for it in own)]
    edges, _ = edges_of(sum(matrices[1:], matrices[0]))
    entries = np.zeros((edges.shape[1], len(matrices)))
    if edges.size:
        entries[:] = np.column_stack([matrix[edges[0], edges[1]] for matrix in matrices])
    classes, edge_class = _distinct_rows(entries)
    steps, nowhere = classes[:, 0], np.zeros(len(classes))
    discs = [nowhere if order == ALL else (steps > 0) & (steps <= int(order)) for order in orders]
    membership = np.column_stack([nowhere, *discs, *classes.T[1:]])
    counts = sparse.csr_array(
        (np.ones(edges.size), (edges.ravel(), np.tile(edge_class, 2))), shape=(n, len(classes))
    )
    degree = (counts @ membership).T
    is_complete = np.array([False, *(order == ALL for order in orders), *(False for _ in own)])
    ridge = np.where(is_complete[:, None], float(n), degree == 0)  # an island's rule, and I's
    return Components(edges, edge_class, membership, ridge, degree, is_complete.astype(float))


def _distinct_rows(entries: Floats) -> tuple[Floats, Integers]:
    code = np.zeros(len(entries), int)
    for column in entries.T:  # far faster than np.unique along an axis
        values, index = np.unique(column, return_inverse=True)
        _, first, code = np.unique(code * len(values) + index, True, True)
    return entries[first], code


def _steps_up_to(graph: Graph, last: int) -> sparse.csr_array:
    if last > 1 and graph.n <= MAX_DENSE_AREAS:
        steps = graph.steps()
        return sparse.csr_array(np.where((steps > 0) & (steps <= last), steps, 0), dtype=float)
    total = sparse.csr_array((graph.n, graph.n))
    for order in range(last, 0, -1):
        total += graph.within(order) * (order if order == last else -1)
    return total
