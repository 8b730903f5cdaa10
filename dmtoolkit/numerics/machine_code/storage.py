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
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType

import numba
import platformdirs

from dmtoolkit.numerics import numba_internals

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
    tools = sys.implementation.cache_tag, numba.__version__, numba_internals.processor()
    digest = hashlib.sha256(repr(tools).encode())
    for path in sorted(Path(__file__).parents[2].rglob("*.py")):
        source = path.read_bytes()
        if b"dmtoolkit.numerics" in source or path.parent.name == "numerics":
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


class FunctionFiles:
    """One function's machine code. With a file for each signature, no shared index is needed."""

    def __init__(self, function: FunctionType) -> None:
        self._name, code = function.__name__, function.__code__
        self._source: bytes | None = None  # typed at a prompt, or made by another function
        if not code.co_freevars:
            with suppress(OSError):
                place = f"{function.__module__}:{code.co_firstlineno}".encode()
                self._source = hashlib.sha256(place + Path(code.co_filename).read_bytes()).digest()

    def file_name(self, arguments: str) -> str | None:
        if self._source is None:
            return None
        digest = hashlib.sha256(self._source + arguments.encode())
        return f"{self._name}-{digest.hexdigest()[:16]}.nbc"

    def load(self, arguments: str) -> object | None:
        if (name := self.file_name(arguments)) is None:
            return None
        for folder in folders():
            with suppress(OSError, EOFError, pickle.UnpicklingError):  # absent or damaged
                content = pickle.loads((folder / name).read_bytes())
                used.add(name)
                return content
        return None

    def save(self, arguments: str, content: bytes) -> None:
        if name := self.file_name(arguments):
            used.add(name)
            keep(name, content)
