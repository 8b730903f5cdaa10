"""Linked views of finished fits, and their downloads."""

import asyncio
import io
import tempfile
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import panel as pn

from dmtoolkit.areas import AreaData
from dmtoolkit.output.report import report as write_report
from dmtoolkit.plots import posterior
from dmtoolkit.plots.by_prior import own_figures
from dmtoolkit.plots.maps import AreaMap, area_source, column_style
from dmtoolkit.plots.outlines import can_be_drawn
from dmtoolkit.plots.style import in_grid
from dmtoolkit.priors import Prior
from dmtoolkit.results import display
from dmtoolkit.results.criteria import compare
from dmtoolkit.results.fit import Fit
from dmtoolkit.results.fitting import fit
from dmtoolkit.results.links import usual_risk
from dmtoolkit.sampling.chains import Progress
from dmtoolkit.ui.app import App
from dmtoolkit.ui.jobs import THREADS_PER_FIT
from dmtoolkit.ui.notices import Notice, table, text
from dmtoolkit.ui.scripts import fit_script

_FRAMES = 100
_MOST_TRACES = 8
_COMPARED = [
    "log_score",
    "log_score_diff",
    "log_score_se",
    "dic",
    "pd",
    "waic",
    "elpd_loo",
    "gelfand_ghosh",
    "converged",
]


class Analysis(NamedTuple):
    fits: dict[str, Fit]
    risks: dict[str, pd.DataFrame]
    comparison: pd.DataFrame
    script: str


def analyse(
    data: AreaData,
    source: str,
    priors: Mapping[str, Prior],
    covariates: Sequence[str],
    seed: int,
    report: Callable[[Progress], None],
) -> Analysis:
    """All the slow work, for a background job."""

    def report_of(name: str, progress: Progress) -> None:
        named = progress.stage if progress.stage == "compiling" else f"{name}: {progress.stage}"
        report(progress._replace(stage=named))

    options: dict[str, Any] = {"seed": seed, "threads": THREADS_PER_FIT}
    fits = {
        name: fit(data, prior, covariates, progress=partial(report_of, name), **options)
        for name, prior in priors.items()
    }
    report(Progress("Working out the criteria", 0, 0))
    risks = {name: it.risks() for name, it in fits.items()}
    return Analysis(fits, risks, compare(fits), fit_script(source, priors, covariates, seed))


class FitView:
    """Maps, intervals, traces and comparison. Clicking an area selects it in every figure."""

    def __init__(self, app: App, analysis: Analysis) -> None:
        self._app, self._analysis = app, analysis
        self._data = data = next(iter(analysis.fits.values())).data
        self.choice = pn.widgets.RadioButtonGroup(
            options=list(analysis.fits), visible=len(analysis.fits) > 1
        )
        self.verdict, self.notice = Notice(), Notice()
        self.player = pn.widgets.Player(
            start=0,
            end=_FRAMES,
            interval=400,
            loop_policy="loop",
            show_loop_controls=False,
            show_value=False,
            visible_buttons=["previous", "pause", "play", "next"],
            width=200,
            height=62,
            margin=(0, 10),
        )
        self.maps: dict[str, AreaMap] = {}
        if can_be_drawn(data):
            self._source = area_source(data)
            self.maps = {
                it: AreaMap(self._source, it, height=240) for it in ("risk", "p_above", "sd")
            }
            for drawn in self.maps.values():
                drawn.follow(self.maps["risk"])
        else:
            self._source = posterior.ColumnDataSource({"name": list(data.names)})
        self._source.data.update(posterior.interval_columns(self._risks))
        intervals = posterior.interval_figure(self._source, usual_risk(data), height=240)
        playback = pn.Row(
            self.player,
            text(
                "Play the draws on the risk map: what stays put is what the data support.",
                align="center",
            ),
            visible=bool(self.maps),
        )
        self._pages = {
            name: pn.Column(sizing_mode="stretch_width") for name in ("Parameters", "Traces")
        }
        self.tabs = pn.Tabs(
            (
                "Risks",
                pn.Column(
                    in_grid([*(it.figure for it in self.maps.values()), intervals]),
                    playback,
                    sizing_mode="stretch_width",
                ),
            ),
            *self._pages.items(),
            ("Comparison", self._comparison()),
            ("Downloads", self._downloads()),
            sizing_mode="stretch_width",
        )
        heading = pn.Row(self.choice, self.verdict.pane, sizing_mode="stretch_width")
        self.layout = pn.Column(heading, self.notice.pane, self.tabs, sizing_mode="stretch_width")
        self.choice.param.watch(self._show, "value")
        self.tabs.param.watch(self._fill_page, "active")
        self.player.param.watch(self._play, "value")
        self._show()

    @property
    def _fit(self) -> Fit:
        return self._analysis.fits[self.choice.value]

    @property
    def _risks(self) -> pd.DataFrame:
        return self._analysis.risks[self.choice.value]

    def _style(self, column: str) -> Any:
        """One scale for all the fits, so that their maps can be compared."""
        maps = [risks[column].to_numpy() for risks in self._analysis.risks.values()]
        return column_style(self._data, column, *maps)

    def _show(self, _event: Any = None) -> None:
        self.verdict.say(display.verdict(self._fit), "note" if self._fit.converged else "warning")
        self._source.data.update(posterior.interval_columns(self._risks))
        for column, drawn in self.maps.items():
            drawn.show(self._risks[column].to_numpy(), *self._style(column))
        for page in self._pages.values():
            page.objects = []
        self._fill_page()
        self._app.push()

    def _fill_page(self, _event: Any = None) -> None:
        """Figures are made when their tab is first opened."""
        parameters, traces = self._pages.values()
        with self.notice.catching():
            if self.tabs.active == 1 and not parameters.objects:
                heading = text("\n".join(display.heading(self._fit)), disable_math=True)
                parameters.objects = [
                    heading,
                    table(self._fit.summary()),
                    in_grid(own_figures(self._fit)),
                ]
            if self.tabs.active == 2 and not traces.objects:
                names = list(posterior.scalar_draws(self._fit))[:_MOST_TRACES]
                traces.objects = [
                    in_grid([posterior.trace(self._fit, it, height=220) for it in names])
                ]

    def _play(self, event: Any) -> None:
        scale, title = self._style("risk")
        risk = self._risks.risk.to_numpy()
        if event.new:
            pooled = self._fit.draws["risk"].reshape(-1, self._data.n)
            risk, title = (
                pooled[(event.new - 1) * len(pooled) // _FRAMES],
                f"Posterior draw {event.new} of {_FRAMES}",
            )
        self.maps["risk"].show(risk, scale, title)
        self._app.push()

    def _comparison(self) -> pn.Column:
        advice = (
            "The log score says how well each count is predicted from the others; lower is better. "
            "A difference of less than twice its standard error may be chance."
        )
        return pn.Column(
            table(self._analysis.comparison[_COMPARED]), text(advice), sizing_mode="stretch_width"
        )

    def _downloads(self) -> pn.Column:
        analysis, writers = self._analysis, {}
        names = {"risks.csv": "Risks", "results.xlsx": "All tables"}
        if self._data.geometry is not None:
            names |= {"risks.gpkg": "Map with risks", "risks.geojson": "Map with risks"}
        writers = {
            name: (label, lambda path: self._fit.export(path)) for name, label in names.items()
        }
        writers["report.html"] = (
            "Report on all the fits",
            lambda path: write_report(analysis.fits, path),
        )
        writers["fit.dmfit"] = "Saved fit, for dm.load", lambda path: self._fit.save(path)
        writers["analysis.py"] = (
            "Script that repeats this",
            lambda path: path.write_text(analysis.script, "utf-8"),
        )
        self.downloads = {
            name: pn.widgets.FileDownload(
                callback=self._sender(name, write),
                filename=name,
                label=f"{label} ({name})",
                width=320,
            )
            for name, (label, write) in writers.items()
        }
        return pn.Column(*self.downloads.values(), margin=(10, 0))

    def _sender(self, name: str, write: Callable[[Path], Any]) -> Callable[[], Any]:
        def content() -> io.BytesIO:
            with tempfile.TemporaryDirectory() as folder:
                write(Path(folder) / name)
                return io.BytesIO((Path(folder) / name).read_bytes())

        async def send() -> io.BytesIO | None:
            with self.notice.catching():
                return await asyncio.to_thread(content)
            return None

        return send
