"""Tables inside compressed files. Nothing is written to disk, and no more is unpacked than fits."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from dmtoolkit.areas import limits
from dmtoolkit.areas.columns import called
from dmtoolkit.areas.ids import folded, listing
from dmtoolkit.areas.remarks import remark
from dmtoolkit.errors import InputError
from dmtoolkit.reading import files, signatures
from dmtoolkit.reading.tables.rows import choose

_TABLES = {
    *(".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".dbf", ".parquet"),
    *(".dta", ".sav", ".zsav", ".sas7bdat", ".xpt", ".rds", ".rda", ".rdata", ".feather"),
}
# These are tables only if the archive holds nothing likelier.
_PERHAPS = {".txt", ".dat", ".json", ".jsonl", ".gz", ".bz2", ".xz", ".zip", ""}
_MAPS = {
    ".shp",
    ".shx",
    ".gpkg",
    ".geojson",
    ".topojson",
    ".kml",
    ".kmz",
    ".gml",
    ".gdbtable",
    ".map",
}
_ABOUT = re.compile(
    r"read.?me|meta.?dat|meta.?dado|licen[cs]e|codebook|dic[tc]?ionar|leeme|leia.?me|lisez|liesmich"
    r"|(?<![a-z])(meta|notes?|footnotes|contents|documentation)(?![a-z])"
)
_OPENERS = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
_DAMAGED = "It may have been cut short: download it again, or unpack it yourself."
_MOST_LAYERS = 3

# The part that marks a zip archive as a document, and the kind of that document.
_DOCUMENTS = {
    "xl/workbook.bin": "a binary Excel workbook (xlsb). Open it, and save it as xlsx or CSV",
    "word/document.xml": "a Word document. Copy its table into a spreadsheet, and save that",
    "ppt/presentation.xml": "a slide show. Copy its table into a spreadsheet, and save that",
    "Index/Document.iwa": "an Apple Numbers or Pages document. Export it as xlsx or CSV",
}


class Source(NamedTuple):
    """A table's bytes, the user's choice of sheet, and the code page in any .cpg beside it."""

    name: str
    content: bytes
    sheet: str | int | None = None
    code_page: bytes = b""


def unpacked(source: Source) -> tuple[Source, str | None]:
    """The table inside whatever compresses it, and its kind as `signatures.kind` names it."""
    for _ in range(_MOST_LAYERS + 1):
        kind = signatures.kind(source.content)
        if kind in _OPENERS:
            source = _decompressed(source, kind)
        elif kind == "zip":
            with (
                files.reading(Path(source.name), "a workbook or a zip archive", _DAMAGED),
                zipfile.ZipFile(io.BytesIO(source.content)) as archive,
            ):
                if workbook := _workbook_kind(archive, source.name):
                    return source, workbook
                source = _extracted(archive, source)
        else:
            return source, kind
    raise InputError(f"{source.name} is an archive within archives. Unpack it yourself.")


def holds_table(archive: zipfile.ZipFile) -> bool:
    """Whether there is a table, and no map."""
    members = _members(archive)
    if any(path.suffix.lower() in _MAPS for path in members):
        return False
    for path, member in members.items():
        if path.suffix.lower() == ".json":
            with archive.open(member) as stream:
                if is_geographic(stream.read(JSON_START)):
                    return False
    return bool(_likeliest(list(members)))


# A map in JSON shows what it is within this many bytes.
JSON_START = 1_000_000


def is_geographic(start: bytes) -> bool:
    """Whether JSON that starts so is GeoJSON, TopoJSON or Esri's, rather than a list of records."""
    start = start.replace(b"\0", b"")
    if re.search(rb'"type"\s*:\s*"(Feature|FeatureCollection|Topology)"', start):
        return True
    is_list = start.lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"[")
    return not is_list and bool(re.search(rb'"(features|coordinates|arcs|geometries)"\s*:', start))


def _decompressed(source: Source, kind: str) -> Source:
    with (
        files.reading(Path(source.name), signatures.described(kind), _DAMAGED),
        _OPENERS[kind](io.BytesIO(source.content)) as stream,  # type: ignore[operator]
    ):
        content = stream.read(limits.MAX_TABLE_BYTES + 1)
    _check_size(len(content), source.name)
    return source._replace(content=content)


def _check_size(size: int, name: str) -> None:
    if size > limits.MAX_TABLE_BYTES:
        raise InputError(
            f"A table can have at most {limits.MAX_TABLE_BYTES / 1e6:,.0f} MB, but {name} unpacks "
            "to more. Keep only the rows and columns that you need."
        )


def _workbook_kind(archive: zipfile.ZipFile, name: str) -> str | None:
    """Workbooks are zip archives too, and so are other office documents."""
    parts = set(archive.namelist())
    for part, what in _DOCUMENTS.items():
        if part in parts:
            raise InputError(f"{name} is {what}.")
    if "[Content_Types].xml" in parts:
        return "xlsx"
    return "ods" if {"mimetype", "content.xml"} <= parts else None


def _extracted(archive: zipfile.ZipFile, source: Source) -> Source:
    members = _members(archive)
    if not _likeliest(list(members)):
        files.check_unpacked(archive, source.name, "Give the table itself.")
        held = f"only {listing(members)}" if members else "nothing"
        raise InputError(f"{source.name} is a zip archive with no table: it holds {held}.")
    path, sheet = _chosen(list(members), source)
    if members[path].flag_bits & 1:
        raise InputError(f"{source.name} needs a password. Unpack it yourself, and give the table.")
    _check_size(members[path].file_size, source.name)
    with archive.open(members[path]) as stream:
        content = stream.read(members[path].file_size)
    code_page = b""
    for other, member in members.items():
        if other.suffix.lower() == ".cpg" and other.with_suffix(path.suffix) == path:
            with archive.open(member) as stream:
                code_page = stream.read(100)
    return Source(f"{path.name} in {source.name}", content, sheet, code_page)


def _members(archive: zipfile.ZipFile) -> dict[PurePosixPath, zipfile.ZipInfo]:
    """The files, without the hidden ones that macOS and Excel add."""
    held = (member for member in archive.infolist() if not member.filename.endswith("/"))
    paths = {PurePosixPath(member.filename.replace("\\", "/")): member for member in held}
    return {
        path: member
        for path, member in paths.items()
        if not path.name.startswith((".", "~$")) and "__MACOSX" not in path.parts
    }


def _likeliest(paths: list[PurePosixPath]) -> list[PurePosixPath]:
    """The files that may be the table, rather than a description of it."""
    tables = [path for path in paths if path.suffix.lower() in _TABLES]
    others = [path for path in paths if path.suffix.lower() in _PERHAPS]
    for group in (tables, others):
        if data := [path for path in group if not _ABOUT.search(folded(path.stem))]:
            return data
    return tables


def _chosen(paths: list[PurePosixPath], source: Source) -> tuple[PurePosixPath, str | int | None]:
    """The file to read, and the sheet in it: sheet="deaths.xlsx/2021" names both."""
    likely = _likeliest(paths)
    if isinstance(source.sheet, str):
        if path := _named(paths, source.sheet):
            return path, None
        book, _, sheet = source.sheet.rpartition("/")
        if path := _named(paths, book):
            return path, sheet
    if len(likely) > 1:
        titles = [str(path) for path in likely]
        return PurePosixPath(choose(titles, source.sheet, source.name, noun="table")), None
    if others := [path for path in paths if path.suffix.lower() in _TABLES and path != likely[0]]:
        remark(
            f"{likely[0].name} was read from {source.name}, and {listing(others)} left out as "
            f"describing it. To read another, give sheet={listing(others[:1])}."
        )
    return likely[0], source.sheet


def _named(paths: list[PurePosixPath], wanted: str) -> PurePosixPath | None:
    for spelling in (str, lambda path: path.name, lambda path: path.stem):
        matches = [path for path in paths if called([spelling(path)], wanted)]
        matches = _likeliest(matches) or matches
        if len(matches) == 1:
            return matches[0]
    return None
