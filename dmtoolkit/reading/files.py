"""Opening the user's files, with an InputError for whatever goes wrong."""

import codecs
import os
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from os import PathLike
from pathlib import Path

from dmtoolkit.areas import limits
from dmtoolkit.areas.remarks import remark
from dmtoolkit.errors import InputError
from dmtoolkit.reading import encodings, signatures

FilePath = str | PathLike[str]

# UTF-32 comes first, because its mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Text has none of these, but for tabs, line and page ends, DOS's Ctrl-Z and the unit separators.
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19]")
_PADDING = re.compile(rb'\0(?<!\0\0)\0{0,254}(?=[,;|"\t\r\n]|\Z)')
_DECLARED = re.compile(
    rb"""\s*<.{0,2000}?(?:charset|encoding) ?= ?["']?([\w-]{3,20})""", re.I | re.S
)


def existing(path: FilePath) -> Path:
    """The absolute path of a file that is on disk."""
    if not isinstance(path, str | PathLike):
        raise InputError(f"A file is given by its path; got {type(path).__name__}.")
    with reading(Path(path), "a file", "Check its name."):
        # A name may start with ~ and yet be no home folder, as in "~counts.csv".
        found = Path(path if Path(path).exists() else os.path.expanduser(path)).absolute()  # noqa: PTH111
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


def first_bytes(file: Path, count: int = 1024) -> bytes:
    with reading(file, "a file", "Check that you may open it."), file.open("rb") as stream:
        return stream.read(count)


def read_bytes(file: Path) -> bytes:
    return first_bytes(file, -1)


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
    """A file's text, as `decoded` gives it."""
    return decoded(read_bytes(file), file.name, encoding)


def decoded(
    content: bytes, name: str, encoding: str | None = None, words: Iterable[str] = ()
) -> str:
    """The text in Unicode, in the given encoding, or else in a code page guessed with a warning.

    `name` is the file's, for messages. `words` are known to be in the text, which helps the guess.
    """
    signatures.check_text(content, name)
    marked = next((codec for mark, codec in _MARKS.items() if content.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(content)
    if known is None:
        content = _without_padding(content, name)
        _check_plain(content[:100_000].decode("latin-1"), name)
    text = None if known else _mended_utf8(content, name)
    if text is None:
        codec = known or encoding_of(content, name, words)
        with decoding(name, codec):
            text = content.decode(codec)
    _check_plain(text, name)
    # DOS programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a")


def decoding(name: str, encoding: str) -> AbstractContextManager[None]:
    """Turn a failure to decode into an InputError."""
    remedy = "Save it as UTF-8 text, or name its code page, as in encoding='cp1250'."
    return reading(Path(name), f"{encoding} text", remedy)


def encoding_of(content: bytes, name: str, words: Iterable[str] = ()) -> str:
    """UTF-8 if the bytes allow it, what a web page or XML declares, or else a guess."""
    if _decodes(content, "utf-8"):
        return "utf-8"
    if (declared := _DECLARED.match(content)) and _decodes(content, declared[1].decode()):
        return declared[1].decode()
    page = encodings.guess(content, words)
    if page is None:
        raise InputError(
            f"{name} is neither UTF-8 nor in any usual code page. Save it as UTF-8 text, or name "
            "its code page, as in encoding='cp1250'."
        )
    western = page == encodings.WESTERN
    advice = "name the code page, as in encoding='cp1250'"
    if not western:
        advice = f"put another code page in the place of encoding={page!r}"
    remark(
        f"{name} is not UTF-8, so it was read as {encodings.CODE_PAGES[page].script} "
        f"({'Windows-1252' if western else page}), which is a guess. If "
        f"{encodings.example(content, page)!r} looks wrong, {advice}."
    )
    return page


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except (UnicodeError, LookupError):
        return False
    return True


def _without_padding(content: bytes, name: str) -> bytes:
    """Exports from fixed-width fields pad them with zero bytes. A longer run is a damaged file."""
    start = content[:100_000]
    if b"\0" not in content or b"\n" not in start or re.search(rb"[\x01-\x08]", start):
        return content
    unpadded = _PADDING.sub(b"", content)
    if b"\0" not in unpadded:
        remark(f"Zero bytes at the ends of the fields of {name} were left out, as padding.")
    return unpadded


def _mended_utf8(content: bytes, name: str) -> str | None:
    """The text, if it is UTF-8 but for a few letters that were typed in Windows-1252."""
    if _decodes(content, "utf-8"):
        return None
    sample = content[:1_000_000].decode("utf-8", "surrogateescape")
    stray = len(re.findall(r"[\udc80-\udcff]", sample))
    latin = len(re.findall(r"[À-ž]", sample))
    valid = len(sample) - len(sample.encode("ascii", "ignore")) - stray
    # By chance, some of the characters of an East Asian code page are valid UTF-8 too.
    if not valid or (latin <= stray and valid < 5 * stray):
        return None
    remark(
        f"{name} is UTF-8 but for a few bytes, which were read as Western European (Windows-1252). "
        "Check the names that have accents."
    )
    western = bytes(range(128, 256)).decode(encodings.WESTERN, "replace")
    return content.decode("utf-8", "surrogateescape").translate(dict(enumerate(western, 0xDC80)))


def _check_plain(text: str, name: str) -> None:
    start = text[:100_000]
    if "\0" in text or len(_CONTROLS.findall(start)) > 2 + len(start) / 100:
        raise InputError(
            f"{name} is not a text file, nor of another format that can be read. In the program "
            "that made it, save it as CSV or other plain text."
        )


def _unmarked_utf16(content: bytes) -> str | None:
    """In UTF-16 each digit and delimiter has a zero byte, always on the same side."""
    even, odd = content[0:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) <= 10 * min(even, odd) or max(even, odd) < len(content[:2000]) / 10:
        return None
    codec = "utf-16-le" if odd > even else "utf-16-be"
    return codec if _decodes(content, codec) else None
