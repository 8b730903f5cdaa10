"""Excel's xlsx workbooks, through openpyxl.

Its streaming mode reports neither merged cells nor whether a blank is a formula that was never
calculated, and it sets no limits. So a quick scan of the sheet's XML comes first.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from dmtoolkit.areas import limits
from dmtoolkit.areas.numerals import UNCOMPUTED, Cell, as_cell
from dmtoolkit.reading import files
from dmtoolkit.reading.tables import markup
from dmtoolkit.reading.tables.archives import Source
from dmtoolkit.reading.tables.rows import Budget, Grid, Merge, Sheet, choose

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.reader.excel import ExcelReader

_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3}\d+:[A-Z]{1,3}\d+)"')
# The end of a formula, and the value that is stored after it.
_FORMULA = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f(?: [^<>]*)?/>)\s*(?:<(?:\w+:)?v>([^<]*))?")
# Styles and other such parts are held in memory whole, at many times their size.
_LARGEST_PART = 20_000_000


class _Scan(NamedTuple):
    merges: list[Merge]
    some_unstored: bool
    all_zero: bool


def xlsx_sheet(source: Source) -> Sheet:
    with (
        files.reading(Path(source.name), "a workbook", "Save it again as xlsx or CSV."),
        zipfile.ZipFile(io.BytesIO(source.content)) as archive,
        warnings.catch_warnings(),
    ):
        # These are about styles and extensions, which are not read.
        warnings.filterwarnings("ignore", module="openpyxl")
        _check_parts(archive, source.name)
        reader = _opened(source, formulas=False)
        with closing(reader.wb) as book:
            titles = [each.title for each in book.worksheets]
            title = choose(titles, source.sheet, source.name, lambda it: _has_table(book, it))
            parts = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
            scan = _scan(archive, parts[title], source.name)
            # XlsxWriter stores 0 for every formula, and asks Excel to calculate on opening.
            placeholders = scan.all_zero and _awaits_calculation(archive)
            if scan.some_unstored or placeholders:
                rows = _marked_rows(book, title, source, placeholders)
            else:
                rows = ([_cell(value) for value in row] for row in _values(book, title))
            grid = _collected(rows, source.name)
    grid.merges = scan.merges
    return grid.sheet()


def _opened(source: Source, formulas: bool) -> "ExcelReader":
    from openpyxl.reader.excel import ExcelReader

    stream = io.BytesIO(source.content)
    reader = ExcelReader(stream, read_only=True, data_only=not formulas, keep_links=False)
    reader.read()
    for sheet in reader.wb.worksheets:
        sheet.reset_dimensions()  # Some programs state a wrong size, which would cut rows.
    return reader


def _check_parts(archive: zipfile.ZipFile, name: str) -> None:
    """Refuse what would fill the memory as the workbook is opened."""
    files.check_unpacked(archive, name, "Save the one sheet as CSV.")
    for part in archive.infolist():
        title = part.filename.lower()
        if "sharedstrings" in title:
            _check_texts(archive, part, name)
        elif title.endswith(("styles.xml", "workbook.xml", "types].xml", ".rels")):
            limits.check_unpacked_table(part.file_size, name, _LARGEST_PART)
        elif "worksheets/" in title and not _states_its_size(archive, part, name):
            # openpyxl goes through every such sheet, wanted or not.
            _scan(archive, part.filename, name)


def _states_its_size(archive: zipfile.ZipFile, part: zipfile.ZipInfo, name: str) -> bool:
    return b"dimension " in next(markup.chunks(archive, part, b"row>", name))


def _check_texts(archive: zipfile.ZipFile, part: zipfile.ZipInfo, name: str) -> None:
    """The texts of all the sheets are kept in one list, which is loaded whole."""
    limits.check_unpacked_table(part.file_size, name)
    texts = tags = 0
    for chunk in markup.chunks(archive, part, b"si>", name):
        texts += chunk.count(b"si>") // 2 + chunk.count(b"si/>")
        tags += chunk.count(b"<")
        limits.check_workbook_texts(max(texts, tags // 10), name)


def _has_table(book: "Workbook", title: str) -> bool:
    """Unlike an empty sheet, or one of notes."""
    top = book[title].iter_rows(max_row=100, max_col=100, values_only=True)
    full = sum(len(row) - row.count(None) > 1 for row in top)
    return book[title].sheet_state == "visible" and full > 1


def _scan(archive: zipfile.ZipFile, part: str, name: str) -> _Scan:
    from openpyxl.utils.cell import range_boundaries

    merges, stored = [], set()
    cells = tags = 0
    for chunk in markup.chunks(archive, archive.getinfo(part), b"row>", name):
        # A cell takes four tags, or a few more with a formula or its own text.
        tags += chunk.count(b"<")
        cells += chunk.count(b"</c>")
        limits.check_workbook_cells(max(cells, tags // 6), name)
        stored |= {value if value in (b"", b"0") else b"other" for value in _FORMULA.findall(chunk)}
        for block in _MERGED.findall(chunk):
            left, top, right, bottom = range_boundaries(block.decode())
            merges.append(Merge(top, bottom, left - 1, right - 1))
        limits.check_rows(len(merges), name)
    return _Scan(merges, b"" in stored, stored - {b""} == {b"0"})


def _awaits_calculation(archive: zipfile.ZipFile) -> bool:
    part = "xl/workbook.xml"
    return part in archive.namelist() and b'fullCalcOnLoad="1"' in archive.read(part)


def _values(book: "Workbook", title: str) -> Iterator[tuple[object, ...]]:
    return book[title].iter_rows(values_only=True)


def _marked_rows(
    book: "Workbook", title: str, source: Source, placeholders: bool
) -> Iterator[list[Cell]]:
    """The stored values, read beside the formulas so as to mark those that have none."""
    with closing(_opened(source, formulas=True).wb) as formulas:
        for values, written in zip(book[title].rows, formulas[title].rows, strict=True):
            cells = [_cell(cell.value) for cell in values]
            for j, cell in enumerate(values):
                # A formula whose result is empty text, as in =IF(A1>0, A1, ""), has the type "str".
                unstored = cell.value is None and cell.data_type != "str"
                if written[j].data_type == "f" and (unstored or placeholders):
                    cells[j] = UNCOMPUTED
            yield cells


def _cell(value: object) -> Cell:
    if value is None:
        return ""
    return float(value) if type(value) in (int, float) else as_cell(value)  # type: ignore[arg-type]


def _collected(rows: Iterator[list[Cell]], name: str) -> Grid:
    grid, visited = Grid(Budget(name)), 0
    for line, cells in enumerate(rows, start=1):
        # Formatting alone makes cells, which take time though they are not kept.
        visited += len(cells)
        limits.check_cells(visited, name)
        limits.check_rows(line, name)
        grid.add(line, cells)
    return grid
