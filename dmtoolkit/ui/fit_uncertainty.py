"""The tab of a fit's results that shows how sure its risks are."""

from collections.abc import Mapping

import pandas as pd
import panel as pn
from bokeh.models import ColumnDataSource
from panel.io.callbacks import PeriodicCallback

from dmtoolkit.plots import posterior
from dmtoolkit.plots.estimates import column_style
from dmtoolkit.plots.outlines import can_be_drawn
from dmtoolkit.plots.periods import last_counted, period_labels
from dmtoolkit.plots.scales import Scale
from dmtoolkit.plots.time_slider import titled
from dmtoolkit.results.fit import Fit
from dmtoolkit.ui.app import App
from dmtoolkit.ui.controls import WIDE
from dmtoolkit.ui.parts.figures import FigureCard
from dmtoolkit.ui.parts.maps import MapCard
from dmtoolkit.ui.parts.sheet import Sheet
from dmtoolkit.ui.sending import in_one_message
from dmtoolkit.ui.widgets import Watcher

_TEMPLATE = """
<div data-part="period"></div>
<div data-text="player"></div>
<div class="figures" data-part="figures"></div>
"""
_PLAYER = """
<p class="inset">A <i>draw</i> is one map of risks that the model finds plausible. Play the draws on
  the first map: what stays put from one to the next is what the counts support.</p>
<div class="row inset">
  <button data-action="play">{play}</button>
  <button data-action="step">Next draw</button>
  <button data-action="rewind">Back to the estimate</button>
</div>
"""
_CAPTIONS = {
    "risk": "Each area's estimate, which is the mean of all the draws.",
    "p_above": "The share of the draws in which the area's risk is above the usual one. Near 1 it "
    "is almost surely raised, near 0 lowered, and near 0.5 the counts can't tell.",
    "sd": "How much the area's risk varies from draw to draw. It is largest where cases are few "
    "and the risk is high.",
}
_INTERVALS = (
    "Each line is an area's 95% credible interval. Where it crosses the dashed line, the area may "
    "not differ from the usual risk."
)
_FRAMES, _MILLISECONDS_A_FRAME = 100, 400


class Uncertainty:
    """`risks` has a table for each fit, and `source` is shared by all the figures."""

    def __init__(
        self, app: App, fit: Fit, risks: Mapping[str, pd.DataFrame], source: ColumnDataSource
    ) -> None:
        self._app, self._fit, self._risks, self._source = app, fit, risks, source
        self._frame = 0
        self._timer: PeriodicCallback | None = None
        self.maps: dict[str, MapCard] = {}
        if can_be_drawn(fit.data):
            # Named apart from the first tab's column, which must not follow the draws.
            names = {"risk": "shown_risk", "p_above": "p_above", "sd": "sd"}
            self.maps = {key: MapCard(source, names[key], _CAPTIONS[key]) for key in names}
        for card in self.maps.values():
            card.follow(self.maps["risk"])
        self.layout = Sheet(_TEMPLATE)
        self.period = pn.widgets.Select(label="Period", options=[0], max_width=240, **WIDE)
        if fit.data.periods is not None:
            positions = {label: k for k, label in enumerate(period_labels(fit.data))}
            self.period.param.update(options=positions, value=last_counted(fit.data))
            Watcher().watch(self.period, lambda: self.show(self._name, self._fit))
            self.layout.put(period=self.period)
        source.data.update(posterior.interval_columns(next(iter(risks.values())).iloc[self._rows]))
        intervals = posterior.interval_figure(
            source, fit.data, height=240, x_axis_label="areas, by risk"
        )
        self.layout.put(figures=[*self.maps.values(), FigureCard(intervals, _INTERVALS)])
        self.layout.on("play", self._play)
        self.layout.on("step", self._step)
        self.layout.on("rewind", self.rewind)

    @property
    def _rows(self) -> slice:
        """Those of the chosen period, among all the risks."""
        first = self.period.value * self._fit.data.n
        return slice(first, first + self._fit.data.n)

    def show(self, name: str, fit: Fit) -> None:
        self._name, self._fit, self._shown = name, fit, self._risks[name].iloc[self._rows]
        self._source.data.update(posterior.interval_columns(self._shown))
        self.rewind()

    def rewind(self) -> None:
        self.pause()
        self._frame = 0
        for column, card in self.maps.items():
            card.show(self._shown[column].to_numpy(), *self._style(column))
        self._app.push()

    def pause(self) -> None:
        if self._timer is not None:
            self._timer.stop()
        self._timer = None
        self.layout.write(player=_PLAYER.format(play="Play the draws") if self.maps else "")

    def _style(self, column: str) -> tuple[Scale, str]:
        """One scale for all the fits, so that their maps can be compared."""
        maps = [risks[column].to_numpy() for risks in self._risks.values()]
        scale, title = column_style(self._fit.data, column, *maps)
        return scale, self._with_period(title)

    def _with_period(self, title: str) -> str:
        has_periods = self._fit.data.periods is not None
        return titled(title, self.period.labels[self.period.value]) if has_periods else title

    def _play(self) -> None:
        if self._timer is not None:
            self.pause()
            return
        self._timer = pn.state.add_periodic_callback(self._step, _MILLISECONDS_A_FRAME)
        self.layout.write(player=_PLAYER.format(play="Pause"))

    def _step(self) -> None:
        pooled = self._fit.draws["risk"].reshape(-1, self._fit.data.observed.size)[:, self._rows]
        draw = pooled[self._frame * len(pooled) // _FRAMES]
        title = self._with_period(f"Posterior draw {self._frame + 1} of {_FRAMES}")
        self._frame = (self._frame + 1) % _FRAMES
        with in_one_message():
            self.maps["risk"].show(draw, self._style("risk")[0], title)
        self._app.push()
