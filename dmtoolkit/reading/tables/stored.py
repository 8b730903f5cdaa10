"""Tables whose cells have types: workbooks and Parquet. Their libraries load on first use."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import pandas as pd

from dmtoolkit.areas import limits
from dmtoolkit.areas.columns import called
from dmtoolkit.areas.ids import listing
from dmtoolkit.areas.numerals import as_cell
from dmtoolkit.errors import InputError
from dmtoolkit.reading import files
from dmtoolkit.reading.tables.delimited import Row


def workbook_rows(file: Path, sheet: str | int | None) -> Iterator[Row]:
    """The rows that hold anything, all of one width."""
    import openpyxl

    rows: list[Row] = []
    size = width = 0
    remedy = "Save it again as xlsx or CSV."
    with files.reading(file, "a workbook", remedy), file.open("rb") as stream:
        with zipfile.ZipFile(stream) as archive:
            files.check_unpacked(archive, file.name, "Save the one sheet as CSV.")
        with warnings.catch_warnings():
            # These are about styles and extensions, which are not read.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        with closing(book):
            chosen = _sheet(book, sheet, file.name)
            chosen.reset_dimensions()  # Some programs state a wrong size, which would cut rows.
            for line, values in enumerate(chosen.iter_rows(values_only=True), start=1):
                size += len(values) or 1
                limits.check_cells(max(size, width * len(rows)), file.name)
                cells = [as_cell(value) for value in values]
                while cells and cells[-1] == "":
                    cells.pop()
                if cells:
                    rows.append(Row(line, cells))
                    width = max(width, len(cells))
    limits.check_cells(width * len(rows), file.name)
    return (Row(line, cells + [""] * (width - len(cells))) for line, cells in rows)


def _sheet(book: Any, sheet: str | int | None, name: str) -> Any:
    titles = [each.title for each in book.worksheets]
    if sheet is None:
        titles = [each.title for each in book.worksheets if _has_table(each)] or titles
        if len(titles) == 1:
            return book[titles[0]]
        raise InputError(f"{name} has the sheets {listing(titles)}. Choose one with sheet=.")
    if matches := called(titles, sheet):
        return book[matches[0]]
    if isinstance(sheet, int) and 0 <= sheet < len(titles):
        return book[titles[sheet]]
    raise InputError(f"{name} has no sheet {sheet!r}. Choose from {listing(titles)}.")


def _has_table(sheet: Any) -> bool:
    """Unlike an empty sheet, or one of notes."""
    top = sheet.iter_rows(max_row=100, max_col=100, values_only=True)
    full = sum(len(row) - row.count(None) > 1 for row in top)
    return sheet.sheet_state == "visible" and full > 1


def parquet_table(file: Path, long: bool) -> pd.DataFrame:
    with files.reading(file, "Parquet", "Save it again as Parquet or CSV."):
        check_parquet(file, long)
        table = pd.read_parquet(file)
        named = [level for level in table.index.names if level and level not in table.columns]
        return (table.reset_index(named) if named else table).reset_index(drop=True)


def check_parquet(file: Path, long: bool) -> None:
    from pyarrow import parquet

    about = parquet.read_metadata(file)
    limits.check_cells(about.num_rows * about.num_columns, file.name)
    if not long:
        limits.check_areas(about.num_rows, file.name)
    size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
    if size > limits.MAX_UNPACKED_BYTES:
        raise InputError(
            f"A file can unpack to at most {limits.MAX_UNPACKED_BYTES / 1e6:,.0f} MB, but "
            f"{file.name} would take {size / 1e6:,.0f} MB. Keep only the columns that you need."
        )
