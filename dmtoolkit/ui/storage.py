"""A visitor's uploads on disk. Each chunk is checked against the limits before it is written."""

import itertools
import re
import shutil
import sys
import tempfile
import threading
import uuid
import weakref
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from dmtoolkit.errors import InputError
from dmtoolkit.ui import scratch

MOST_FILES = 12
MOST_BYTES = 200_000_000
MOST_BYTES_OF_ALL_VISITORS = 4_000_000_000
CHUNK_BYTES = 2_000_000

_LONGEST_NAME = 255  # in bytes, on most file systems
_NOT_IN_NAMES = r'[\x00-\x1f<>:"\\|?*]' if sys.platform == "win32" else r"[\x00-\x1f]"

_stores: "weakref.WeakSet[FileStore]" = weakref.WeakSet()
_changing = threading.RLock()
_serials = itertools.count()


class Upload(NamedTuple):
    """A whole file. `serial` tells it from an earlier one of the same name."""

    name: str
    path: Path
    size: int
    serial: int


@dataclass
class _Arriving:
    path: Path
    chunks: int = 0
    size: int = 0


class FileStore:
    """`files` holds the whole files by name, in the order of their arrival."""

    def __init__(self) -> None:
        scratch.prepare()
        self.files: dict[str, Upload] = {}
        self._arriving: dict[str, _Arriving] = {}
        self._folder: Path | None = None
        with _changing:
            _stores.add(self)

    @property
    def size(self) -> int:
        whole = sum(file.size for file in self.files.values())
        return whole + sum(part.size for part in self._arriving.values())

    def receive(self, name: str, chunk: int, chunks: int, content: bytes) -> bool:
        """Write chunk 1, 2, … of `chunks`, and say whether the file is now whole.

        A file that is refused leaves nothing behind, and its later chunks are ignored.
        """
        with _changing:
            try:
                if chunk == 1:
                    self._begin(name, chunks)
                if name not in self._arriving:
                    return False
                self._append(name, chunk, content)
                if chunk == chunks:
                    self._finish(name)
            except InputError:
                self.remove(name)
                raise
            except OSError as error:
                self.remove(name)
                raise InputError(
                    f"{name} was not kept, because the server could not write it to disk "
                    f"({error.strerror}). Free some space there, and drop the file again."
                ) from error
        return chunk == chunks

    def remove(self, name: str) -> None:
        with _changing:
            for held in (self.files.pop(name, None), self._arriving.pop(name, None)):
                if held is not None:
                    held.path.unlink(missing_ok=True)

    def discard(self) -> None:
        with _changing:
            self.files, self._arriving = {}, {}
            if self._folder is not None:
                shutil.rmtree(self._folder, ignore_errors=True)

    def _begin(self, name: str, chunks: int) -> None:
        self.remove(name)
        if len(self.files) + len(self._arriving) >= MOST_FILES:
            raise InputError(
                f"{name} was not kept, because you can upload at most {MOST_FILES} files. Remove "
                "those that you don't need, or pack a shapefile's parts into one zip file."
            )
        self._check_room(name, (chunks - 1) * CHUNK_BYTES)
        if self._folder is None or not self._folder.exists():
            self._folder = Path(tempfile.mkdtemp(dir=scratch.process_folder()))
            weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True).atexit = False
        self._arriving[name] = _Arriving(self._folder / f"{uuid.uuid4()}.part")

    def _append(self, name: str, chunk: int, content: bytes) -> None:
        part = self._arriving[name]
        if chunk != part.chunks + 1:
            raise InputError(f"{name} was not kept, because a part of it was lost. Drop it again.")
        self._check_room(name, len(content))
        with part.path.open("ab") as stream:
            stream.write(content)
        part.chunks += 1
        part.size += len(content)

    def _finish(self, name: str) -> None:
        part = self._arriving[name]
        # Under its own name, because messages quote it and a shapefile finds its parts by it.
        path = part.path.with_name(_name_on_disk(name))
        if path.exists():
            raise InputError(
                f"{name} was not kept, because the server can't tell its name from that of "
                "another of your files. Rename it, and drop it again."
            )
        part.path.rename(path)
        del self._arriving[name]
        self.files[name] = Upload(name, path, part.size, next(_serials))

    def _check_room(self, name: str, more: int) -> None:
        if self.size + more > MOST_BYTES:
            raise InputError(
                f"{name} was not kept, because your files can take at most "
                f"{MOST_BYTES / 1e6:,.0f} MB together. Remove those that you don't need, zip the "
                "large ones, or read them with dm.read in Python."
            )
        if sum(store.size for store in _stores) + more > MOST_BYTES_OF_ALL_VISITORS:
            raise InputError(
                f"{name} was not kept, because the files of all this server's visitors can take "
                f"at most {MOST_BYTES_OF_ALL_VISITORS / 1e6:,.0f} MB. Try again later."
            )


def bare_name(sent: str) -> str:
    """The last part of the name that a browser sent, which has a path if a folder was dropped."""
    return sent.rpartition("/")[2][-_LONGEST_NAME:].encode(errors="replace").decode() or "file"


def _name_on_disk(name: str) -> str:
    """The name itself wherever the system allows it, and never a path out of the folder."""
    allowed = re.sub(_NOT_IN_NAMES, "_", bare_name(name))
    short = allowed.encode()[-_LONGEST_NAME:].decode(errors="ignore")
    return short if short.strip(". ") else "file"
