"""Where the non-zeros of a Cholesky factor lie: worked out once, used for every refactoring."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.compiled import kernel

# Beyond this share of a dense factor's work, LAPACK is faster than the sparse loops.
_DENSE_WORK_SHARE = 0.06
_ALWAYS_SPARSE_BELOW = 24
_ALWAYS_SPARSE_ABOVE = 3000


class Pattern(NamedTuple):
    """A lower factor stored by columns, each starting with its diagonal.

    Indices are unsigned, so that compiled code needn't test for negative ones. A dense factor is
    a column-major square, and uses only `start`.
    """

    dense: bool
    start: Integers  # where each column's diagonal is stored; the total size comes last
    row: Integers  # the row of each stored value
    row_start: Integers  # for each row, its stretch of the next two
    row_entry: Integers  # where the row's values left of the diagonal are stored
    row_stop: Integers  # and where each one's column ends

    @property
    def n(self) -> int:
        return len(self.start) - 1

    def empty_factor(self) -> Floats:
        return np.zeros(int(self.start[-1]))

    def locate(self, first: Integers, second: Integers) -> Integers:
        """Where the values that join these pairs of slots are stored."""
        wanted = np.minimum(first, second).astype(np.int64) * self.n + np.maximum(first, second)
        if not self.dense:
            column = np.repeat(np.arange(self.n), np.diff(self.start))
            wanted = np.searchsorted(column * self.n + self.row, wanted)
        return unsigned(wanted)


def unsigned(indices: object) -> Integers:
    return np.array(indices, dtype=np.uint32, order="C")


def dense_pattern(n: int) -> Pattern:
    nothing = unsigned([])
    start = unsigned(np.append(np.arange(n) * (n + 1), n * n))
    return Pattern(n > 0, start, nothing, nothing, nothing, nothing)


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
    pairs = np.maximum(slot[first], slot[second]), np.minimum(slot[first], slot[second])
    pattern = _fill(sparse.csr_array((np.ones(len(first)), pairs), shape=(n, n)))
    work = np.sum(np.diff(pattern.start).astype(float) ** 2)
    if may_be_dense and work > _DENSE_WORK_SHARE * n**3 / 3 + 1e4:
        return dense_pattern(n), unsigned(np.arange(n))
    return pattern, unsigned(slot)


def _minimum_degree_slots(n: int, first: Integers, second: Integers) -> Integers:
    """SciPy offers its ordering only as part of a factorisation, so factor a stand-in."""
    every = np.arange(n)
    rows, columns = np.r_[first, second, every], np.r_[second, first, every]
    values = np.r_[np.full(2 * len(first), -1.0), np.bincount(rows, minlength=n)]
    matrix = sparse.csc_array((values, (rows.astype(np.int32), columns.astype(np.int32))))
    options = {"SymmetricMode": True}
    return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options).perm_c


def _fill(lower: sparse.csr_array) -> Pattern:
    n = lower.shape[0]
    pointers, columns = lower.indptr.astype(np.int64), lower.indices.astype(np.int64)
    row_start, filled = np.zeros(n + 1, np.int64), np.zeros(0, np.int64)
    for _ in ("count", "list"):
        filled = np.zeros(row_start[-1], np.int64)
        _walk_rows(pointers, columns, np.full(n, -1), np.full(n, -1), row_start, filled)
    rows = np.r_[np.repeat(np.arange(n), np.diff(row_start)), np.arange(n)]
    columns = np.r_[filled, np.arange(n)]
    by_column = np.argsort(columns * n + rows)
    entry = np.empty_like(by_column)
    entry[by_column] = np.arange(len(rows))
    start = np.append(entry[len(filled) :], len(rows))
    parts = start, rows[by_column], row_start, entry[: len(filled)], start[filled + 1]
    return Pattern(False, *map(unsigned, parts))


@kernel
def _walk_rows(
    pointers: Integers,
    columns: Integers,
    parent: Integers,
    seen: Integers,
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
                    parent[j] = i
                j = parent[j]
        row_start[i + 1] = count
