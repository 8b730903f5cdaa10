"""Sums over the *discs* of a map. Disc k of an area holds the areas up to k steps from it.

A moving average gives one weight to each disc. So it needs no matrix of numbers, but only lists of
areas, which stay the same whatever the weights are.

Two neighbours' discs are nearly the same. So an area takes the sum of a neighbour, its *parent*,
and lists only what it must add to that or take away. On a line, the sum over the areas 3 to 9 is
that over 2 to 8, plus area 9, less area 2. On real maps that saves half of the work or more.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.compiled import inner
from dmtoolkit.numerics.pattern import unsigned
from dmtoolkit.numerics.records import Record
from dmtoolkit.numerics.vectors import copy

# Areas whose lists are added up side by side, which the processor does far faster.
# `sum_over_disc` is written out for exactly this many.
LANES = 8
_ENTRIES_AT_ONCE = 2_000_000  # of the discs that are being compared, which bounds the memory


class Discs(Record):
    """For every radius, a list of what each area adds to its parent's sum, or takes from it.

    The areas are sorted by their lists' lengths, and dealt into *batches* of `LANES` areas.

    A list's entries are places in the vector that `write_signed` makes. The number n, one past the
    last area, stands for nothing: it pads a batch's lists to one length, and is the parent of an
    area that lists its whole disc.
    """

    owners: Integers  # (discs, batches, LANES): whose list each lane adds up
    start: Integers  # (discs, batches + 1): each batch's rows of `entries`
    entries: Integers  # (rows, LANES)
    area_and_parent: Integers  # (discs, areas, 2), with parents before their children


def pack_discs(rings: Sequence[sparse.csr_array]) -> Discs:
    """From a 0/1 matrix for each *ring*: the areas exactly 0, 1, 2, … steps away."""
    n = rings[0].shape[0]
    neighbours = sparse.triu(rings[min(1, len(rings) - 1)], k=1).nonzero()
    disc_sizes = np.zeros(n, int)
    owners, starts, entries, families, rows = [], [], [], [], 0
    for k, ring in enumerate(rings):
        disc_sizes += np.diff(ring.indptr)
        rim = ring + rings[k - 1] if k else ring
        in_order, parent = _choose_parents(ring, rim, disc_sizes, *neighbours)
        owner, start, packed = _deal_into_batches(_lists(rings[: k + 1], rim, parent))
        owners.append(owner)
        starts.append(rows + start)
        entries.append(packed)
        families.append(np.column_stack([in_order, parent[in_order]]))
        rows += len(packed)
    return Discs(unsigned(owners), unsigned(starts), np.concatenate(entries), unsigned(families))


def _beyond(
    ring: sparse.csr_array, rim: sparse.csr_array, areas: Integers, neighbours: Integers
) -> Iterator[sparse.csr_array]:
    """What each area's disc has, and its neighbour's lacks, for some of the areas at a time.

    The `rim` is a disc's last two rings. Only the very last can be out of a neighbour's reach, and
    whatever of that ring the neighbour does reach lies in the neighbour's own rim.
    """
    work = np.diff(ring.indptr)[areas] + np.diff(rim.indptr)[neighbours]
    cuts = 1 + np.flatnonzero(np.diff(np.cumsum(work) // _ENTRIES_AT_ONCE))
    for some, their_neighbours in zip(
        np.split(areas, cuts), np.split(neighbours, cuts), strict=True
    ):
        yield ring[some] > rim[their_neighbours]


def _choose_parents(
    ring: sparse.csr_array,
    rim: sparse.csr_array,
    disc_sizes: Integers,
    first: Integers,
    second: Integers,
) -> tuple[Integers, Integers]:
    """Choose the parents that make the lists shortest in total.

    They form a minimum spanning tree. A link between two neighbours, `first` and `second`, costs
    the number of areas in which their discs differ. A link to the root, n, costs the whole disc.

    Returns the areas with parents before their children, and each area's parent.
    """
    n = len(disc_sizes)
    only_in_first = np.concatenate([part.sum(axis=1) for part in _beyond(ring, rim, first, second)])
    only_in_second = only_in_first + disc_sizes[second] - disc_sizes[first]
    # One is added to every length, since SciPy takes a length of 0 for no link at all.
    lengths = 1.0 + np.r_[only_in_first + only_in_second, disc_sizes]
    ends = np.r_[first, np.arange(n)], np.r_[second, np.full(n, n)]
    links = sparse.csr_array((lengths, np.array(ends, np.int32)), shape=(n + 1, n + 1))
    in_order, parent = breadth_first_order(minimum_spanning_tree(links), n, directed=False)
    return in_order[1:], parent[:n]


def _lists(
    rings: Sequence[sparse.csr_array], rim: sparse.csr_array, parent: Integers
) -> sparse.csr_array:
    """A row for each area, which marks its places in the vector that `write_signed` makes."""
    n = len(parent)
    is_orphan = parent == n
    areas = np.arange(n)
    others = np.where(is_orphan, areas, parent)  # compared with itself, an orphan differs nowhere
    only_orphans = sparse.diags_array(is_orphan.astype(float))
    whole_discs = sum(only_orphans @ ring for ring in rings)
    added = whole_discs + sparse.vstack(list(_beyond(rings[-1], rim, areas, others)))
    taken_away = sparse.vstack(list(_beyond(rings[-1], rim, others, areas)))
    return sparse.hstack([added, sparse.csr_array((n, 1)), taken_away], format="csr")


def _deal_into_batches(lists: sparse.csr_array) -> tuple[Integers, Integers, Integers]:
    """One disc's `owners`, `start` and `entries`."""
    n = lists.shape[0]
    lengths = np.r_[np.diff(lists.indptr), np.zeros(-n % LANES, int)]
    by_length = np.argsort(lengths, kind="stable")
    start = np.r_[0, np.cumsum(lengths[by_length][LANES - 1 :: LANES])]
    batch, lane = np.divmod(np.argsort(by_length), LANES)
    area = np.repeat(np.arange(n), lengths[:n])
    place_in_list = np.arange(lists.nnz) - lists.indptr[area]
    packed = np.full((start[-1], LANES), n, np.uint32)
    packed[start[batch[area]] + place_in_list, lane[area]] = lists.indices
    return np.minimum(by_length, n).reshape(-1, LANES), start, packed


@inner
def write_signed(x: Floats, out: Floats) -> None:
    """Write x, then 0, and then −x. Entry n + 1 + i is −x[i], so adding it takes area i away."""
    negated = out[len(x) + 1 :]
    for i in range(len(x)):
        out[i], negated[i] = x[i], -x[i]
    out[len(x)] = 0.0


@inner
def sum_over_disc(discs: Discs, k: int, signed: Floats, out: Floats) -> None:
    """For each area, the sum of x over its disc k. `out` has one more entry, which becomes 0."""
    if k == 0:
        copy(signed[: len(out)], out)
        return
    entries, start = discs.entries, discs.start[k]
    for batch in range(len(start) - 1):
        # Eight names, and not an array, so that the totals stay in the processor's registers.
        a = b = c = d = e = f = g = h = 0.0
        for row in range(start[batch], start[batch + 1]):
            a, b = a + signed[entries[row, 0]], b + signed[entries[row, 1]]
            c, d = c + signed[entries[row, 2]], d + signed[entries[row, 3]]
            e, f = e + signed[entries[row, 4]], f + signed[entries[row, 5]]
            g, h = g + signed[entries[row, 6]], h + signed[entries[row, 7]]
        owner = discs.owners[k, batch]
        out[owner[0]], out[owner[1]], out[owner[2]], out[owner[3]] = a, b, c, d
        out[owner[4]], out[owner[5]], out[owner[6]], out[owner[7]] = e, f, g, h
    out[len(out) - 1] = 0.0
    # So far these are only differences. Add to each its parent's sum, which is finished by then.
    pairs = discs.area_and_parent[k]
    for row in range(len(pairs)):
        out[pairs[row, 0]] += out[pairs[row, 1]]
