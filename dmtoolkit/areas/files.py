"""Opening the user's files, with an InputError for whatever goes wrong."""

import codecs
from os import PathLike
from pathlib import Path

from dmtoolkit.errors import InputError

FilePath = str | PathLike[str]


def existing(path: FilePath) -> Path:
    """The absolute path of something that is on disk."""
    if not isinstance(path, str | PathLike):
        raise InputError(f"A file is given by its path; got {type(path).__name__}.")
    found = Path(path).expanduser().absolute()
    if not found.exists():
        raise InputError(f"There is no file {found}. Check the name and the working folder.")
    return found


def read_text(path: FilePath) -> str:
    """The text of a file in UTF-8, or in UTF-16 with a byte-order mark."""
    try:
        content = existing(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path} can't be read: {error.strerror}. Give a text file.") from error
    marked = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    unreadable = InputError(f"{path} is not UTF-8 text. Save it again as text in that encoding.")
    try:
        text = content.decode("utf-16" if marked else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise unreadable from error
    if "\0" in text:
        raise unreadable
    return text
