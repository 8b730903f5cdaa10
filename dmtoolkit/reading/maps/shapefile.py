"""Shapefiles, whose attributes are often in a code page that nothing states."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from dmtoolkit.reading import encodings, files
from dmtoolkit.reading.maps.layers import own_layer, plain_path, read_layer

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

SIGNATURE = b"\x00\x00\x27\x0a"
SIDECARS = (".shx", ".dbf", ".prj", ".cpg")

# One byte of a dBase header names the code page. Programs write these whatever the text is in.
_CODE_PAGE_AT = 29
_UNSTATED, _WESTERN = b"\x00", (b"\x03", b"\x57")
# This encoding gives each byte its own character, so that the bytes can be had back.
_AS_BYTES = "ISO-8859-1"


def read(file: Path, layer: str | None, encoding: str | None, insist: bool) -> "GeoDataFrame":
    forced = encoding if insist else None
    beside = {suffix: path for suffix in SIDECARS if (path := _sidecar(file, suffix))}
    mark = None
    if forced is None and ".dbf" in beside and ".cpg" not in beside:
        mark = files.first_bytes(beside[".dbf"])[_CODE_PAGE_AT : _CODE_PAGE_AT + 1]
    with plain_path(file, ".shp", list(beside.values())) as path:
        if mark not in (_UNSTATED, *_WESTERN):
            return read_layer(str(path), file.name, own_layer(file, layer), forced)
        frame = read_layer(str(path), file.name, own_layer(file, layer), _AS_BYTES)
    return _decoded(frame, file.name, mark in _WESTERN, encoding)


def _sidecar(file: Path, suffix: str) -> Path | None:
    spellings = (file.with_suffix(suffix), file.with_suffix(suffix.upper()))
    return next((path for path in spellings if path.is_file()), None)


def _decoded(
    frame: "GeoDataFrame", name: str, said_western: bool, given: str | None
) -> "GeoDataFrame":
    """The frame, whose text has a character for each byte, in the code page that fits it."""
    columns = [label for label in frame if pd.api.types.is_string_dtype(frame[label].dtype)]
    cells = [cell for label in columns for cell in frame[label].dropna().unique()]
    texts = [text for text in [*frame.columns, *cells] if not str(text).isascii()]
    if not texts:
        return frame
    codec = _code_page([text.encode(_AS_BYTES) for text in texts], name, said_western, given)
    # A field of fixed width may end in the middle of a character.
    decoded = {text: text.encode(_AS_BYTES).decode(codec, "ignore") for text in texts}
    for label in columns:
        frame[label] = frame[label].map(lambda cell: decoded.get(cell, cell))
    return frame.rename(columns=decoded)


def _code_page(cells: list[bytes], name: str, said_western: bool, given: str | None) -> str:
    if 2 * sum(map(_is_utf8, cells)) > len(cells):
        return "utf-8"
    content = b"\n".join(cells)
    if said_western and encodings.guess(content) in (encodings.WESTERN, None):
        return encodings.WESTERN
    return given or files.encoding_of(content, name)


def _is_utf8(cell: bytes) -> bool:
    """Whether the cell has characters beyond ASCII in UTF-8, of which the last may be cut off."""
    try:
        cell.decode()
    except UnicodeDecodeError as error:
        return error.end == len(cell) and not cell[: error.start].isascii()
    return True
