"""Tables from CSV files."""

import csv
import io
import re

import pandas as pd

from dmtoolkit.areas.files import FilePath, read_text
from dmtoolkit.errors import InputError

MISSING = ("", "NA", "NaN", "nan")
LEADING_ZERO = re.compile(r"0\d")


def read_table(path: FilePath, text_columns: tuple[str | None, ...]) -> pd.DataFrame:
    """A CSV file with a header. `text_columns` stay as written; others may become numbers."""
    header, *rows = _rows(path)
    cells = pd.DataFrame(rows, columns=range(len(header)), dtype=object)
    table = {
        j: cells[j] if name in text_columns else _typed(cells[j]) for j, name in enumerate(header)
    }
    return pd.DataFrame(table).set_axis(header, axis="columns")


def _rows(path: FilePath) -> list[list[str]]:
    """The rows that hold anything. Unlike pandas, this never pads or shifts a ragged row."""
    reader = csv.reader(
        io.StringIO(read_text(path), newline=""), strict=True, skipinitialspace=True
    )
    rows: list[list[str]] = []
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if not any(cells):
                continue
            if not rows and len(cells) == 1:
                raise InputError(
                    f"{path} should start with column names separated by commas, but starts with "
                    f"{cells[0][:60]!r}. Save it as comma-separated CSV, with the names first."
                )
            if rows and len(cells) != len(rows[0]):
                raise InputError(
                    f"Each row needs as many fields as the header's {len(rows[0])}, but line "
                    f"{reader.line_num} of {path} has {len(cells)}. Remove titles and notes, and "
                    "put quotes round text that holds a comma."
                )
            rows.append(cells)
    except csv.Error as error:
        raise InputError(
            f"Line {reader.line_num} of {path} is not valid CSV: {error}. Check its quotes, and "
            "that commas separate the columns."
        ) from error
    if not rows:
        raise InputError(f"{path} is empty. It needs column names, then a row for each area.")
    return rows


def _typed(cells: pd.Series) -> pd.Series:
    """Numbers if every cell is one, but codes such as 007 stay text."""
    values = cells.mask(cells.isin(MISSING))
    if any(LEADING_ZERO.match(cell) for cell in cells):
        return values
    try:
        return pd.to_numeric(values)
    except ValueError:
        return values
