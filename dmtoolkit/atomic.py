"""Writing a file whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from dmtoolkit.errors import InputError

FilePath = str | PathLike[str]


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """A scratch path beside `path`, which takes its place once the block has succeeded."""
    final = Path(path).expanduser()
    scratch = final.with_name(f".{final.stem}-{secrets.token_hex(4)}{final.suffix}")
    try:
        scratch.touch()
        scratch.unlink()  # some writers want a path that is free
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(final)
    except OSError as error:
        raise InputError(
            f"{final} can't be written: {error.strerror or error}. Check that its folder exists "
            "and has room, and that the file is not open in another program."
        ) from error
    finally:
        if os.path.lexists(scratch):
            scratch.unlink()


def write_bytes(path: FilePath, content: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)
