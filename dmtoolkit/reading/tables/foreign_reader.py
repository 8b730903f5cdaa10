"""The script that foreign.py runs. It reads one file, and pickles what it found or what went wrong.

It imports nothing of the toolkit, so that it starts quickly.
"""

import pickle
import sys
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import pandas as pd
    from xlrd import Book
    from xlrd.sheet import Cell


class Bounds(NamedTuple):
    rows: int
    cells: int
    characters: int

    def check(self, table: "pd.DataFrame") -> "pd.DataFrame":
        if len(table) > self.rows or table.size > self.cells:
            raise MemoryError
        # A factor holds each text once, however many rows have it.
        texts = table.select_dtypes(["object", "string", "category"])
        cells = (cell for _, column in texts.items() for cell in column)
        if sum(len(cell) for cell in cells if isinstance(cell, str | bytes)) > self.characters:
            raise MemoryError
        return table


def read_labelled(kind: str, file: Path, encoding: str | None, bounds: Bounds) -> object:
    """The table, with every kind of missing value as NaN, and each column's value labels."""
    import pyreadstat

    readers = {"stata": "dta", "spss": "sav", "sas": "sas7bdat", "xport": "xport"}
    read = getattr(pyreadstat, f"read_{readers[kind]}")
    _, about = read(str(file), metadataonly=True, encoding=encoding)
    rows = about.number_rows or 0
    if rows > bounds.rows or rows * about.number_columns > bounds.cells:
        raise MemoryError
    table, about = read(str(file), encoding=encoding)
    return bounds.check(table.infer_objects()), about.variable_value_labels


def read_feather(file: Path, bounds: Bounds) -> object:
    from pyarrow import feather

    with file.open("rb") as stream:
        return bounds.check(feather.read_table(stream, use_threads=False).to_pandas())


def read_r(file: Path, encoding: str | None, bounds: Bounds) -> object:
    """The data frames and matrices by name: the one object, or those in a list or workspace."""
    import rdata

    parsed = rdata.parser.parse_data(file.read_bytes())
    found = rdata.conversion.convert(parsed, default_encoding=encoding)
    if isinstance(found, list):
        found = {f"table {i}": item for i, item in enumerate(found, start=1)}
    named = found if isinstance(found, dict) else {"table": found}
    tables = {str(name): _r_frame(item) for name, item in named.items()}
    return {name: bounds.check(table) for name, table in tables.items() if table is not None}


def _r_frame(item: object) -> "pd.DataFrame | None":
    import numpy as np
    import pandas as pd
    import xarray

    if isinstance(item, xarray.DataArray) and item.ndim == 2:
        item = pd.DataFrame(item.to_pandas()).rename_axis(index=None, columns=None)
    if not isinstance(item, pd.DataFrame):
        return None
    table = item.rename(columns=str)
    for name, column in list(table.items()):
        if column.dtype == object and any(isinstance(cell, bytes) for cell in column):
            raise UnicodeError
        # Such a column holds lists, as do the outlines in an sf object.
        if column.dtype == object and any(isinstance(cell, list | np.ndarray) for cell in column):
            del table[name]
    if not isinstance(table.index, pd.RangeIndex):
        table.index = table.index.map(str)
    return table


def read_xls(file: Path) -> object:
    """Each sheet's title, whether it is visible, its rows, and its merged cells."""
    import xlrd

    content = file.read_bytes()
    # Merged cells come only with the formatting.
    book = xlrd.open_workbook(file_contents=content, formatting_info=True, ragged_rows=True)
    # The xlwt library, which signs its files "None", stores empty text as every formula's value.
    uncalculated = b"\x5c\x00\x70\x00None  " in content
    return [
        (
            sheet.name,
            sheet.visibility == 0,
            [[_xls_cell(cell, book, uncalculated) for cell in row] for row in sheet.get_rows()],
            [(top + 1, bottom, left, right - 1) for top, bottom, left, right in sheet.merged_cells],
        )
        for sheet in book.sheets()
    ]


def _xls_cell(cell: "Cell", book: "Book", uncalculated: bool) -> str | float | None:
    """None for a formula that was never calculated."""
    import xlrd

    if uncalculated and cell.ctype == xlrd.XL_CELL_TEXT and cell.value == "":
        return None
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#ERROR!")
    if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 2_900_000:
        return str(xlrd.xldate_as_datetime(cell.value, book.datemode))
    return cell.value.strip() if isinstance(cell.value, str) else float(cell.value)


def outcome(kind: str, file: Path, encoding: str | None, bounds: Bounds) -> tuple[str, object]:
    try:
        if kind == "xls":
            return "read", read_xls(file)
        if kind == "feather":
            return "read", read_feather(file, bounds)
        if kind == "r":
            return "read", read_r(file, encoding, bounds)
        return "read", read_labelled(kind, file, encoding, bounds)
    except MemoryError:
        return "large", None
    except Exception as error:
        undecoded = isinstance(error, UnicodeError) or "requested encoding" in str(error)
        return "undecoded" if undecoded and kind != "xls" else "failed", repr(error)[:200]


if __name__ == "__main__":
    kind, given, answer, encoding, *bounds = sys.argv[1:]
    found = outcome(kind, Path(given), encoding or None, Bounds(*map(int, bounds)))
    # The answer appears whole or not at all.
    partial = Path(answer + ".partial")
    partial.write_bytes(pickle.dumps(found))
    partial.rename(answer)
