"""Tables of plain text, and one that can be sorted, searched and leafed through."""

from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import NamedTuple

import numpy as np
import pandas as pd
import panel as pn
from numpy.typing import ArrayLike
from param.parameterized import Event

from dmtoolkit.ui.parts.sheet import Sheet
from dmtoolkit.ui.sending import in_one_message

_ROWS_TO_A_PAGE = 10
_TEMPLATE = """
<div class="menus" data-part="search"></div>
<div data-text="table"></div>
<div class="row inset">
  <button data-action="leaf" data-argument="-1">Previous</button>
  <button data-action="leaf" data-argument="1">Next</button>
  <span class="place" role="status"><span data-text="place"></span></span>
</div>
"""


def as_html(frame: pd.DataFrame, label: str) -> str:
    """A table whose cells are already text. `label` names it for a screen reader."""
    headings = (f'<th scope="col">{escape(str(name)) or "(blank)"}</th>' for name in frame.columns)
    rows = (f"<tr>{_cells(row)}</tr>" for row in frame.to_numpy())
    return _table(headings, rows, label)


def _cells(texts: Iterable[object]) -> str:
    return "".join(f"<td>{escape(str(text))}</td>" for text in texts)


def _table(headings: Iterable[str], rows: Iterable[str], label: str) -> str:
    # A wide table scrolls sideways, and a keyboard must be able to reach it for that.
    return (
        f'<div class="table inset" tabindex="0" role="group" aria-label="{escape(label)}"><table>'
        f"<thead><tr>{''.join(headings)}</tr></thead><tbody>{''.join(rows)}</tbody></table></div>"
    )


class Column(NamedTuple):
    heading: str
    values: ArrayLike  # to sort by, with an entry for each area
    text: Callable[[int], str]  # what to print for an area


class AreaTable(Sheet):
    """A row for each area, of which the first column names it. `picked` hears of a click on one.

    Only one page of rows goes to the browser, so a map of any size can be sorted.
    """

    def __init__(self, picked: Callable[[int], None], sorted_by: str, rows: str = "Areas") -> None:
        super().__init__(_TEMPLATE)
        self._rows = rows
        self._columns: Sequence[Column] = ()
        self._sorted_by, self._descending, self._page = sorted_by, True, 0
        self._chosen: int | None = None
        self.search = pn.widgets.TextInput(label="Find an area", max_width=300, margin=(3, 10))
        self.search.param.watch(self._on_search, "value_input")
        self.put(search=self.search)
        self.on("sort", self._sort)
        self.on("leaf", self._leaf)
        self.on("pick", lambda area: picked(int(area)))

    def show(self, columns: Sequence[Column]) -> None:
        self._columns = columns
        self._arrange()

    def choose(self, area: int | None) -> None:
        """Mark this area's row, and turn to its page."""
        self._chosen = area
        if area is not None:
            if area not in self._order:
                self.search.param.update(value="", value_input="")
            self._page = int(np.argmax(self._order == area)) // _ROWS_TO_A_PAGE
        self._draw()

    def _on_search(self, _event: Event) -> None:
        with in_one_message():
            self._page = 0
            self._arrange()

    def _sort(self, number: str) -> None:
        heading, values, _ = self._columns[int(number)]
        is_text = np.asarray(values).dtype.kind not in "fiu"
        self._descending = not self._descending if heading == self._sorted_by else not is_text
        self._sorted_by, self._page = heading, 0
        self._arrange()

    def _leaf(self, step: str) -> None:
        last = max(len(self._order) - 1, 0) // _ROWS_TO_A_PAGE
        self._page = min(max(self._page + int(step), 0), last)
        self._draw()

    def _arrange(self) -> None:
        values = next(it.values for it in self._columns if it.heading == self._sorted_by)
        ranked = pd.Series(np.asarray(values)).sort_values(
            ascending=not self._descending, kind="stable"
        )
        self._order = ranked.index.to_numpy()
        if sought := (self.search.value_input or "").strip().casefold():
            name = self._columns[0].text
            self._order = self._order[[sought in name(area).casefold() for area in self._order]]
        self._draw()

    def _draw(self) -> None:
        first = self._page * _ROWS_TO_A_PAGE
        areas = self._order[first : first + _ROWS_TO_A_PAGE]
        headings = (self._heading(k, column.heading) for k, column in enumerate(self._columns))
        place = f"{self._rows} {first + 1:,} to {first + len(areas):,} of {len(self._order):,}"
        self.write(
            table=_table(headings, map(self._row, areas), "Results by area"),
            place=place if len(areas) else "No area's name or id has those letters.",
        )

    def _heading(self, number: int, heading: str) -> str:
        order = "descending" if self._descending else "ascending"
        state = f' aria-sort="{order}"' if heading == self._sorted_by else ""
        button = f'<button data-action="sort" data-argument="{number}">{escape(heading)}</button>'
        return f'<th scope="col"{state}>{button}</th>'

    def _row(self, area: int) -> str:
        name, *others = (column.text(area) for column in self._columns)
        action = f'data-action="pick" data-argument="{area}"'
        state = ' aria-current="true"' if area == self._chosen else ""
        first = f'<th scope="row"><button {action}>{escape(name)}</button></th>'
        return f"<tr {action}{state}>{first}{_cells(others)}</tr>"
