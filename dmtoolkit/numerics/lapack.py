"""The few BLAS and LAPACK routines that kernels call, on square column-major matrices.

They are linked by name, since numba can't cache code that holds an address.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import llvmlite.binding
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import inner

LOWER, UPPER, PLAIN, TRANSPOSED = map(ord, "LUNT")
_LEFT = ord("L")
_ROUTINES = {"blas": ("dtrsv", "dtrsm", "dgemv", "dsyrk"), "lapack": ("dpotrf", "dpotri")}

for _library, _names in _ROUTINES.items():
    for _name in _names:
        _address = get_cython_function_address(f"scipy.linalg.cython_{_library}", _name)
        llvmlite.binding.add_symbol(f"dmtoolkit_{_name}", _address)


@intrinsic(prefer_literal=True)
def _call(_context: Any, name: Any, arguments: Any) -> Any:
    """Call a Fortran routine, passing scalars by reference; return its last integer argument."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        pointers, last_integer = [], None
        for kind, value in zip(arguments, cgutils.unpack_tuple(builder, values[1]), strict=True):
            if isinstance(kind, types.Array):
                pointer = context.make_array(kind)(context, builder, value).data
            elif isinstance(kind, types.Integer):
                # A letter is passed as an integer too: its first byte, little-endian.
                narrow = context.cast(builder, value, kind, types.int32)
                pointer = last_integer = cgutils.alloca_once_value(builder, narrow)
            else:
                pointer = cgutils.alloca_once_value(builder, value)
            pointers.append(builder.bitcast(pointer, cgutils.voidptr_t))
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        symbol = f"dmtoolkit_{name.literal_value}"
        builder.call(cgutils.get_or_insert_function(builder.module, shape, symbol), pointers)
        return builder.load(last_integer)

    return (types.int32(name, arguments), generate) if isinstance(name, types.Literal) else None


call: Any = _call


@inner
def cholesky(triangle: int, n: int, matrix: Floats) -> bool:
    """Factor in place; False where the matrix is not positive definite."""
    return call("dpotrf", (triangle, n, matrix, n, 0)) == 0


@inner
def invert_factor(n: int, factor: Floats) -> None:
    """Replace a lower factor L by the lower triangle of (LLᵀ)⁻¹."""
    call("dpotri", (LOWER, n, factor, n, 0))


@inner
def solve(transpose: int, n: int, factor: Floats, vector: Floats) -> None:
    call("dtrsv", (LOWER, transpose, PLAIN, n, factor, n, vector, 1))


@inner
def solve_columns(n: int, factor: Floats, matrix: Floats) -> None:
    call("dtrsm", (_LEFT, LOWER, PLAIN, PLAIN, n, n, 1.0, factor, n, matrix, n))


@inner
def multiply(transpose: int, n: int, matrix: Floats, vector: Floats, out: Floats) -> None:
    call("dgemv", (transpose, n, n, 1.0, matrix, n, vector, 1, 0.0, out, 1))


@inner
def add_outer(n: int, matrix: Floats, out: Floats) -> None:
    """Add matrix · matrixᵀ to the lower triangle of `out`."""
    call("dsyrk", (LOWER, PLAIN, n, n, 1.0, matrix, n, 1.0, out, n))


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


_lock = threading.Lock()
_holders: list[Any] = []


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS on one thread: chains then don't fight it, and its rounding never varies.

    The limit belongs to the process, so the first of several overlapping fits sets it and the
    last one lifts it.
    """
    with _lock:
        _holders.append(_holders[0] if _holders else _thread_pools().limit(limits=1))
    try:
        yield
    finally:
        with _lock:
            limit = _holders.pop()
            if not _holders:
                limit.restore_original_limits()
