"""A precision matrix that is a weighted sum of fixed ones, read one area's row at a time."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from dmtoolkit.areas import Graph
from dmtoolkit.areas.lookup import edges_of
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.compiled import inline, inner
from dmtoolkit.numerics.neighbours import Neighbours, pack_neighbours
from dmtoolkit.numerics.records import Record, Variable
from dmtoolkit.numerics.vectors import add_multiple, dot, fill


class Parts(NamedTuple):
    """The fixed matrices, in the terms of `sampling.terms.Precision`."""

    edges: Integers
    edge_class: Integers
    membership: Floats  # (classes, parts): the weight that each part gives to such an edge
    ridge: Floats  # (parts, areas)
    pull: Floats  # for each part


def identity(areas: int) -> Parts:
    no_edges = np.zeros((2, 0), int), np.zeros(0, int), np.zeros((0, 1))
    return Parts(*no_edges, np.ones((1, areas)), np.zeros(1))


def laplacian(graph: Graph, after: Floats | None = None) -> Parts:
    """The graph's Laplacian R. With `after`, it comes after a part that has that diagonal."""
    edges, _ = edges_of(graph.adjacency)
    ridges = np.array([*([] if after is None else [after]), graph.degrees == 0], float)
    membership = np.eye(len(ridges))[-1:]
    return Parts(edges, np.zeros(edges.shape[1], int), membership, ridges, np.zeros(len(ridges)))


class Ties(Record):
    """The matrix at σ = 1, and the effects that it is the precision of."""

    effects: Floats
    total: Variable  # of the effects
    neighbours: Neighbours
    class_of: Integers  # for each entry of those
    weights: Floats  # of the parts
    membership: Floats
    ridges: Floats
    pulls: Floats
    # These follow from the weights.
    tie: Floats  # for each class of edges
    ridge: Floats
    pull: Variable


def new_ties(parts: Parts, weights: Floats) -> Ties:
    """`weights` is kept, and not copied. Call `reweigh` before anything else."""
    areas = parts.ridge.shape[1]
    upper = sparse.csr_array((parts.edge_class + 1, tuple(parts.edges)), shape=(areas, areas))
    both_ways = sparse.csr_array(upper + upper.T)
    return Ties(
        effects=np.zeros(areas),
        total=0.0,
        neighbours=pack_neighbours(both_ways),
        class_of=(both_ways.data - 1).astype(np.uint64),
        weights=weights,
        membership=np.array(parts.membership, float, order="C"),
        ridges=np.array(parts.ridge, float, order="C"),
        pulls=parts.pull,
        tie=np.zeros(len(parts.membership)),
        ridge=np.zeros(areas),
        pull=0.0,
    )


@inner
def reweigh(ties: Ties) -> None:
    """Bring all up to date with the weights, and with the effects."""
    for edge_class in range(len(ties.tie)):
        ties.tie[edge_class] = dot(ties.membership[edge_class], ties.weights)
    fill(ties.ridge, 0.0)
    for part in range(len(ties.weights)):
        add_multiple(ties.weights[part], ties.ridges[part], ties.ridge)
    ties.pull, ties.total = dot(ties.pulls, ties.weights), ties.effects.sum()


@inline
def slope_and_precision(ties: Ties, area: int) -> tuple[float, float]:
    """Of the log prior density in one area's effect, given all the others, at σ = 1.

    The effect's conditional mean lies slope/precision away from where it is now.
    """
    effects, neighbours, own = ties.effects, ties.neighbours, ties.effects[area]
    slope = ties.pull * ties.total - ties.ridge[area] * own
    precision = ties.ridge[area] - ties.pull
    for entry in range(neighbours.starts[area], neighbours.starts[area + 1]):
        tie = ties.tie[ties.class_of[entry]]
        slope += tie * (effects[neighbours.areas[entry]] - own)
        precision += tie
    return slope, precision


@inline
def add_to_effect(ties: Ties, area: int, step: float) -> None:
    ties.effects[area] += step
    ties.total += step


@inner
def sum_of_squares(ties: Ties) -> float:
    """bᵀQb, which is all that σ's conditional distribution knows of the effects b."""
    total = 0.0
    for area in range(len(ties.effects)):
        total -= ties.effects[area] * slope_and_precision(ties, area)[0]
    return max(total, 0.0)
