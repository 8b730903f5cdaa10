"""Tables in web pages, which many agencies serve under the suffix xls."""

import re
from html.parser import HTMLParser
from pathlib import Path

from dmtoolkit.areas import limits
from dmtoolkit.areas.numerals import Cell
from dmtoolkit.errors import InputError
from dmtoolkit.reading import files
from dmtoolkit.reading.tables.rows import Budget, Grid, Merge, Sheet, choose

_START = re.compile(
    r"\s*<(\?xml|!doctype|!--|(html|head|meta|body|table|div|style|title|link|script|form|center"
    r"|span|font|br|p|h\d|kml|workbook)[\s>/])",
    re.IGNORECASE,
)
# Python's HTML parser reads about 300,000 tags a second.
_MOST_TAGS = 5_000_000


def is_markup(text: str) -> bool:
    return bool(_START.match(text))


def page_sheet(text: str, name: str, sheet: str | int | None) -> Sheet:
    _check_page(text, name)
    page = _Page(Budget(name))
    with files.reading(Path(name), "a web page", "Copy its table into a spreadsheet."):
        page.feed(text)
        page.finish()
    tables = [table.grid for table in page.tables if table.grid.rows]
    grids = {f"table {i}": grid for i, grid in enumerate(tables, start=1)}
    title = choose(list(grids), sheet, name, lambda it: grids[it].has_table(), noun="table")
    return grids[title].sheet()


def _check_page(text: str, name: str) -> None:
    if re.search(r"<(\w+:)?Worksheet [^<>]*Name=|<office:document", text[:1_000_000]):
        raise InputError(
            f"{name} is a spreadsheet saved as XML. Open it in a spreadsheet program, and save it "
            "as xlsx or CSV."
        )
    if not re.search(r"<t[dh][\s>]", text, re.IGNORECASE):
        if re.search(r"<html|<!doctype html", text[:10_000], re.IGNORECASE):
            raise InputError(
                f"{name} is a web page (HTML) with no table in it. The link may have led to a "
                "page about the file, or to a login: download the file itself."
            )
        raise InputError(f"{name} is an XML document, not a table. Download it as CSV or xlsx.")
    if text.count("<") > _MOST_TAGS:
        raise InputError(f"{name} is too large a web page to read. Download its table as CSV.")


class _Table:
    """One table as it is being read. HTML leaves out the cells that a merged cell covers."""

    def __init__(self, budget: Budget) -> None:
        self.grid = Grid(budget)
        self.line = 0
        self.cells: list[Cell] = []
        self.words: list[str] | None = None
        self.covered_until: dict[int, int] = {}

    def next_row(self) -> None:
        self.end_cell()
        self.grid.add(self.line, self.cells)
        self.line += 1
        self.cells = []

    def start_cell(self, down: int, across: int) -> None:
        self.end_cell()
        while self.covered_until.get(len(self.cells), -1) >= self.line:
            self.cells.append("")
        left, bottom = len(self.cells), self.line + down - 1
        limits.check_columns(left + across, self.grid.budget.name)
        if down > 1 or across > 1:
            self.grid.budget.spend(down * across)
            self.grid.merges.append(Merge(self.line, bottom, left, left + across - 1))
            self.covered_until.update(dict.fromkeys(range(left, left + across), bottom))
        self.words = []

    def end_cell(self) -> None:
        if self.words is not None:
            self.cells.append(" ".join("".join(self.words).split()))
        self.words = None


class _Page(HTMLParser):
    def __init__(self, budget: Budget) -> None:
        super().__init__()
        self.budget = budget
        self.tables: list[_Table] = []
        self.open_tables: list[_Table] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.budget.spend(100)  # An empty table takes as much memory as this many cells.
            self.tables.append(_Table(self.budget))
            self.open_tables.append(self.tables[-1])
        elif tag == "tr" and self.open_tables:
            self.open_tables[-1].next_row()
        elif tag in ("td", "th") and self.open_tables:
            spans = dict(attrs)
            self.open_tables[-1].start_cell(
                _span(spans.get("rowspan")), _span(spans.get("colspan"))
            )
        elif tag in ("br", "p", "div", "sup"):
            # Unless it is set apart, a raised footnote mark becomes the last digit of a number.
            self.handle_data("^" if tag == "sup" else " ")

    def handle_endtag(self, tag: str) -> None:
        if tag == "table" and self.open_tables:
            self.open_tables.pop().next_row()
        elif tag in ("td", "th") and self.open_tables:
            self.open_tables[-1].end_cell()

    def handle_data(self, data: str) -> None:
        if self.open_tables and (words := self.open_tables[-1].words) is not None:
            words.append(data)

    def finish(self) -> None:
        self.close()
        while self.open_tables:
            self.handle_endtag("table")


def _span(written: str | None) -> int:
    digits = re.match(r"[0-9]{1,6}", written or "")
    return max(int(digits[0]), 1) if digits else 1
