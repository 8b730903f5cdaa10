"""Tables as CSV and xlsx, in which text stays text."""

import io
import math
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from openpyxl.cell.cell import Cell
    from openpyxl.worksheet.worksheet import Worksheet

_FORMULA = re.compile(r"\s*[=+@-]|[\t\r]")
_PLAIN_NUMBER = re.compile(r"-\d+(\.\d+)?")


def as_csv(table: pd.DataFrame) -> bytes:
    """UTF-8 with a mark that spreadsheets heed. Text that would run as a formula gets a quote."""

    def defuse(cell: object) -> object:
        risky = isinstance(cell, str) and _FORMULA.match(cell) and not _PLAIN_NUMBER.fullmatch(cell)
        return f"'{cell}" if risky else cell

    flat = table.reset_index().rename(columns=defuse)
    for column in flat.select_dtypes(exclude="number"):
        flat[column] = flat[column].map(defuse)
    return flat.to_csv(index=False, float_format="%.10g").encode("utf-8-sig")


def as_xlsx(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def cell(sheet: "Worksheet", value: str | float) -> "Cell | float | None":
        if not isinstance(value, str):
            return value if math.isfinite(value) else None
        return text_cell(sheet, value)

    def text_cell(sheet: "Worksheet", value: str) -> "Cell":
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
        text.data_type, text.number_format = "s", "@"  # never a formula, even once it is edited
        return text

    book = Workbook(write_only=True)
    for name, table in sheets.items():
        sheet, flat = book.create_sheet(name), table.reset_index()
        sheet.freeze_panes = "B2"
        for k, column in enumerate(flat, start=1):
            texts = [column, *(it for it in flat[column] if isinstance(it, str))]
            sheet.column_dimensions[get_column_letter(k)].width = min(
                max(10, *map(len, texts)) + 2, 70
            )
        header = [text_cell(sheet, column) for column in flat]
        for title in header:
            title.font = Font(bold=True)
        sheet.append(header)
        for row in flat.itertuples(index=False):
            sheet.append([cell(sheet, value) for value in row])
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()
