"""The Fit app's view of the data, or of the files while they can't yet be read as data."""

from html import escape

import pandas as pd

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.data import facts_of
from dmtoolkit.areas.ids import plural
from dmtoolkit.plots.maps import neighbours
from dmtoolkit.plots.outlines import can_be_drawn
from dmtoolkit.plots.over_time import raw_trend_figure
from dmtoolkit.ui.parts import tables
from dmtoolkit.ui.parts.figures import FigureCard
from dmtoolkit.ui.parts.sheet import Sheet
from dmtoolkit.ui.preview import Preview

_TEMPLATE = """
<div role="status"><p class="inset" data-text="summary"></p></div>
<div class="figures" data-part="map"></div>
<div data-text="tables"></div>
"""
_NEIGHBOURS = (
    "A line, or edge, joins each pair of neighbours, and a spatial prior smooths along these. A "
    "component is a connected group of areas, and an island is an area with no neighbours. Check "
    "that the areas that should be joined are."
)
_RAW_TREND = (
    "Each dot is the whole map's cases over its expected cases, in the areas whose count is known "
    "exactly. Check that the periods are in order. A sudden jump may be a change in how cases were "
    "recorded."
)
_ROWS, _COLUMNS = 5, 30


class DataView:
    def __init__(self) -> None:
        self.layout = Sheet(_TEMPLATE)
        self.is_waiting = False

    def wait(self) -> None:
        """Mark what is shown as out of date, while other data are read."""
        self.is_waiting = True
        self.layout.write(summary="Reading the data…")
        self.layout.dim(True)

    def show_data(self, data: AreaData) -> None:
        facts = facts_of(data)
        when = f" in {facts['time']}" if "time" in facts else ""
        summary = f"{data.n:,} areas{when}: {facts['counts']}. Neighbours: {facts['neighbours']}."
        drawn = (
            [FigureCard(neighbours(data, height=340), _NEIGHBOURS)] if can_be_drawn(data) else []
        )
        if data.periods is not None and data.informative.any():
            drawn.append(FigureCard(raw_trend_figure(data, height=340), _RAW_TREND))
        self._show(summary, drawn, {"table": data.table.reset_index(allow_duplicates=True)})

    def show_files(self, preview: Preview | None) -> None:
        """The first rows of the table and of the map, for choosing their columns."""
        self._show("", [], {"table": preview.table, "map": preview.areas} if preview else {})

    def _show(self, summary: str, drawn: list[FigureCard], frames: dict[str, pd.DataFrame]) -> None:
        self.is_waiting = False
        self.layout.dim(False)
        heads = (_head(frame, role) for role, frame in frames.items() if len(frame.columns))
        self.layout.write(summary=escape(summary), tables="".join(heads))
        self.layout.put(map=drawn)


def _head(frame: pd.DataFrame, role: str) -> str:
    cells = frame.iloc[:_ROWS, :_COLUMNS].astype(object).map(_as_text)
    opening = f'<p class="inset">The {role} has {plural(len(frame), "row")}, and begins:</p>'
    return opening + tables.as_html(cells, f"The first rows of the {role}")


def _as_text(cell: object) -> str:
    """A number has five figures, but a population is given in full."""
    if pd.api.types.is_scalar(cell) and pd.isna(cell):
        return ""
    if isinstance(cell, float):
        return f"{cell:.0f}" if 1e5 <= abs(cell) < 1e15 else f"{cell:.5g}"
    return str(cell)
