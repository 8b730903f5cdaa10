"""Where the non-zeros of a Cholesky factor lie: worked out once, used for every refactoring."""

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics import panelling
from dmtoolkit.numerics.compiled import kernel
from dmtoolkit.numerics.panels import Panels
from dmtoolkit.numerics.records import Record

# Beyond this share of a dense factor's work, LAPACK is faster than the sparse loops.
_DENSE_WORK_SHARE = 0.06
_ALWAYS_SPARSE_BELOW = 24
_ALWAYS_SPARSE_ABOVE = 3000
_LEAST_HEIGHT_FOR_PANELS = 30  # of the column that a typical entry is in
_MOST_PAIRS_KEPT = 100_000  # in a cache, for the next move of a slider


class Updates(Record):
    """The work of a sparse factorisation, in the order in which it is done: see `_updates`."""

    start: Integers  # for each column, its stretch of the arrays below
    tails: Integers  # (updates, 4): where each of four tails is stored
    count: Integers  # how many of the four are real
    length: Integers


class Pattern(Record):
    """A lower factor stored by columns, each starting with its diagonal.

    Indices are unsigned, so that compiled code needn't test for negative ones. A dense factor is
    a column-major square, and uses only `start`. One in panels uses `start` and `panels`.
    """

    dense: bool
    start: Integers  # where each column's diagonal is stored; the total size comes last
    row: Integers  # the row of each stored value
    updates: Updates
    in_panels: bool
    panels: Panels

    @property
    def n(self) -> int:
        return len(self.start) - 1

    def scratch(self, vectors: int) -> int:
        """How many numbers of scratch space it needs, if so many vectors are solved at once."""
        return max(self.n, panelling.scratch_for(self.panels, vectors) if self.in_panels else 0)

    def empty_factor(self) -> Floats:
        return np.zeros(int(self.start[-1]))

    def locate(self, first: Integers, second: Integers) -> Integers:
        """Where the values that join these pairs of slots are stored."""
        if self.in_panels:
            columns, rows = np.sort(np.array([first, second], np.int64), axis=0)
            return unsigned(panelling.locate(self.panels, rows, columns))
        wanted = np.minimum(first, second).astype(np.int64) * self.n + np.maximum(first, second)
        if not self.dense:
            column = np.repeat(np.arange(self.n), np.diff(self.start))
            wanted = np.searchsorted(column * self.n + self.row, wanted)
        return unsigned(wanted)


def unsigned(indices: object) -> Integers:
    return np.array(indices, dtype=np.uint32, order="C")


def dense_pattern(n: int) -> Pattern:
    start = unsigned(np.append(np.arange(n) * (n + 1), n * n))
    return Pattern(n > 0, start, unsigned([]), _NO_UPDATES, False, _NO_PANELS)


_NO_UPDATES = Updates(unsigned([]), unsigned([[]]), unsigned([]), unsigned([]))
_NO_PANELS = panelling.no_panels()


def analyse_with_panels(n: int, first: Integers, second: Integers) -> tuple[Pattern, Integers]:
    """As `analyse`, but the factor is kept in panels if its columns are tall enough to gain."""
    slot = _minimum_degree_slots(n, first, second)
    rows, columns, _ = _fill(n, slot[first], slot[second])
    if np.sum(np.bincount(columns) ** 2) < _LEAST_HEIGHT_FOR_PANELS * len(columns):
        return analyse(n, first, second)
    panels, moved = panelling.gather(n, rows, columns)
    within = np.arange(n) - np.repeat(panels.first_column[:-1], np.diff(panels.first_column))
    start = unsigned(np.r_[panels.column_top + within, panels.first_value[-1]])
    return Pattern(False, start, unsigned([]), _NO_UPDATES, True, panels), unsigned(moved[slot])


def analyse(n: int, first: Integers, second: Integers) -> tuple[Pattern, Integers]:
    """The pattern for a symmetric matrix that joins these pairs, and each unknown's slot in it."""
    if n == 0 or (_ALWAYS_SPARSE_BELOW <= n <= _ALWAYS_SPARSE_ABOVE and len(first) > n * n / 8):
        return dense_pattern(n), unsigned(np.arange(n))
    return _analyse(n, np.array([first, second], np.int32).tobytes())


@lru_cache(maxsize=16)  # a slider asks about one map again and again
def _analyse(n: int, packed_pairs: bytes) -> tuple[Pattern, Integers]:
    first, second = np.frombuffer(packed_pairs, np.int32).reshape(2, -1)
    may_be_dense = _ALWAYS_SPARSE_BELOW <= n <= _ALWAYS_SPARSE_ABOVE
    slot = _minimum_degree_slots(n, first, second)
    rows, columns, height = _fill(n, slot[first], slot[second])
    sizes = np.bincount(columns)
    if may_be_dense and np.sum(sizes.astype(float) ** 2) > _DENSE_WORK_SHARE * n**3 / 3 + 1e4:
        return dense_pattern(n), unsigned(np.arange(n))
    # Columns of one height in the elimination tree don't wait for each other, so their order is
    # free. Sorted by size, they give loops whose lengths the processor can predict.
    component = _search(n, slot[first], slot[second])
    moved = np.argsort(np.lexsort((sizes, height, component)))
    columns, rows = np.divmod(np.sort(moved[columns] * n + moved[rows]), n)
    start = np.searchsorted(columns, np.arange(n + 1))
    updates = _updates(start, rows, columns)
    pattern = Pattern(False, unsigned(start), unsigned(rows), updates, False, _NO_PANELS)
    return pattern, unsigned(moved[slot])


def components(n: int, first: Integers, second: Integers) -> Integers:
    """Number the sets of unknowns that these pairs connect."""
    if len(first) > _MOST_PAIRS_KEPT:
        return _search(n, first, second)
    return _remembered_search(n, np.array([first, second], np.int32).tobytes())


@lru_cache(maxsize=16)
def _remembered_search(n: int, packed_pairs: bytes) -> Integers:
    return _search(n, *np.frombuffer(packed_pairs, np.int32).reshape(2, -1))


def _search(n: int, first: Integers, second: Integers) -> Integers:
    links = sparse.coo_array((np.ones(len(first)), (first, second)), shape=(n, n))
    _, component = connected_components(links, directed=False)
    return component


def _minimum_degree_slots(n: int, first: Integers, second: Integers) -> Integers:
    """SciPy offers its ordering only as part of a factorisation, so factor a stand-in."""
    every = np.arange(n)
    rows, columns = np.r_[first, second, every], np.r_[second, first, every]
    values = np.r_[np.full(2 * len(first), -1.0), np.bincount(rows, minlength=n)]
    matrix = sparse.csc_array((values, (rows.astype(np.int32), columns.astype(np.int32))))
    options = {"SymmetricMode": True}
    return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options).perm_c


def _fill(n: int, first: Integers, second: Integers) -> tuple[Integers, Integers, Integers]:
    """The rows and columns of the factor's entries, and each column's height in its tree."""
    pairs = np.maximum(first, second), np.minimum(first, second)
    lower = sparse.csr_array((np.ones(len(first)), pairs), shape=(n, n))
    pointers, columns = lower.indptr.astype(np.int64), lower.indices.astype(np.int64)
    row_start, height = np.zeros(n + 1, np.int64), np.zeros(n, np.int64)
    for _ in ("count", "list"):
        filled = np.zeros(row_start[-1], np.int64)
        _walk_rows(pointers, columns, np.full(n, -1), np.full(n, -1), height, row_start, filled)
    every = np.arange(n)
    return np.r_[np.repeat(every, np.diff(row_start)), every], np.r_[filled, every], height


def _updates(start: Integers, rows: Integers, columns: Integers) -> Updates:
    """Column j loses a multiple of the tail of each column that has an entry in row j.

    Tails with the same rows go four at a time. A 64-bit checksum tells which tails are alike.
    """
    codes = np.random.default_rng(0).bit_generator.random_raw(len(start))
    sums = np.r_[np.uint64(0), np.cumsum(codes[rows])]
    entry = np.flatnonzero(rows != columns)
    stop = start[columns[entry] + 1]
    checksum = sums[stop] - sums[entry]
    order = np.lexsort((checksum, rows[entry] * len(start) + stop - entry))
    entry, stop, checksum, place = entry[order], stop[order], checksum[order], np.arange(len(order))
    run_start = np.maximum.accumulate(place * (checksum != np.roll(checksum, 1)))
    leader = place[(place - run_start) % 4 == 0]
    count = np.diff(leader, append=len(entry))
    tails = [entry[leader + np.minimum(k, count - 1)] for k in range(4)]
    return Updates(
        start=unsigned(np.searchsorted(rows[entry[leader]], np.arange(len(start)))),
        tails=unsigned(np.column_stack(tails)),
        count=unsigned(count),
        length=unsigned((stop - entry)[leader]),
    )


@kernel
def _walk_rows(
    pointers: Integers,
    columns: Integers,
    parent: Integers,
    seen: Integers,
    height: Integers,
    row_start: Integers,
    filled: Integers,
) -> None:
    """Climb the elimination tree from each entry of each row, listing the columns met."""
    count = 0
    for i in range(len(parent)):
        seen[i] = i
        for entry in range(pointers[i], pointers[i + 1]):
            j = columns[entry]
            while seen[j] != i:
                seen[j] = i
                if count < len(filled):
                    filled[count] = j
                count += 1
                if parent[j] < 0:
                    parent[j], height[i] = i, max(height[i], height[j] + 1)
                j = parent[j]
        row_start[i + 1] = count
