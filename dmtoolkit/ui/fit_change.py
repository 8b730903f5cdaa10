"""The tabs of a fit with periods: how the risks change, and any forecast."""

from collections.abc import Mapping
from html import escape

import pandas as pd
from bokeh.models import ColumnDataSource

from dmtoolkit.areas import AreaData
from dmtoolkit.output.change import AREA_TRENDS, FORECAST, Change
from dmtoolkit.plots import over_time
from dmtoolkit.plots.estimates import trend_estimate
from dmtoolkit.plots.outlines import can_be_drawn
from dmtoolkit.plots.periods import row_names
from dmtoolkit.results.display import significant
from dmtoolkit.ui import findings
from dmtoolkit.ui.parts.figures import FigureCard
from dmtoolkit.ui.parts.maps import MapCard
from dmtoolkit.ui.parts.sheet import Sheet
from dmtoolkit.ui.parts.tables import AreaTable, Column

_TEMPLATE = """
<div class="figures" data-part="whole"></div>
<h3 class="inset">Each area's own trend</h3>
<p class="inset" data-text="about"></p>
<div class="figures" data-part="maps"></div>
<div data-part="path"></div>
<div data-part="table"></div>
"""
_PATH = '<p class="help inset" data-text="hint"></p><div class="figures" data-part="figure"></div>'
_FORECAST = '<p class="inset" data-text="about"></p><div data-part="table"></div>'
_CHOOSE = "Click an area on a map, or its row in the table, to see its path through the periods."
_ABOUT_A_PATH = (
    "The line is the area's smoothed risk, and the open dots are its raw values. The band is each "
    "period's 95% credible interval."
)
_CAPTIONS = {
    "p_faster": "Near 1 the area is almost surely rising faster than the common trend, near 0 more "
    "slowly, and near 0.5 the counts can't tell.",
    "relative_change": "Red areas are gaining on the common trend, and blue ones are falling "
    "behind it. The table has each area's whole change.",
}
_FASTER = "Chance of rising faster"


class AreaPath:
    """The chosen area's path beside the common trend."""

    def __init__(self, data: AreaData) -> None:
        self._data, self._drawn_for = data, (0, -1)
        self.card: FigureCard | None = None
        self.layout = Sheet(_PATH)

    def show(self, risks: pd.DataFrame, trend: pd.DataFrame, area: int | None) -> None:
        if area is None:
            self.card, self._drawn_for = None, (0, -1)
        elif self._drawn_for != (id(risks), area):
            plot = over_time.path_figure(self._data, risks, trend, [area], height=240)
            self.card, self._drawn_for = FigureCard(plot, _ABOUT_A_PATH), (id(risks), area)
        self.layout.write(hint="" if self.card else _CHOOSE)
        self.layout.put(figure=[self.card] if self.card else [])


class ChangeView:
    """`changes` has the tables of each fit, and `source` is shared by all the maps."""

    def __init__(
        self, data: AreaData, changes: Mapping[str, Change], source: ColumnDataSource
    ) -> None:
        self._data, self._changes, self._source = data, changes, source
        drawn = _CAPTIONS if can_be_drawn(data) else {}
        self.maps = {column: MapCard(source, column, words) for column, words in drawn.items()}
        for card in self.maps.values():
            card.follow(self.maps["p_faster"])
        self.path, self.table = AreaPath(data), AreaTable(self._select, sorted_by=_FASTER)
        self.layout = Sheet(_TEMPLATE)
        self.layout.write(about=escape(AREA_TRENDS))
        self.layout.put(maps=list(self.maps.values()), path=self.path.layout, table=self.table)

    def show(self, name: str, risks: pd.DataFrame) -> None:
        data, change = self._data, self._changes[name]
        self._risks, self._trend = risks, change.trend
        trend = over_time.trend_figure(data, change.trend, height=240)
        split = over_time.variance_figure(change.variance_split, height=240)
        cards = FigureCard(trend, over_time.ABOUT_TREND), FigureCard(split, over_time.ABOUT_SPLIT)
        self.layout.put(whole=list(cards))
        for column, card in self.maps.items():
            # One scale for all the fits, so that their maps can be compared.
            like = [it.area_trends[column] for it in self._changes.values()]
            values, scale, title, _ = trend_estimate(data, change.area_trends, column, like)
            card.show(values, scale, title)
        self.table.show(_trend_columns(data, change.area_trends))
        self.follow_selection()

    def _select(self, area: int) -> None:
        if 0 <= area < self._data.n:
            self._source.selected.indices = [area]

    def follow_selection(self) -> None:
        area = next(iter(self._source.selected.indices), None)
        self.table.choose(area)
        self.path.show(self._risks, self._trend, area)


def _trend_columns(data: AreaData, trends: pd.DataFrame) -> list[Column]:
    def percent(factor: float) -> str:
        return f"{factor - 1:+.1%}".replace("-", "−")

    lower, upper = trends.change_lower.to_numpy(), trends.change_upper.to_numpy()
    return [
        findings.name_column(data),
        findings.number_column(_FASTER, trends.p_faster, findings.chance),
        findings.number_column("Change per period", trends.change, percent),
        Column("95% interval", lower, lambda k: f"{percent(lower[k])} to {percent(upper[k])}"),
        findings.number_column(
            f"Usual {findings.risk_heading(data).lower()}", trends.risk, significant
        ),
    ]


def forecast_page(data: AreaData, forecast: pd.DataFrame) -> Sheet:
    names, cases = row_names(forecast), "Cases to expect"
    least, most = forecast.cases_lower.to_numpy(), forecast.cases_upper.to_numpy()
    table = AreaTable(lambda row: table.choose(row), sorted_by=cases, rows="Forecasts")
    table.show(
        [
            Column("Area and period", [name.casefold() for name in names], names.__getitem__),
            findings.number_column(cases, forecast.cases, significant),
            Column(
                "95% prediction interval", least, lambda k: f"{least[k]:,.0f} to {most[k]:,.0f}"
            ),
            findings.number_column(findings.risk_heading(data), forecast.risk, significant),
            findings.interval_column("Its 95% interval", forecast),
        ]
    )
    page = Sheet(_FORECAST)
    page.write(about=escape(f"{FORECAST} The slider in the first tab shows the maps."))
    page.put(table=table)
    return page
