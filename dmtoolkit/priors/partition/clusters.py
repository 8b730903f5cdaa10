"""Which cluster each area is in, kept up to date as centres come and go.

The paper keeps its centres in a list, and a tie goes to the earliest. Here each centre has a random
*rank* instead, and a tie goes to the lowest. That is the same prior, since random ranks make every
order equally likely, and it lets a centre come or go without renumbering the others.

Each centre has a *claim* on each area: one whole number, whose upper bits count the steps between
them, and whose lower bits are the centre's rank. So the smallest claim wins. An area remembers its
best claim and its second best, so it knows where it would go if any one centre left, or came. The
best is kept as its two halves, since the processor compares short numbers sixteen at a time.

A change is only a trial until it is kept.
"""

import numpy as np
from numpy.random import Generator

from dmtoolkit.areas import Graph
from dmtoolkit.arrays import Integers, Mask
from dmtoolkit.numerics.casts import low_16_bits, low_32_bits, signed, unsigned
from dmtoolkit.numerics.compiled import inline, inner
from dmtoolkit.numerics.records import Record
from dmtoolkit.sampling.sweeps.moves import pick

_RANK_BITS = 16
_LAST_RANK = (1 << _RANK_BITS) - 1  # no centre has it, so it also stands for none
_NO_PATH, _NO_CLAIM = (1 << 16) - 1, (1 << 32) - 1
NONE = -1  # in place of a cluster or an area
_WORD = 8  # areas whose marks are read as one number


class Clusters(Record):
    """A cluster keeps its *label*, a number below that of the areas, for as long as it lives."""

    steps: Integers  # between all areas; the largest possible number where there is no path
    k: Integers  # one entry: the number of clusters
    labels: Integers  # all of them, with the k that are in use first
    centre: Integers  # by label
    rank: Integers  # by label
    label_of_rank: Integers  # there are ranks to spare, so that a free one is soon found
    is_centre: Mask  # by area, as are the next three
    distance: Integers  # the steps of the best claim
    owner: Integers  # the rank of the best claim
    second: Integers  # the whole of the second best
    marks: Mask  # scratch space, for finding a few areas among many
    marks_in_words: Integers  # the same memory
    marked_words: Integers
    listed: Integers  # the areas that were found
    next_owner: Integers  # for each of those, under the trial
    centres_in_use: Integers  # scratch space, for reading these without a gap
    ranks_in_use: Integers


def new_clusters(graph: Graph) -> Clusters:
    """A map with no centre yet."""
    words = graph.n // _WORD + 1
    marks = np.zeros(words * _WORD, bool)
    return Clusters(
        steps=graph.steps().view(np.uint16),
        k=np.zeros(1, np.int64),
        labels=np.arange(graph.n),
        centre=np.zeros(graph.n, np.int64),
        rank=np.zeros(graph.n, np.int64),
        label_of_rank=np.full(2 * graph.n, NONE, np.int16),
        is_centre=np.zeros(graph.n, bool),
        distance=np.full(graph.n, _NO_PATH, np.uint16),
        owner=np.full(graph.n, _LAST_RANK, np.uint16),
        second=np.full(graph.n, _NO_CLAIM, np.uint32),
        marks=marks,
        marks_in_words=marks.view(np.uint64),
        marked_words=np.zeros(words + 1, np.uint64),
        listed=np.zeros(len(marks) + 1, np.uint64),
        next_owner=np.zeros(graph.n, np.uint16),
        centres_in_use=np.zeros(graph.n, np.uint32),
        ranks_in_use=np.zeros(graph.n, np.uint32),
    )


@inline
def label_of(clusters: Clusters, rank: int) -> int:
    return unsigned(clusters.label_of_rank[low_16_bits(rank)])


@inner
def free_rank(clusters: Clusters, rng: Generator) -> int:
    rank = pick(len(clusters.label_of_rank), rng)
    while clusters.label_of_rank[rank] != NONE:
        rank = pick(len(clusters.label_of_rank), rng)
    return rank


@inner
def try_change(clusters: Clusters, place: int, centre: int, rank: int) -> int:
    """Try giving the cluster at this place among the labels another centre and rank.

    At place k it is a new cluster, and with NONE for its centre it dies. Returns how many areas
    might change hands. They are in `listed`, and where each would go is in `next_owner`.
    """
    distance, owner, marks = clusters.distance, clusters.owner, clusters.marks
    label = clusters.labels[place]
    leaving = low_16_bits(clusters.rank[label] if place < clusters.k[0] else _LAST_RANK)
    steps, arriving = clusters.steps[max(centre, 0)], low_16_bits(rank)
    if centre == NONE:
        for area in range(len(owner)):
            marks[area] = owner[area] == leaving
    else:
        clusters.label_of_rank[rank] = label
        for area in range(len(owner)):
            wins_a_tie = (steps[area] == distance[area]) & (arriving < owner[area])
            marks[area] = (steps[area] < distance[area]) | wins_a_tie | (owner[area] == leaving)
    listed = _list_marked(clusters)
    for k, area in enumerate(clusters.listed[:listed]):
        offer = low_32_bits(_NO_CLAIM) if centre == NONE else _claim(steps[area], arriving)
        clusters.next_owner[k] = low_16_bits(min(clusters.second[area], offer))
    return listed


@inner
def drop_change(clusters: Clusters, place: int, centre: int, rank: int) -> None:
    """End a trial that was rejected. The arguments are the same as its own."""
    is_own_rank = place < clusters.k[0] and rank == clusters.rank[clusters.labels[place]]
    if centre != NONE and not is_own_rank:
        clusters.label_of_rank[rank] = NONE


@inner
def keep_change(clusters: Clusters, place: int, centre: int, rank: int) -> None:
    """End a trial that was accepted. The arguments are the same as its own."""
    label, leaving = clusters.labels[place], _LAST_RANK
    if place < clusters.k[0]:
        leaving = clusters.rank[label]
        clusters.label_of_rank[leaving] = NONE
        clusters.is_centre[clusters.centre[label]] = False
        clusters.k[0] -= 1
        clusters.labels[place] = clusters.labels[clusters.k[0]]
        clusters.labels[clusters.k[0]] = label
        _forget(clusters, leaving)
    if centre != NONE:
        add_centre(clusters, centre, rank)


@inner
def add_centre(clusters: Clusters, centre: int, rank: int) -> None:
    """Make a new cluster, with the first label that is not in use."""
    label = clusters.labels[clusters.k[0]]
    clusters.k[0] += 1
    clusters.centre[label], clusters.rank[label] = centre, rank
    clusters.label_of_rank[rank], clusters.is_centre[centre] = label, True
    distance, owner, second = clusters.distance, clusters.owner, clusters.second
    steps = clusters.steps[centre]
    for area in range(len(owner)):
        old, new = _claim(distance[area], owner[area]), _claim(steps[area], rank)
        second[area] = min(second[area], max(old, new))
        distance[area], owner[area] = _halves(min(old, new))


@inner
def clear(clusters: Clusters) -> None:
    """Take away all the centres."""
    for label in clusters.labels[: clusters.k[0]]:
        clusters.label_of_rank[clusters.rank[label]] = NONE
    clusters.k[0] = 0
    for area in range(len(clusters.owner)):
        clusters.distance[area], clusters.owner[area] = _NO_PATH, _LAST_RANK
        clusters.second[area], clusters.is_centre[area] = _NO_CLAIM, False


@inner
def _forget(clusters: Clusters, rank: int) -> None:
    """Any area that remembered a claim of this rank looks through the remaining centres again."""
    distance, owner, second = clusters.distance, clusters.owner, clusters.second
    marks, gone = clusters.marks, low_16_bits(rank)
    for area in range(len(owner)):
        marks[area] = (owner[area] == gone) | (low_16_bits(second[area]) == gone)
    k = clusters.k[0]
    centres, ranks = clusters.centres_in_use[:k], clusters.ranks_in_use[:k]
    for place, label in enumerate(clusters.labels[:k]):
        centres[place], ranks[place] = clusters.centre[label], clusters.rank[label]
    for area in clusters.listed[: _list_marked(clusters)]:
        best = second[area] if owner[area] == gone else _claim(distance[area], owner[area])
        distance[area], owner[area] = _halves(best)
        # Subtracting makes the best claim wrap round to the largest number, and leaves it out.
        steps = clusters.steps[area]
        least, gap = low_32_bits(best + 1), low_32_bits(_NO_CLAIM)
        for place in range(k):
            gap = min(gap, low_32_bits(_claim(steps[centres[place]], ranks[place]) - least))
        second[area] = least + gap if k > 1 else _NO_CLAIM


@inline
def _claim(steps: int, rank: int) -> int:
    return low_32_bits(low_32_bits(steps) << low_32_bits(_RANK_BITS) | low_32_bits(rank))


@inline
def _halves(claim: int) -> tuple[int, int]:
    """Its steps and its rank."""
    return low_16_bits(claim >> low_32_bits(_RANK_BITS)), low_16_bits(claim)


@inline
def _list_marked(clusters: Clusters) -> int:
    """It has no branches, since the processor can't guess which way they would go."""
    words, marks, listed = clusters.marked_words, clusters.marks, clusters.listed
    count = unsigned(0)
    for word, eight_marks in enumerate(clusters.marks_in_words):
        words[count] = word
        count += unsigned(eight_marks != 0)
    found = unsigned(0)
    for word in words[:count]:
        for within in range(_WORD):
            area = word * unsigned(_WORD) + unsigned(within)
            listed[found] = area
            found += unsigned(marks[area])
    return signed(found)
