"""The decorators that have numba compile a function to machine code.

| Decorator | For a function that is called by |
|---|---|
| `kernel` | Python |
| `inner` | other compiled functions |
| `inline` | other compiled functions, once for every area, so that the call itself would cost |
| `slicing` | other compiled functions, and returns a slice of an array |
| `hook` | a kernel that does not know it, through `pointer_to` |

Compiled code here allocates nothing: callers hand it every array. That lets numba's reference
counting be switched off, which halves the compile time and keeps threads from contending. So write
loops, and not NumPy expressions such as `a + b`, which make a new array.
"""

from collections.abc import Callable
from functools import cache, partial
from types import FunctionType
from typing import TypeVar, cast

import numba
import psutil

from dmtoolkit.errors import InputError
from dmtoolkit.numerics import numba_internals
from dmtoolkit.numerics.machine_code import claims, notices, storage
from dmtoolkit.numerics.numba_internals import Dispatcher, Signature, call_address
from dmtoolkit.numerics.records import NoState, Record, Sealed

Function = TypeVar("Function", bound=Callable[..., object])

_OPTIONS = {
    "nogil": True,  # so that chains can run on threads
    "error_model": "numpy",  # dividing by 0 gives infinity, and no exception
    # Sums may be reordered, so that they vectorise. Full fastmath would break the tests for NaN.
    "fastmath": {"reassoc", "contract"},
    **numba_internals.NO_REFERENCE_COUNTS,
}

_inner_functions: list[Dispatcher] = []


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    return _cached(function, no_cfunc_wrapper=True)


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    return _uncached(function)


def inline(function: Function) -> Function:
    """As `inner`, for a function that is called for each area, where passing arrays would cost."""
    return _uncached(function, forceinline=True)


def slicing(function: Function) -> Function:
    """For one that returns a slice. numba allows that only by pasting it into its callers."""
    return cast(Function, numba.njit(function, inline="always"))


def hook(function: Function) -> Function:
    """Compile a function that a kernel calls through a pointer. It must return a float."""
    if is_from_outside(function):
        # It is never cached, since it may use constants from files that we know nothing of.
        return cast(Function, numba.njit(function, **_OPTIONS, boundscheck=True))
    return _cached(function)


def is_from_outside(function: Callable[..., object]) -> bool:
    """Whether a user wrote it. Its indices are then checked, lest a slip corrupt memory."""
    return not function.__module__.startswith("dmtoolkit.")


def pointer_to(
    function: Callable[..., float], state: Record, *others: object
) -> Callable[..., float]:
    """A hook as a kernel's argument, given examples of the hook's own arguments.

    The kernel passes the first of those as a `Sealed` record. So hooks share one compiled kernel,
    although each has a state of its own kind.
    """
    check_is_hook(function)
    return cast(Callable[..., float], _pointer(function, *map(numba.typeof, (state, *others))))


class BoundHook(Record):
    """A hook together with its state, which another hook can keep and then `call`."""

    address: int
    state: Sealed


NEVER_CALLED = BoundHook(0, Sealed(NoState()))


def bind(function: Callable[..., float], state: Record) -> BoundHook:
    check_is_hook(function)
    return BoundHook(_pointer(function, numba.typeof(state)).__wrapper_address__(), Sealed(state))


def check_is_hook(function: Callable[..., float]) -> None:
    if not isinstance(function, Dispatcher):
        raise InputError(f"{function!r} is called by compiled code, so decorate it with @hook.")


class _Pointer(numba.types.WrapperAddressProtocol):
    def __init__(self, address: int, signature: Signature) -> None:
        self._address, self._signature = address, signature
        self._numba_type_ = numba.types.FunctionType(signature)  # saves a search at every call

    def __wrapper_address__(self) -> int:
        return self._address

    def signature(self) -> Signature:
        return self._signature


@cache
def _pointer(function: Dispatcher, state: numba.types.Type, *others: numba.types.Type) -> _Pointer:
    signature = numba.float64(state, *others)
    function.compile(signature)
    address = numba_internals.address_of(function, signature)
    return _Pointer(address, numba.float64(numba.int64, *others))


def _uncached(function: Function, **options: object) -> Function:
    """Its machine code is kept as part of every kernel that calls it."""
    options["boundscheck"] = is_from_outside(function)
    dispatcher = numba.njit(function, **_OPTIONS, **numba_internals.INNER_ONLY, **options)
    _inner_functions.append(dispatcher)
    return cast(Function, dispatcher)


def _cached(function: Function, **options: bool) -> Function:
    dispatcher = numba.njit(function, **_OPTIONS, **options)
    files = storage.FunctionFiles(cast(FunctionType, function))
    numba_internals.cache_in(files, dispatcher)
    dispatcher.compile = partial(_load_or_compile, function, dispatcher.compile, files)
    return cast(Function, dispatcher)


def _load_or_compile(
    function: Callable[..., object],
    obtain: Callable[[Signature], object],
    files: storage.FunctionFiles,
    signature: Signature,
) -> object:
    """Every wait for the compiler passes through here, so this is where it is announced.

    If another process is compiling the same function, and is likely to finish first, this waits.
    That is done outside numba's lock, which other threads need for loading their functions.
    """
    name = files.file_name(numba_internals.spell(signature))
    if numba_internals.is_compiling_another() or (name and storage.find(name)):
        return obtain(signature)
    with notices.waiting() as tell:
        if name is None:
            return obtain(signature)
        pace, claim = claims.Pace(), claims.name_for(function)

        def keep_waiting(compiler: psutil.Process) -> bool:
            tell()
            if claims.is_in_background(compiler) and (claims.is_new(claim) or _has_a_head_start()):
                return False
            return not pace.is_slow(compiler)

        with claims.claimed(claim, keep_waiting):
            return obtain(signature)


def _has_a_head_start() -> bool:
    """Most of a kernel's time goes to inner functions, which are shared only within a process."""
    return 2 * sum(bool(it.signatures) for it in _inner_functions) > len(_inner_functions)


@inner
def call(bound: BoundHook) -> float:
    return call_address(bound.address, bound.state)
