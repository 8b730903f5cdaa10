"""The first tab of a fit's results: its covariates, its maps, and a table linked to them."""

from collections.abc import Mapping
from html import escape

import pandas as pd
from bokeh.models import ColumnDataSource

from dmtoolkit.areas import AreaData
from dmtoolkit.output import explaining
from dmtoolkit.plots.estimates import column_style
from dmtoolkit.plots.outlines import can_be_drawn
from dmtoolkit.results.fit import Fit
from dmtoolkit.results.rates import has_rates, rate_table
from dmtoolkit.ui import findings
from dmtoolkit.ui.parts import tables
from dmtoolkit.ui.parts.maps import MapCard
from dmtoolkit.ui.parts.sheet import Sheet

_TEMPLATE = """
<div data-text="effects"></div>
<div class="figures" data-part="maps"></div>
<div role="status"><p class="inset" data-text="chosen"></p></div>
<h3 class="inset">Results by area</h3>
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
        self._mapped = {
            name: rate_table(data, table) if has_rates(data) else table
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

    def show(self, name: str, fit: Fit) -> None:
        self._shown = risks = self._risks[name]
        # One scale for all the fits, so that their maps can be compared.
        every_map = [it[column].to_numpy() for it in self._mapped.values() for column in self.maps]
        for column, card in self.maps.items():
            values = self._mapped[name][column].to_numpy()
            card.show(values, *column_style(self._data, column, *every_map))
        self.table.show(findings.area_columns(self._data, risks))
        self.layout.write(
            effects=_effects(fit) if fit.covariates else "",
            about=escape(findings.about_the_table(self._data, risks)),
        )
        self.follow_selection()

    def _select(self, area: int) -> None:
        if 0 <= area < self._data.n:
            self._source.selected.indices = [area]
            self.follow_selection()

    def follow_selection(self) -> None:
        area = next(iter(self._source.selected.indices), None)
        self.table.choose(area)
        words = "" if area is None else findings.about_area(self._data, self._shown, area)
        self.layout.write(chosen=escape(words))


def _effects(fit: Fit) -> str:
    return (
        f'<h3 class="inset">Covariates</h3>{tables.as_html(findings.effects(fit), "Covariates")}'
        f'<p class="help inset">{escape(explaining.effects(fit.data))}</p>'
    )
