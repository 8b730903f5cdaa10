"""The first tab of a fit's results: its covariates, its maps, and a table linked to them."""

from collections.abc import Mapping
from html import escape

import pandas as pd
from bokeh.models import ColumnDataSource

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.cells import cells_of
from dmtoolkit.output import explaining
from dmtoolkit.output.change import Change
from dmtoolkit.plots.estimates import column_style
from dmtoolkit.plots.outlines import can_be_drawn
from dmtoolkit.plots.periods import last_counted, period_labels
from dmtoolkit.plots.time_slider import titled
from dmtoolkit.results.fit import Fit
from dmtoolkit.results.rates import has_rates, rate_table
from dmtoolkit.ui import findings
from dmtoolkit.ui.fit_change import AreaPath
from dmtoolkit.ui.parts import tables
from dmtoolkit.ui.parts.maps import MapCard
from dmtoolkit.ui.parts.player import Player
from dmtoolkit.ui.parts.sheet import Sheet
from dmtoolkit.ui.widgets import Watcher

_TEMPLATE = """
<div data-text="effects"></div>
<div data-part="player"></div>
<div class="figures" data-part="maps"></div>
<div role="status"><p class="inset" data-text="chosen"></p></div>
<div data-part="path"></div>
<h3 class="inset">Results by area<span data-text="when"></span></h3>
<p class="help inset">Click a heading to sort by it. A narrow screen can scroll the table sideways.
  <span data-text="linking"></span></p>
<div data-part="table"></div>
<p class="help inset" data-text="about"></p>
"""
_LINKING = "Click a row to outline that area on the maps, or an area on a map to find its row."
_RAW = (
    "From each area's own count alone, so it is unsteady where few people live. White is the level "
    "of all the areas together."
)
_SMOOTHED = "The model's estimate, which also draws on the other areas. The colours are the same."


class Overview:
    """`risks` has a table for each fit, and `source` is shared by all the figures."""

    def __init__(
        self, data: AreaData, risks: Mapping[str, pd.DataFrame], source: ColumnDataSource
    ) -> None:
        self._data, self._risks, self._source = data, risks, source
        self._cells = cells_of(data)
        self._mapped = {
            name: rate_table(self._cells, table) if has_rates(data) else table
            for name, table in risks.items()
        }
        columns = ("raw_rate", "rate") if has_rates(data) else ("smr", "risk")
        self.maps: dict[str, MapCard] = {}
        if can_be_drawn(data):
            raw, smoothed = map(MapCard, (source, source), columns, (_RAW, _SMOOTHED))
            smoothed.follow(raw)
            self.maps = dict(zip(columns, (raw, smoothed), strict=True))
        self.table = tables.AreaTable(self._select, sorted_by=findings.risk_heading(data))
        self.layout = Sheet(_TEMPLATE)
        self.layout.write(linking=_LINKING if self.maps else "")
        self.layout.put(maps=list(self.maps.values()), table=self.table)
        self.player: Player | None = None
        self.path = AreaPath(data)
        if data.periods is not None:
            self.player = Player(period_labels(data), last_counted(data))
            Watcher().watch(self.player, self._show_period, "period")
            self.layout.put(player=self.player, path=self.path.layout)

    @property
    def _period(self) -> int:
        return 0 if self.player is None else self.player.period

    def show(self, name: str, fit: Fit, change: Change | None = None) -> None:
        self._name, self._change = name, change
        self._shown = risks = self._risks[name]
        # One scale for all the fits, so that their maps can be compared.
        every_map = [it[column].to_numpy() for it in self._mapped.values() for column in self.maps]
        self._styles = {it: column_style(self._cells, it, *every_map) for it in self.maps}
        self._columns = findings.area_columns(self._data, risks)
        self.layout.write(
            effects=_effects(fit) if fit.covariates else "",
            about=escape(findings.about_the_table(self._data, risks)),
        )
        self._show_period()

    def _show_period(self) -> None:
        data, period = self._data, self._period
        for (column, card), is_raw in zip(self.maps.items(), (True, False), strict=False):
            values = self._mapped[self._name][column].to_numpy().reshape(-1, data.n)
            scale, title = self._styles[column]
            if self.player is not None:
                title = titled(title, period_labels(data, not is_raw)[period])
            card.show(values[period], scale, title, among=values)
        if self.player is not None:
            self.layout.write(when=escape(f" in {self.player.labels[period]}"))
        self.table.show(self._columns[period])
        self.follow_selection()

    def _select(self, area: int) -> None:
        if 0 <= area < self._data.n:
            self._source.selected.indices = [area]
            self.follow_selection()

    def follow_selection(self) -> None:
        area = next(iter(self._source.selected.indices), None)
        self.table.choose(area)
        data, risks = self._data, self._shown
        words = "" if area is None else findings.about_area(data, risks, area, self._period)
        self.layout.write(chosen=escape(words))
        if self._change is not None:
            self.path.show(risks, self._change.trend, area)


def _effects(fit: Fit) -> str:
    return (
        f'<h3 class="inset">Covariates</h3>{tables.as_html(findings.effects(fit), "Covariates")}'
        f'<p class="help inset">{escape(explaining.effects(fit.data))}</p>'
    )
