"""Which centre each area joins, kept up to date without going over the whole map.

The paper keeps its centres in a list, and a tie goes to the earliest. Here each centre has a random
*rank* instead, and a tie goes to the lowest. That is the same prior, since random ranks make every
order equally likely, and it lets a centre come or go without renumbering the others.

Each area holds its centre's *claim* on it. That is one whole number, whose highest bits count the
steps to the centre, whose middle bits are the centre's rank, and whose lowest bits name the centre.
So the smaller of two claims is the one that wins.

A change is only a trial until it is kept or undone.
"""

import numpy as np
from numpy.random import Generator

from dmtoolkit.areas import Graph
from dmtoolkit.arrays import Integers, Mask
from dmtoolkit.numerics.compiled import inline, inner
from dmtoolkit.numerics.neighbours import Neighbours, neighbours_of, pack_neighbours
from dmtoolkit.numerics.records import Record
from dmtoolkit.sampling.sweeps.moves import pick

_AREA_BITS, _RANK_BITS = 17, 28
MOST_AREAS = 1 << _AREA_BITS
RANKS = 1 << _RANK_BITS
_STEP = MOST_AREAS * RANKS
_UNCLAIMED = MOST_AREAS * _STEP  # no centre can be reached from here


class Clusters(Record):
    neighbours: Neighbours
    is_in_parts: bool  # whether some areas can't be reached from others
    claim: Integers  # on each area, under the trial
    kept_claim: Integers  # and before it
    changed: Integers  # the areas whose claim the trial has set
    is_changed: Mask
    queue: Integers
    # These have one entry each.
    changes: Integers  # how much of `changed` is in use
    earliest: Integers  # the centre of lowest rank, which takes any area that none can reach
    kept_earliest: Integers


def new_clusters(graph: Graph) -> Clusters:
    """A map with no centre yet."""
    claim, kept_claim = np.full((2, graph.n), _UNCLAIMED)
    changed, queue = np.zeros((2, graph.n), np.int64)
    return Clusters(
        pack_neighbours(graph.adjacency),
        graph.components > 1,
        claim,
        kept_claim,
        changed,
        np.zeros(graph.n, bool),
        queue,
        *np.zeros((3, 1), np.int64),
    )


@inline
def is_centre(clusters: Clusters, area: int) -> bool:
    return clusters.claim[area] < _STEP


@inline
def rank_of(clusters: Clusters, centre: int) -> int:
    return clusters.claim[centre] >> _AREA_BITS


@inline
def random_rank(rng: Generator) -> int:
    return pick(RANKS, rng)


@inline
def centre_of(clusters: Clusters, area: int) -> int:
    claim = clusters.claim[area]
    return claim & (MOST_AREAS - 1) if claim < _UNCLAIMED else clusters.earliest[0]


@inline
def kept_centre_of(clusters: Clusters, area: int) -> int:
    claim = clusters.kept_claim[area]
    return claim & (MOST_AREAS - 1) if claim < _UNCLAIMED else clusters.kept_earliest[0]


@inner
def add_centre(clusters: Clusters, centre: int, rank: int) -> None:
    """Search outwards from a new centre, for as long as it wins areas."""
    claim, queue = clusters.claim, clusters.queue
    _set_claim(clusters, centre, rank * MOST_AREAS + centre)
    queue[0], searched, won = centre, 0, 1
    while searched < won:
        offer = claim[queue[searched]] + _STEP
        for neighbour in neighbours_of(clusters.neighbours, queue[searched]):
            if offer < claim[neighbour]:
                _set_claim(clusters, neighbour, offer)
                queue[won] = neighbour
                won += 1
        searched += 1


@inner
def remove_centre(clusters: Clusters, centre: int) -> None:
    """Hand a cluster's areas to the centres about it. No other area is touched."""
    claim, members = clusters.claim, clusters.queue
    own = claim[centre]
    _set_claim(clusters, centre, _UNCLAIMED)
    members[0], searched, size = centre, 0, 1
    while searched < size:
        for neighbour in neighbours_of(clusters.neighbours, members[searched]):
            if claim[neighbour] & (_STEP - 1) == own and claim[neighbour] < _UNCLAIMED:
                _set_claim(clusters, neighbour, _UNCLAIMED)
                members[size] = neighbour
                size += 1
        searched += 1

    # Each takes its neighbours' best offer, going inwards and outwards in turn until none gains.
    goes_inwards, has_gained = True, True
    while has_gained:
        has_gained = False
        for k in range(size):
            member = members[size - 1 - k if goes_inwards else k]
            best = claim[member] - _STEP
            for neighbour in neighbours_of(clusters.neighbours, member):
                best = min(best, claim[neighbour])
            has_gained |= best + _STEP < claim[member]
            claim[member] = best + _STEP
        goes_inwards = not goes_inwards


@inner
def find_earliest(clusters: Clusters) -> None:
    """End a trial with this. If another centre is now the earliest, it gets the unclaimed areas."""
    if not clusters.is_in_parts:
        return
    claim, lowest = clusters.claim, _UNCLAIMED
    for area in range(len(claim)):
        lowest = min(lowest, claim[area])
    clusters.earliest[0] = lowest & (MOST_AREAS - 1)
    if clusters.earliest[0] != clusters.kept_earliest[0]:
        for area in range(len(claim)):
            if claim[area] == _UNCLAIMED:
                _set_claim(clusters, area, _UNCLAIMED)


@inner
def keep(clusters: Clusters) -> None:
    for area in clusters.changed[: clusters.changes[0]]:
        clusters.kept_claim[area] = clusters.claim[area]
        clusters.is_changed[area] = False
    clusters.kept_earliest[0] = clusters.earliest[0]
    clusters.changes[0] = 0


@inner
def undo(clusters: Clusters) -> None:
    for area in clusters.changed[: clusters.changes[0]]:
        clusters.claim[area] = clusters.kept_claim[area]
        clusters.is_changed[area] = False
    clusters.earliest[0] = clusters.kept_earliest[0]
    clusters.changes[0] = 0


@inner
def restore(clusters: Clusters, claims: Integers) -> None:
    """Go back to claims that were copied between two trials."""
    for area in range(len(claims)):
        clusters.claim[area] = clusters.kept_claim[area] = claims[area]
    find_earliest(clusters)
    keep(clusters)


@inner
def set_centres(clusters: Clusters, centres: Integers, ranks: Integers) -> None:
    """Start afresh from these centres."""
    for area in range(len(clusters.claim)):
        clusters.claim[area] = clusters.kept_claim[area] = _UNCLAIMED
    for k in range(len(centres)):
        add_centre(clusters, centres[k], ranks[k])
    find_earliest(clusters)
    keep(clusters)


@inline
def _set_claim(clusters: Clusters, area: int, claim: int) -> None:
    clusters.claim[area] = claim
    if not clusters.is_changed[area]:
        clusters.is_changed[area] = True
        clusters.changed[clusters.changes[0]] = area
        clusters.changes[0] += 1
