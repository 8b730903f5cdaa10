"""The results of finished fits: a paragraph, and tabs that are filled as they are opened."""

from collections.abc import Callable
from functools import cached_property
from html import escape

import panel as pn
from bokeh.models import ColumnDataSource

from dmtoolkit.output.change import in_words
from dmtoolkit.plots import posterior
from dmtoolkit.plots.maps import area_source
from dmtoolkit.plots.outlines import can_be_drawn
from dmtoolkit.plots.own_figures import own_figures
from dmtoolkit.results import display
from dmtoolkit.results.fit import Fit, posterior_of
from dmtoolkit.results.over_time import can_forecast
from dmtoolkit.ui import findings
from dmtoolkit.ui.analysis import Analysis
from dmtoolkit.ui.app import App
from dmtoolkit.ui.controls import WIDE
from dmtoolkit.ui.downloads import download_buttons
from dmtoolkit.ui.fit_change import ChangeView, forecast_page
from dmtoolkit.ui.fit_overview import Overview
from dmtoolkit.ui.fit_uncertainty import Uncertainty
from dmtoolkit.ui.notices import Notice
from dmtoolkit.ui.parts import tables
from dmtoolkit.ui.parts.figures import FigureCard
from dmtoolkit.ui.parts.sheet import Sheet
from dmtoolkit.ui.parts.tabs import Tabs
from dmtoolkit.ui.sending import in_one_message
from dmtoolkit.ui.widgets import Watcher

_TEMPLATE = """
<div data-part="choice"></div>
<h2 class="inset" data-text="heading"></h2>
<p class="inset" data-text="paragraph"></p>
<p class="inset" data-text="change"></p>
<div data-part="rest"></div>
"""
_PAGE = """
<div data-text="words"></div>
<div class="figures" data-part="figures"></div>
<div data-part="whole"></div>
"""
_MOST_TRACES = 8
_SETTLED = "The sampler has converged, so another run would give nearly the same numbers."
_ABOUT_PARAMETERS = (
    "Each row is a parameter's posterior distribution: what the model believes of it after seeing "
    "the counts. The intercept and the coefficients are on the scale of the log risk, or of the "
    "log odds for binomial counts."
)
_ABOUT_TRACES = (
    "The sampler runs several independent <i>chains</i> of draws, each in its own colour. They "
    "should look like one fuzzy band, with no drift and no chain apart from the rest. R-hat "
    "measures their disagreement, and is 1 when there is none."
)
_ABOUT_CRITERIA = (
    "The log score says how well each count is predicted from all the others. The deviance "
    "information criterion (DIC) and the widely applicable one (WAIC) weigh the fit against the "
    "effective number of parameters. For all three, lower is better."
)
_ABOUT_DOWNLOADS = (
    "The report and the script cover all the priors, and the other files only the one whose "
    "results are shown. In the tables, p_above is the chance that a risk is above the overall one, "
    "adjusted_risk is what is left after the covariates, and mcse, ess and r_hat measure the "
    "sampler's own precision. Each figure has its own PDF and PNG buttons."
)


class FitView:
    """The results of one analysis. Clicking an area selects it in every figure and in the table."""

    def __init__(self, app: App, analysis: Analysis) -> None:
        self._app, self._analysis = app, analysis
        data = next(iter(analysis.fits.values())).data
        self.choice = pn.widgets.Select(
            label="Show the results of", options=list(analysis.fits), max_width=360, **WIDE
        )
        self.verdict, self.notice = Notice(), Notice()
        names = {"name": list(data.names)}
        self._source = area_source(data) if can_be_drawn(data) else ColumnDataSource(names)
        self.overview = Overview(data, analysis.risks, self._source)
        self.uncertainty: Uncertainty | None = None
        self.change: ChangeView | None = None
        self._fillers: dict[str, Callable[[Sheet], None]] = {
            **({"Change": self._fill_change} if analysis.changes else {}),
            **({"Forecast": self._fill_forecast} if can_forecast(data) else {}),
            "Uncertainty": self._fill_uncertainty,
            "Parameters": self._fill_parameters,
            "Traces": self._fill_traces,
            "Comparison": self._fill_comparison,
            "Downloads": self._fill_downloads,
        }
        self._pages = {name: Sheet(_PAGE) for name in self._fillers}
        self._filled_for: dict[str, Fit] = {}
        self.tabs = Tabs(("Overview", self.overview.layout), *self._pages.items(), label="Results")
        self.layout = Sheet(_TEMPLATE)
        self.layout.put(
            choice=[self.choice] if len(analysis.fits) > 1 else [],
            rest=[self.verdict.pane, self.notice.pane, self.tabs],
        )
        watcher = Watcher()
        watcher.watch(self.choice, self._show)
        watcher.watch(self.tabs, self._fill_open_tab, "active")
        self._source.selected.on_change("indices", self._on_selection)
        self._show()

    @property
    def _fit(self) -> Fit:
        return self._analysis.fits[self.choice.value]

    @cached_property
    def downloads(self) -> dict[str, pn.widgets.FileDownload]:
        fits, script = self._analysis.fits, self._analysis.script
        return download_buttons(fits, lambda: self._fit, script, self.notice)

    def close(self) -> None:
        """Call this when the results leave the page."""
        if self.uncertainty is not None:
            self.uncertainty.pause()

    def _on_selection(self, _name: str, _before: list[int], _now: list[int]) -> None:
        with in_one_message():
            self.overview.follow_selection()
            if self.change is not None:
                self.change.follow_selection()
        self._app.push()

    def _show(self) -> None:
        fit, name = self._fit, self.choice.value
        paragraph = findings.paragraph(fit, self._analysis.risks[name])
        change = self._analysis.changes.get(name)
        self.layout.write(change=escape(in_words(fit.data, change)) if change else "")
        self.layout.write(
            paragraph=escape(f"{paragraph} {_SETTLED}" if fit.converged else paragraph)
        )
        self.layout.write(
            heading=escape(f"What the fit found under {name.partition(': ')[2] or name}")
        )
        self.verdict.say(fit.warning, "warning")
        self.overview.show(name, fit, change)
        self._fill_open_tab()

    def _fill_open_tab(self) -> None:
        self.close()
        name = ["Overview", *self._pages][self.tabs.active]
        with self.notice.catching():
            if name in self._pages and self._filled_for.get(name) is not self._fit:
                self._fillers[name](self._pages[name])
                self._filled_for[name] = self._fit
        self._app.push()

    def _fill_change(self, page: Sheet) -> None:
        if self.change is None:
            self.change = ChangeView(self._fit.data, self._analysis.changes, self._source)
        self.change.show(self.choice.value, self._analysis.risks[self.choice.value])
        page.put(whole=self.change.layout)

    def _fill_forecast(self, page: Sheet) -> None:
        forecast = self._analysis.changes[self.choice.value].forecast
        page.put(whole=forecast_page(self._fit.data, forecast))

    def _fill_uncertainty(self, page: Sheet) -> None:
        if self.uncertainty is None:
            self.uncertainty = Uncertainty(self._app, self._fit, self._analysis.risks, self._source)
        self.uncertainty.show(self.choice.value, self._fit)
        page.put(figures=self.uncertainty.layout)

    def _fill_parameters(self, page: Sheet) -> None:
        table = tables.as_html(findings.parameters(self._fit), "Parameters")
        record = "<br>".join(map(escape, display.heading(posterior_of(self._fit))))
        page.write(words=_paragraph(_ABOUT_PARAMETERS) + table + _paragraph(record, "help"))
        page.put(figures=[FigureCard(plot, caption) for plot, caption in own_figures(self._fit)])

    def _fill_traces(self, page: Sheet) -> None:
        fit = self._fit
        page.write(
            words=_paragraph(f"{_ABOUT_TRACES} {escape(display.verdict(posterior_of(fit)))}")
        )
        page.put(
            figures=[
                FigureCard(
                    posterior.trace(fit, name, height=200), findings.parameter_label(fit, name)
                )
                for name in list(posterior.scalar_draws(fit))[:_MOST_TRACES]
            ]
        )

    def _fill_comparison(self, page: Sheet) -> None:
        comparison = self._analysis.comparison
        table = tables.as_html(findings.comparison(comparison), "Comparison of the priors")
        best = _paragraph(escape(findings.best_of(comparison)))
        page.write(words=best + table + _paragraph(_ABOUT_CRITERIA, "help"))

    def _fill_downloads(self, page: Sheet) -> None:
        page.write(words=_paragraph(_ABOUT_DOWNLOADS))
        page.put(figures=list(self.downloads.values()))


def _paragraph(markup: str, kind: str = "") -> str:
    return f'<p class="inset {kind}">{markup}</p>'
