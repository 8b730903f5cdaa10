"""Buttons that download the results of fits."""

import asyncio
import io
import tempfile
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import pandas as pd
import panel as pn

from dmtoolkit.output.report import report
from dmtoolkit.output.tables import as_csv
from dmtoolkit.results.effects import round_steps
from dmtoolkit.results.fit import Fit, posterior_of
from dmtoolkit.results.over_time import can_forecast
from dmtoolkit.results.rates import has_rates
from dmtoolkit.ui.notices import Notice
from dmtoolkit.ui.preview import attempt

Writer = Callable[[Path], object]


def download_buttons(
    fits: Mapping[str, Fit], shown: Callable[[], Fit], script: str, notice: Notice
) -> dict[str, pn.widgets.FileDownload]:
    """By file name. Each is about the fit that is `shown` when it is pressed, or about all."""
    return {
        name: pn.widgets.FileDownload(
            callback=partial(_send, name, write, notice),
            filename=name,
            label=f"{label} ({name})",
            sizing_mode="stretch_width",
            margin=0,
        )
        for name, (label, write) in _writers(fits, shown, script).items()
    }


def _writers(
    fits: Mapping[str, Fit], shown: Callable[[], Fit], script: str
) -> dict[str, tuple[str, Writer]]:
    def export(path: Path) -> None:
        shown().export(path)

    def table(method: Callable[[Fit], pd.DataFrame]) -> Writer:
        return lambda path: path.write_bytes(as_csv(method(shown())))

    data, writers = shown().data, dict[str, tuple[str, Writer]]()
    if has_rates(data):
        writers["rates.csv"] = "Rates per 100,000", table(Fit.rates)
    writers["risks.csv"] = "Risks", export
    if data.periods is not None:
        writers["trend.csv"] = "The common trend", table(Fit.trend)
        writers["area_trends.csv"] = "Each area's trend", table(Fit.area_trends)
    if can_forecast(data):
        writers["forecast.csv"] = "Forecast", table(Fit.forecast)
    if shown().covariates:
        writers["effects.csv"] = (
            "Effects of the covariates",
            lambda path: path.write_bytes(
                as_csv(shown().effects(round_steps(posterior_of(shown()))))
            ),
        )
    writers["results.xlsx"] = "All tables", export
    if data.geometry is not None:
        label = "Map with risks and rates" if has_rates(data) else "Map with risks"
        writers["risks.gpkg"] = writers["risks.geojson"] = label, export
    writers["report.html"] = "Report on all the fits", lambda path: report(fits, path)
    writers["fit.dmfit"] = "Saved fit, for dm.load", lambda path: shown().save(path)
    writers["analysis.py"] = (
        "Script that repeats this",
        lambda path: path.write_text(script, "utf-8"),
    )
    return writers


async def _send(name: str, write: Writer, notice: Notice) -> io.BytesIO | None:
    content, refusal, remarks = await asyncio.to_thread(attempt, partial(_written, name, write))
    notice.say_each([refusal] if refusal else remarks, "error" if refusal else "warning")
    return content


def _written(name: str, write: Writer) -> io.BytesIO:
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder) / name)
        return io.BytesIO((Path(folder) / name).read_bytes())
