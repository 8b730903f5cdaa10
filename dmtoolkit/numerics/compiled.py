"""How functions are compiled with numba.

Compiled code here allocates nothing: callers hand it every array. That lets numba's reference
counting be switched off, which halves the compile time and keeps threads from contending.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock

from dmtoolkit.numerics.machine_code import claims, notices, storage

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise; full fastmath would break tests for NaN.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}

_inner_functions: list[Any] = []


def _compile(function: Function, *, cached: bool, **wrappers: bool) -> Function:
    dispatcher = numba.njit(function, _nrt=False, **_OPTIONS, **wrappers)
    if cached:
        dispatcher._cache = files = storage.FunctionFiles(function)
        dispatcher.compile = partial(_load_or_compile, function, dispatcher.compile, files)
    else:
        _inner_functions.append(dispatcher)
    return cast(Function, dispatcher)


def _load_or_compile(
    function: Any, obtain: Callable[[Any], Any], files: storage.FunctionFiles, signature: Any
) -> Any:
    """Every wait for the compiler passes through here, so this is where it is announced.

    If another process is compiling the same function, and is likely to finish first, this waits.
    That is done outside numba's lock, which other threads need for loading their functions.
    """
    name = files.file_name(signature)
    is_for_another_function = global_compiler_lock.is_locked()
    if is_for_another_function or (name and storage.find(name)):
        return obtain(signature)
    with notices.waiting() as tell:
        if name is None:
            return obtain(signature)
        pace, claim = claims.Pace(), claims.name_for(function)

        def keep_waiting(compiler: Any) -> bool:
            tell()
            if claims.is_in_background(compiler) and (claims.is_new(claim) or _has_a_head_start()):
                return False
            return not pace.is_slow(compiler)

        with claims.claimed(claim, keep_waiting):
            return obtain(signature)


def _has_a_head_start() -> bool:
    """Most of a kernel's time goes to inner functions, which are shared only within a process."""
    return 2 * sum(bool(it.signatures) for it in _inner_functions) > len(_inner_functions)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    return _compile(function, cached=True, no_cfunc_wrapper=True)


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    return _compile(function, cached=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def inline(function: Function) -> Function:
    """As `inner`, for a function that is called for each area, where passing arrays would cost."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return _compile(function, cached=False, **options)


def hook(function: Function) -> Function:
    """Compile a function that a kernel calls through a pointer: see `pointer_to`."""
    return _compile(function, cached=True, no_cpython_wrapper=True)


_pointers: dict[Callable[..., float], Any] = {}


def pointer_to(function: Any, *example_arguments: Any) -> Callable[..., float]:
    """A hook as a kernel's argument. All hooks of one signature share one compiled kernel."""
    if function not in _pointers:
        signature = numba.float64(*map(numba.typeof, example_arguments))
        function.compile(signature)
        pointer = numba.types.CompileResultWAP(function.overloads[signature.args])
        pointer._numba_type_ = numba.types.FunctionType(signature)
        _pointers[function] = pointer
    return _pointers[function]
