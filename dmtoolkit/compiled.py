"""How functions are compiled with numba, and where the machine code is kept.

Compiled code here allocates nothing: callers hand it every array. That lets numba's reference
counting be switched off, which halves the compile time and keeps threads from contending.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise; full fastmath would break tests for NaN.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}


@cache
def cache_folder() -> Path | None:
    """A writable folder named after the compiled sources, or None where there is none.

    numba notices an edit to a function's own file, but not to one that it calls.
    """
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        source = path.read_bytes()
        if b"dmtoolkit.compiled import" in source or b"numba.extending import" in source:
            digest.update(source)
    base = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("dmtoolkit")
    folder = Path(base) / digest.hexdigest()[:12]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


def _compile(function: Function, *, cached: bool, **wrappers: bool) -> Function:
    dispatcher = numba.njit(function, _nrt=False, **_OPTIONS, **wrappers)
    if cached and (folder := cache_folder()):
        config: Any = numba.config
        before, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            dispatcher.enable_caching()
        except RuntimeError:  # typed at a prompt: there is no file to key the cache on
            pass
        finally:
            config.CACHE_DIR = before
    return cast(Function, dispatcher)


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


def is_cached(function: Any) -> bool:
    """Whether a kernel is in memory or on disk, so that calling it compiles nothing."""
    folder = cache_folder()
    pattern = f"*/*.{function.__name__}-*.nbc"
    return bool(function.signatures) or (folder is not None and any(folder.glob(pattern)))
