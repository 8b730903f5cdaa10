"""dBase tables (.dbf): a header that describes the fields, then records of a fixed length."""

import codecs
import re
import struct
from typing import NamedTuple

import numpy as np
import pandas as pd

from dmtoolkit.areas import limits
from dmtoolkit.areas.ids import plural
from dmtoolkit.areas.numerals import Cell
from dmtoolkit.areas.remarks import remark
from dmtoolkit.errors import InputError
from dmtoolkit.reading import files
from dmtoolkit.reading.tables.archives import Source

# The code page that each "language driver" stands for. 0x57 says only "this computer's own".
_DRIVERS = {
    437: b"\x01\x09\x0b\x0d\x0f\x11\x15\x18\x19\x1b",
    850: b"\x02\x0a\x0e\x10\x12\x14\x16\x1a\x1d\x25\x37",
    852: b"\x1f\x22\x23\x40\x64\x87",
    857: b"\x6b\x88",
    860: b"\x24",
    863: b"\x1c\x6c",
    865: b"\x08\x17\x66",
    866: b"\x26\x65",
    737: b"\x6a\x86",
    874: b"\x50\x7c",
    932: b"\x13\x7b",
    936: b"\x4d\x7a",
    949: b"\x4e\x79",
    950: b"\x4f\x78",
    1250: b"\xc8",
    1251: b"\xc9",
    1252: b"\x03\x58\x59",
    1253: b"\xcb",
    1254: b"\xca",
    1255: b"\x7d",
    1256: b"\x7e",
    1257: b"\xcc",
}
# Visual FoxPro's numbers: integers, doubles, and currency in ten-thousandths.
_BINARY = {("I", 4): ("<i", 1), ("B", 8): ("<d", 1), ("Y", 8): ("<q", 10_000)}
_WRITTEN = "CNFDLV"


class _Field(NamedTuple):
    name: bytes
    kind: str
    start: int
    size: int


def dbase_cells(source: Source, encoding: str | None, wanted: tuple[str, ...]) -> pd.DataFrame:
    count, header_size, record_size = struct.unpack_from("<IHH", source.content, 4)
    fields = _fields(source, header_size, record_size)
    limits.check_rows(count, source.name)
    limits.check_cells(count * len(fields), source.name)
    records = _records(source, count, header_size, record_size)

    # Memos are in another file, and FoxPro keeps a field of flags for itself.
    fields = [it for it in fields if it.kind in _WRITTEN or (it.kind, it.size) in _BINARY]
    stored = [_stored(records, field) for field in fields]
    texts = [field.name for field in fields]
    for field, column in zip(fields, stored, strict=True):
        texts += dict.fromkeys(column) if field.kind in "CV" else ()
    decoded = _decoded(texts, source, encoding or _declared(source), wanted)
    columns = {j: _cells(field, stored[j], decoded) for j, field in enumerate(fields)}
    names = [decoded[field.name] for field in fields]
    return pd.DataFrame(columns, dtype=object).set_axis(names, axis="columns")


def _fields(source: Source, header_size: int, record_size: int) -> list[_Field]:
    fields = []
    start = 1  # Each record begins with the flag that marks it as deleted.
    for at in range(32, min(header_size, len(source.content)) - 31, 32):
        about = source.content[at : at + 32]
        if about[0] == 0x0D:
            break
        fields.append(_Field(about[:11].partition(b"\0")[0], chr(about[11]), start, about[16]))
        start += about[16]
    if not fields or start > record_size or not all(field.size for field in fields):
        raise InputError(
            f"{source.name} is a dBase table whose header is damaged. Export it again, as CSV."
        )
    return fields


def _records(source: Source, count: int, header_size: int, record_size: int) -> np.ndarray:
    """The bytes of each record that has not been deleted."""
    if header_size + count * record_size > len(source.content):
        if source.name.lower().partition(" in ")[0].endswith(".dbc"):
            raise InputError(
                f"{source.name} is a compressed dBase table from DATASUS. Expand it to a .dbf "
                "file with TabWin, or with R's read.dbc package."
            )
        raise InputError(
            f"{source.name} is a dBase table that ends before the last of its {count:,} records. "
            "Download or export it again."
        )
    flat = np.frombuffer(source.content, np.uint8, count * record_size, header_size)
    records = flat.reshape(count, record_size)
    deleted = records[:, 0] == ord("*")
    if deleted.any():
        remark(f"Left out of {source.name}: {plural(deleted.sum(), 'record')} marked as deleted.")
    return records[~deleted]


def _stored(records: np.ndarray, field: _Field) -> list[bytes]:
    """The field's bytes in each record, with one copy of each distinct value."""
    block = np.ascontiguousarray(records[:, field.start : field.start + field.size])
    values = block.view(f"V{field.size}").ravel().tolist()
    if field.kind in _WRITTEN:
        trimmed = {value: value.partition(b"\0")[0].strip() for value in dict.fromkeys(values)}
        return [trimmed[value] for value in values]
    return values


def _declared(source: Source) -> str | None:
    """The code page in the .cpg file, or else the one that the header names."""
    written = source.code_page.decode("ascii", "ignore").strip().removeprefix("ANSI ")
    written = re.sub(r"^8859-?", "iso8859-", written.removeprefix("OEM "))
    try:
        return codecs.lookup(f"cp{written}" if written.isdecimal() else written).name
    except (LookupError, ValueError):
        driver = source.content[29]
        return next((f"cp{page}" for page, drivers in _DRIVERS.items() if driver in drivers), None)


def _decoded(
    texts: list[bytes], source: Source, encoding: str | None, wanted: tuple[str, ...]
) -> dict[bytes, str]:
    """Each text in Unicode. A field's end may have cut its last character in two."""
    if encoding is None:
        whole = [text for text in texts if not _is_cut_utf8(text)]
        encoding = files.encoding_of(b"\n".join(whole), source.name, wanted)
    with files.decoding(source.name, encoding):
        decoder = codecs.getincrementaldecoder(encoding)
        return {text: str(decoder().decode(text)) for text in texts}


def _is_cut_utf8(text: bytes) -> bool:
    try:
        complete, used = codecs.utf_8_decode(text)
    except UnicodeDecodeError:
        return False
    return used < len(text) and not complete.isascii()


def _cells(field: _Field, stored: list[bytes], decoded: dict[bytes, str]) -> list[Cell]:
    if field.kind in "CV":
        return [decoded[value] for value in stored]
    cells = {value: _cell(field, value) for value in dict.fromkeys(stored)}
    return [cells[value] for value in stored]


def _cell(field: _Field, value: bytes) -> Cell:
    if field.kind not in _WRITTEN:
        form, scale = _BINARY[field.kind, field.size]
        return struct.unpack(form, value)[0] / scale
    # A missing number is written as asterisks, and a missing truth value as a question mark.
    text = value.decode("latin-1").strip("*?")
    if field.kind == "D" and len(text) == 8:
        return f"{text[:4]}-{text[4:6]}-{text[6:]}" if text.strip("0") else ""
    # Longer whole numbers are codes, whose last digits a float would lose.
    is_number = re.fullmatch(r"[-+]?(\d{1,15}|\d*[.,]\d+|\d+\.)([eE][-+]?\d+)?", text, re.ASCII)
    return float(text.replace(",", ".")) if is_number and field.kind in "NF" else text
