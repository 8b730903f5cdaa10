"""The few BLAS and LAPACK routines that kernels call, on matrices that are stored by columns."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import TYPE_CHECKING

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import inner
from dmtoolkit.numerics.numba_internals import call_fortran, link_fortran

if TYPE_CHECKING:
    from threadpoolctl import ThreadpoolController

LOWER, UPPER, PLAIN, TRANSPOSED = map(ord, "LUNT")
_LEFT, _RIGHT = map(ord, "LR")
_ROUTINES = {
    "blas": ("dtrsv", "dtrsm", "dgemv", "dtrmv", "dsyrk", "dgemm", "dsymm"),
    "lapack": ("dpotrf", "dpotri", "dlauum"),
}

for _library, _names in _ROUTINES.items():
    for _name in _names:
        link_fortran(_library, _name)


@inner
def cholesky(triangle: int, n: int, matrix: Floats) -> bool:
    """Factor in place; False where the matrix is not positive definite."""
    return call_fortran("dpotrf", (triangle, n, matrix, n, 0)) == 0


@inner
def invert_factor(n: int, factor: Floats) -> None:
    """Replace a lower factor L by the lower triangle of (LLᵀ)⁻¹."""
    call_fortran("dpotri", (LOWER, n, factor, n, 0))


@inner
def solve(transpose: int, n: int, factor: Floats, vector: Floats) -> None:
    """Multiply a vector, in place, by the inverse of a lower factor or of its transpose."""
    call_fortran("dtrsv", (LOWER, transpose, PLAIN, n, factor, n, vector, 1))


@inner
def solve_columns(rows: int, columns: int, factor: Floats, matrix: Floats) -> None:
    """Multiply a matrix, in place, by the inverse of a lower factor."""
    call_fortran(
        "dtrsm", (_LEFT, LOWER, PLAIN, PLAIN, rows, columns, 1.0, factor, rows, matrix, rows)
    )


@inner
def multiply(
    transpose: int, rows: int, columns: int, matrix: Floats, vector: Floats, out: Floats
) -> None:
    """Write a matrix, or its transpose, times a vector."""
    call_fortran("dgemv", (transpose, rows, columns, 1.0, matrix, rows, vector, 1, 0.0, out, 1))


@inner
def multiply_by_triangle(transpose: int, n: int, lower: Floats, vector: Floats) -> None:
    """Multiply a vector, in place, by a lower triangle or by its transpose."""
    call_fortran("dtrmv", (LOWER, transpose, PLAIN, n, lower, n, vector, 1))


@inner
def add_outer(rows: int, columns: int, matrix: Floats, out: Floats) -> None:
    """Add matrix · matrixᵀ to the lower triangle of `out`."""
    call_fortran("dsyrk", (LOWER, PLAIN, rows, columns, 1.0, matrix, rows, 1.0, out, rows))


@inner
def add_inner(rows: int, columns: int, matrix: Floats, out: Floats) -> None:
    """Add matrixᵀ · matrix to the lower triangle of `out`."""
    call_fortran("dsyrk", (LOWER, TRANSPOSED, columns, rows, 1.0, matrix, rows, 1.0, out, columns))


@inner
def mix_columns(
    transpose: int, rows: int, columns: int, matrix: Floats, square: Floats, out: Floats
) -> None:
    """out ← matrix · square, or by its transpose."""
    sizes = PLAIN, transpose, rows, columns, columns
    call_fortran("dgemm", (*sizes, 1.0, matrix, rows, square, columns, 0.0, out, rows))


@inner
def square_triangle(n: int, lower: Floats) -> None:
    """Replace a lower triangle L by that of LᵀL, with a third of the work of `add_outer`."""
    call_fortran("dlauum", (LOWER, n, lower, n, 0))


# ---- For blocks within a taller matrix, whose columns are `height` apart


@inner
def cholesky_within(n: int, matrix: Floats, height: int) -> bool:
    return call_fortran("dpotrf", (LOWER, n, matrix, height, 0)) == 0


@inner
def invert_factor_within(n: int, factor: Floats, height: int) -> None:
    call_fortran("dpotri", (LOWER, n, factor, height, 0))


@inner
def divide_by_triangle(
    transpose: int, rows: int, columns: int, lower: Floats, matrix: Floats, height: int
) -> None:
    """matrix ← matrix · lower⁻¹, or by its transpose."""
    options = _RIGHT, LOWER, transpose, PLAIN
    call_fortran("dtrsm", (*options, rows, columns, 1.0, lower, height, matrix, height))


@inner
def solve_within(
    rows: int, columns: int, lower: Floats, height: int, matrix: Floats, its_height: int
) -> None:
    """matrix ← lower⁻¹ · matrix"""
    options = _LEFT, LOWER, PLAIN, PLAIN
    call_fortran("dtrsm", (*options, rows, columns, 1.0, lower, height, matrix, its_height))


@inner
def write_outer(rows: int, columns: int, matrix: Floats, height: int, out: Floats) -> None:
    """The lower triangle of out ← matrix · matrixᵀ"""
    call_fortran("dsyrk", (LOWER, PLAIN, rows, columns, 1.0, matrix, height, 0.0, out, rows))


@inner
def write_product(
    rows: int,
    columns: int,
    between: int,
    left: Floats,
    height: int,
    right: Floats,
    its_height: int,
    out: Floats,
) -> None:
    """out ← left · right"""
    sizes = PLAIN, PLAIN, rows, columns, between
    call_fortran("dgemm", (*sizes, 1.0, left, height, right, its_height, 0.0, out, rows))


@inner
def write_minus_symmetric(
    rows: int, columns: int, symmetric: Floats, matrix: Floats, out: Floats, height: int
) -> None:
    """out ← −symmetric · matrix. Only `out` is within a taller matrix."""
    sizes = _LEFT, LOWER, rows, columns
    call_fortran("dsymm", (*sizes, -1.0, symmetric, rows, matrix, rows, 0.0, out, height))


@inner
def subtract_inner(
    rows: int, columns: int, left: Floats, right: Floats, out: Floats, height: int
) -> None:
    """out ← out − leftᵀ · right. All but `left` are within a taller matrix."""
    sizes = TRANSPOSED, PLAIN, columns, columns, rows
    call_fortran("dgemm", (*sizes, -1.0, left, rows, right, height, 1.0, out, height))


# ---- Threads


@cache
def _thread_pools() -> "ThreadpoolController":
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


_lock = threading.Lock()
_limit = ExitStack()
_holders = 0


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS on one thread: chains then don't fight it, and its rounding never varies.

    The limit belongs to the process, so the first of several overlapping fits sets it and the
    last one lifts it.
    """
    global _holders
    with _lock:
        if not _holders:
            _limit.enter_context(_thread_pools().limit(limits=1))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limit.close()
