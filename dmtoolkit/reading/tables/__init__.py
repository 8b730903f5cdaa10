"""From a table file's bytes to its cells under their headings.

archives  unpacks it, and tells its format by its content
delimited, pages, xlsx, ods  give rows of cells, in which layout then finds the table
dbase, records, stored, foreign  read the formats that name their own columns
values  turns the cells into numbers
"""

import zipfile
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from dmtoolkit.areas import limits
from dmtoolkit.errors import InputError
from dmtoolkit.reading import files
from dmtoolkit.reading.tables import archives, foreign, layout, naming, pages, records, stored
from dmtoolkit.reading.tables.archives import Source
from dmtoolkit.reading.tables.dbase import dbase_cells
from dmtoolkit.reading.tables.delimited import as_character, text_sheet
from dmtoolkit.reading.tables.values import typed

_SMALLER = "Keep only the rows and columns that you need."


def is_table(file: Path) -> bool:
    """Whether a zip or JSON file, which could be a map by its name, holds a table instead."""
    if file.suffix.lower() == ".json":
        start = files.first_bytes(file, archives.JSON_START)
        is_json = records.is_json(start.decode("ascii", "ignore").replace("\0", ""))
        return is_json and not archives.is_geographic(start)
    if file.suffix.lower() != ".zip" or not zipfile.is_zipfile(file):
        return False
    with files.reading(file, "a zip archive", "Download it again."), zipfile.ZipFile(file) as held:
        return archives.holds_table(held)


def read_table(
    file: Path,
    *,
    id: str | None = None,
    name: str | None = None,
    wanted: Iterable[object] = (),
    long: bool = False,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
) -> pd.DataFrame:
    """The table without its titles and notes. A `long` one may have many rows for an area.

    `wanted` names the columns besides `id` and `name` that will be used. The names are evidence of
    the file's encoding, and choose between its rows of headings.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ','; got {decimal!r}.")
    delimiter = as_character(delimiter)
    names = tuple(each for each in (id, name, *wanted) if isinstance(each, str))
    files.check_size(file, limits.MAX_TABLE_BYTES, _SMALLER)
    try:
        source, kind = archives.unpacked(_source(file, sheet))
        table = _typed_table(source, kind, encoding, id)
        is_typed, usual = table is not None, None
        if table is None:
            table, usual = _cells(source, kind, encoding, delimiter, id, names)
        del source  # Its bytes need not be held beside the numbers.
        if not long:
            limits.check_areas(len(table), file.name)
        table = naming.with_row_names(table, id, file.name)
        return table if is_typed else typed(table, (id, name), decimal, usual)
    except MemoryError:
        pass  # Raised from here, the refusal would keep all that was read in memory.
    raise InputError(
        f"{file.name} is too large for the memory that Python may use here. {_SMALLER}"
    )


def _source(file: Path, sheet: str | int | None) -> Source:
    beside = (file.with_name(file.stem + suffix) for suffix in (".cpg", ".CPG"))
    code_page = next((files.first_bytes(it, 100) for it in beside if it.is_file()), b"")
    return Source(file.name, files.read_bytes(file), sheet, code_page)


def _typed_table(
    source: Source, kind: str | None, encoding: str | None, id: str | None
) -> pd.DataFrame | None:
    """The table, if its format stores the type of each column."""
    if kind == "parquet":
        return stored.parquet_table(source)
    if kind == "feather":
        return stored.with_named_index(foreign.feather_table(source))
    if kind == "r":
        return stored.with_named_index(foreign.r_table(source, encoding))
    if kind in ("stata", "spss", "sas", "xport"):
        return foreign.labelled_table(kind, source, encoding, id)
    return None


def _cells(
    source: Source,
    kind: str | None,
    encoding: str | None,
    delimiter: str | None,
    id: str | None,
    wanted: tuple[str, ...],
) -> tuple[pd.DataFrame, str | None]:
    """The table's cells as they are written, and the decimal mark that its format implies."""
    name = source.name
    if kind == "dbase":
        return dbase_cells(source, encoding, wanted), None
    if kind is not None:
        return layout.body(stored.WORKBOOKS[kind](source), id, wanted, name), None
    text = files.decoded(source.content, name, encoding, wanted)
    if records.is_json(text):
        return records.json_cells(text, name, source.sheet), "."
    if pages.is_markup(text):
        return layout.body(pages.page_sheet(text, name, source.sheet), id, wanted, name), None
    sheet = text_sheet(text, name, delimiter)
    return layout.body(sheet, id, wanted, name), "." if sheet.delimiter == "," else None
