"""OpenDocument spreadsheets, as LibreOffice and the UK's statistical offices publish them.

The libraries for this format either hold the whole document in memory or turn errors into blanks,
and they expand a row that is "repeated" a billion times. So the XML is read here, row by row.
"""

import io
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, XMLPullParser

from dmtoolkit.areas import limits
from dmtoolkit.areas.numerals import UNCOMPUTED, Cell
from dmtoolkit.errors import InputError
from dmtoolkit.reading import files
from dmtoolkit.reading.tables import markup
from dmtoolkit.reading.tables.archives import Source
from dmtoolkit.reading.tables.rows import Budget, Grid, Merge, Sheet, choose

_OFFICE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{space}:1.0}}"
    for space in ("office", "table", "text")
)
_ERROR = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_SPACES = {_TEXT + "s", _TEXT + "tab", _TEXT + "line-break"}
_ROW_END = b"table-row>"


def ods_sheet(source: Source) -> Sheet:
    with (
        files.reading(Path(source.name), "a workbook", "Save it again as ods, xlsx or CSV."),
        zipfile.ZipFile(io.BytesIO(source.content)) as archive,
    ):
        files.check_unpacked(archive, source.name, "Save the one sheet as CSV.")
        _check_spreadsheet(archive, source.name)
        grids = _grids(_events(archive), Budget(source.name))
    title = choose(list(grids), source.sheet, source.name, lambda it: grids[it].has_table())
    return grids[title].sheet()


def _check_spreadsheet(archive: zipfile.ZipFile, name: str) -> None:
    with archive.open("mimetype") as stream:
        if b"spreadsheet" not in stream.read(100):
            raise InputError(
                f"{name} is an OpenDocument text or slide show, not a spreadsheet. Copy its table "
                "into a spreadsheet, and save that."
            )
    tags = 0
    for chunk in markup.chunks(archive, archive.getinfo("content.xml"), _ROW_END, name):
        tags += chunk.count(b"<")
        limits.check_workbook_cells(tags // 4, name)


def _events(archive: zipfile.ZipFile) -> Iterator[tuple[str, Element]]:
    """The start and the end of each element."""
    parser: XMLPullParser = XMLPullParser(["start", "end"])
    with archive.open("content.xml") as stream:
        while piece := stream.read(65_536):
            parser.feed(piece)
            yield from parser.read_events()  # type: ignore[misc]
    parser.close()


def _grids(events: Iterator[tuple[str, Element]], budget: Budget) -> dict[str, Grid]:
    grids: dict[str, Grid] = {}
    grid, line = Grid(budget), 1
    for event, element in events:
        if event == "start" and element.tag == _TABLE + "table":
            grid, line = Grid(budget), 1
            grids[element.get(_TABLE + "name", f"sheet {len(grids) + 1}")] = grid
        elif event == "end" and element.tag == _TABLE + "table-row":
            times = _count(element, "number-rows-repeated")
            if cells := _cells(element, line, grid):
                limits.check_rows(times, budget.name)
                limits.check_workbook_cells(times * len(cells), budget.name)
                for repeat in range(times):
                    grid.add(line + repeat, list(cells))
            line += times
            limits.check_rows(len(grid.merges), budget.name)
            element.clear()
    return grids


def _cells(row: Element, line: int, grid: Grid) -> list[Cell]:
    """The row up to its last value, after which a blank is often repeated to the sheet's edge."""
    cells: list[Cell] = []
    column = 0
    for element in row:
        times = _count(element, "number-columns-repeated")
        down = _count(element, "number-rows-spanned")
        across = _count(element, "number-columns-spanned")
        if down > 1 or across > 1:
            grid.merges.append(Merge(line, line + down - 1, column, column + across - 1))
        if (cell := _value(element)) != "":
            limits.check_columns(column + times, grid.budget.name)
            cells += [""] * (column - len(cells)) + [cell] * times
        column += times
    return cells


def _count(element: Element, attribute: str) -> int:
    return max(int(element.get(_TABLE + attribute, 1)), 1)


def _value(cell: Element) -> Cell:
    number = cell.get(_OFFICE + "value")
    if number is not None and cell.get(_ERROR) != "error":
        return float(number)
    paragraphs = cell.findall(_TEXT + "p")
    if (
        not paragraphs
        and cell.get(_TABLE + "formula")
        and _OFFICE + "string-value" not in cell.attrib
    ):
        return UNCOMPUTED
    shown = " ".join(map(_text, paragraphs)).strip()
    return cell.get(_OFFICE + "date-value") or shown or cell.get(_OFFICE + "string-value", "")


def _text(element: Element) -> str:
    if element.tag in _SPACES:
        return " "
    inner = (_text(child) + (child.tail or "") for child in element)
    return (element.text or "") + "".join(inner)
