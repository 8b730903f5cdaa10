"""Tables from delimited text, workbooks and Parquet files."""

import zipfile
from pathlib import Path

import pandas as pd

from dmtoolkit.areas import limits
from dmtoolkit.errors import InputError
from dmtoolkit.reading import files
from dmtoolkit.reading.tables import archives, layout
from dmtoolkit.reading.tables.delimited import Row, text_rows
from dmtoolkit.reading.tables.stored import parquet_table, workbook_rows
from dmtoolkit.reading.tables.values import typed


def is_table(file: Path) -> bool:
    """Whether a zip or JSON file, which could be a map by its name, holds a table instead."""
    if file.suffix.lower() == ".json":
        return files.first_bytes(file).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"[")
    if file.suffix.lower() != ".zip" or not zipfile.is_zipfile(file):
        return False
    with (
        files.reading(file, "a zip archive", "Download it again."),
        zipfile.ZipFile(file) as zipped,
    ):
        return archives.holds_table(zipped)


def read_table(
    file: Path,
    *,
    id: str | None = None,
    name: str | None = None,
    long: bool = False,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
) -> pd.DataFrame:
    """The table without titles, notes or totals. A `long` one may have many rows for an area."""
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ','; got {decimal!r}.")
    files.check_size(file, limits.MAX_TABLE_BYTES, "Keep only the rows and columns that you need.")
    start, usual = files.first_bytes(file), None
    if start.startswith(b"PAR1"):
        return layout.without_totals(parquet_table(file, long), id, file.name)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{file.name} is an old or password-protected Excel file. Save it as plain xlsx or CSV."
        )
    rows: list[Row] = []
    if start.startswith(b"PK\x03\x04"):
        source = workbook_rows(file, sheet)
    else:
        source, delimiter = text_rows(files.read_text(file, encoding), file.name, delimiter)
        usual = "." if delimiter == "," else None
    for row in source:
        rows.append(row)
        if not long:
            limits.check_areas(len(rows) - layout.MARGIN, file.name)
    table = layout.without_totals(layout.body(rows, id, file.name), id, file.name)
    return typed(table, (id, name), decimal, usual)
