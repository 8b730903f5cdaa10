"""Opening the user's files, with an InputError for whatever goes wrong."""

import codecs
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from dmtoolkit.areas import limits
from dmtoolkit.areas.remarks import remark
from dmtoolkit.errors import InputError

FilePath = str | PathLike[str]

# UTF-32 comes first, because its mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def existing(path: FilePath) -> Path:
    """The absolute path of a file that is on disk."""
    if not isinstance(path, str | PathLike):
        raise InputError(f"A file is given by its path; got {type(path).__name__}.")
    with reading(Path(path), "a file", "Check its name."):
        found = Path(path).expanduser().absolute()
        if found.is_dir():
            raise InputError(f"{found.name} is a folder. Name a file in it.")
        if not found.is_file():
            raise InputError(f"There is no file {path}. Check the name and the working folder.")
    return found


@contextmanager
def reading(file: Path, kind: str, remedy: str) -> Iterator[None]:
    """Turn a library's failure on a damaged file, which can be of any type, into an InputError."""
    try:
        yield
    except (InputError, ImportError, MemoryError, Warning):
        raise
    except Exception as error:
        said = str(error).replace(str(file), file.name)[:200]
        raise InputError(
            f"{file.name} can't be read as {kind}. {remedy} The reader said: {said}"
        ) from error


def first_bytes(file: Path) -> bytes:
    with reading(file, "a file", "Check that you may open it."), file.open("rb") as stream:
        return stream.read(1024)


def check_size(file: Path, limit: int, remedy: str) -> None:
    if (size := file.stat().st_size) > limit:
        raise InputError(
            f"A file of this kind can have at most {limit / 1e6:,.0f} MB, but {file.name} has "
            f"{size / 1e6:,.0f} MB. {remedy}"
        )


def check_unpacked(archive: zipfile.ZipFile, name: str, remedy: str) -> None:
    # zipfile never yields more of a member than the size that is declared for it.
    size = sum(member.file_size for member in archive.infolist())
    if size > limits.MAX_UNPACKED_BYTES:
        raise InputError(
            f"An archive can unpack to at most {limits.MAX_UNPACKED_BYTES / 1e6:,.0f} MB, but "
            f"{name} would take {size / 1e6:,.0f} MB. {remedy}"
        )


def read_text(file: Path, encoding: str | None = None) -> str:
    """A file's text: in Unicode, in the given encoding, or else in Windows-1252 with a warning."""
    with reading(file, "text", "Check that you may open it."):
        content = file.read_bytes()
    return decoded(content, file.name, encoding)


def decoded(content: bytes, name: str, encoding: str | None = None) -> str:
    """The text of these bytes, which are those of the file called `name`."""
    file = Path(name)
    marked = next((codec for mark, codec in _MARKS.items() if content.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(content)
    remedy = "Save it as UTF-8 text, or name its code page, as in encoding='cp1250'."
    guessed = False
    with reading(file, f"{known} text" if known else "text", remedy):
        try:
            text = content.decode(known or "utf-8")
        except UnicodeDecodeError:
            if known:
                raise
            text, guessed = content.decode("cp1252"), True
    if "\0" in text:
        raise InputError(f"{file.name} is not a text file. Save it as CSV or other plain text.")
    if guessed and (word := re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)):
        remark(
            f"{file.name} is not UTF-8, so it was read as Western European (Windows-1252). If "
            f"{word[0]!r} looks wrong, name the code page, as in encoding='cp1250'."
        )
    # DOS programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a")


def _unmarked_utf16(content: bytes) -> str | None:
    even, odd = content[0:200:2], content[1:200:2]
    if odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 else None
