"""Compiled code on disk.

numba's own cache won't read a folder that it can't write to, as a hub's shared one should be. It
also goes by the sources' times of change, which a container's image may round.
"""

import hashlib
import os
import pickle
import secrets
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from llvmlite import binding as llvm
from numba.core import caching, codegen, compiler, serialize, sigutils

used: set[str] = set()  # the files that this process has loaded, or has tried to save


@cache
def folders() -> tuple[Path, ...]:
    """Where to look for compiled code, in order. The user's own backs up one that is read-only."""
    own = Path(platformdirs.user_cache_dir("dmtoolkit")) / _fingerprint()
    if not (base := os.environ.get("NUMBA_CACHE_DIR")):
        return (own,)
    chosen = Path(base).absolute() / _fingerprint()
    return (chosen,) if _is_writable(chosen) else (chosen, own)


@cache
def writable_folder() -> Path | None:
    """Where new code goes, if it can go anywhere."""
    return folders()[-1] if _is_writable(folders()[-1]) else None


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def _fingerprint() -> str:
    """Of all that the machine code depends on: the tools, the processor and the sources."""
    tools = sys.implementation.cache_tag, numba.__version__, llvm.get_process_triple()
    name, features = numba.config.CPU_NAME, numba.config.CPU_FEATURES
    if features is None:
        features = codegen.get_host_cpu_features()
    digest = hashlib.sha256(repr((tools, name or llvm.get_host_cpu_name(), features)).encode())
    for path in sorted(Path(__file__).parents[2].rglob("*.py")):
        source = path.read_bytes()
        if b"dmtoolkit.numerics.compiled import" in source or b"numba.extending import" in source:
            digest.update(source)
    return digest.hexdigest()[:12]


def find(name: str) -> Path | None:
    # Path.exists would raise an error in a folder that this user may not enter.
    return next(filter(os.path.exists, (folder / name for folder in folders())), None)


def keep(name: str, content: bytes) -> None:
    """Write a file whole or not at all. On a full disk, code is merely compiled again next time."""
    if folder := writable_folder():
        draft = folder / f"{secrets.token_hex(8)}.draft"
        try:
            folder.mkdir(parents=True, exist_ok=True)  # in case someone has cleared the cache
            draft.write_bytes(content)
            draft.replace(folder / name)
        except OSError:
            with suppress(OSError):
                draft.unlink()


class FunctionFiles(caching.NullCache):
    """A function's cache, as numba calls it. A file for each signature needs no shared index."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name, code = function.__name__, function.__code__
        self._source: bytes | None = None  # typed at a prompt, or made by another function
        if not code.co_freevars:
            with suppress(OSError):
                place = f"{function.__module__}:{code.co_firstlineno}".encode()
                self._source = hashlib.sha256(place + Path(code.co_filename).read_bytes()).digest()

    def file_name(self, signature: Any) -> str | None:
        if self._source is None:
            return None
        arguments, _ = sigutils.normalize_signature(signature)
        digest = hashlib.sha256(self._source + str(tuple(map(str, arguments))).encode())
        return f"{self._name}-{digest.hexdigest()[:16]}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        if (name := self.file_name(signature)) is None:
            return None
        for folder in folders():
            with suppress(OSError, EOFError, pickle.UnpicklingError):  # absent or damaged
                parts = pickle.loads((folder / name).read_bytes())
                used.add(name)
                return compiler.CompileResult._rebuild(context, *parts)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        holds_addresses = result.library.has_dynamic_globals
        if (name := self.file_name(signature)) and not holds_addresses:
            used.add(name)
            keep(name, serialize.dumps(result._reduce()))
