"""Choose data and priors, fit, compare, and download."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import panel as pn

from dmtoolkit.areas import AreaData
from dmtoolkit.errors import InputError
from dmtoolkit.plots.maps import neighbours
from dmtoolkit.plots.outlines import can_be_drawn, outlines
from dmtoolkit.reading.pipeline import read
from dmtoolkit.sampling.chains import Progress
from dmtoolkit.ui import choices
from dmtoolkit.ui.app import App, Worker, served_document
from dmtoolkit.ui.controls import WIDE
from dmtoolkit.ui.fit_view import Analysis, FitView, analyse
from dmtoolkit.ui.model_picker import ModelPicker
from dmtoolkit.ui.notices import Notice, table, text
from dmtoolkit.ui.runner import Runner, Work
from dmtoolkit.ui.uploads import Uploads

_UPLOAD, _OWN = "upload", "your data"
_PREVIEW_ROWS, _PREVIEW_COLUMNS = 5, 10


class FitApp(App):
    """Fits up to three priors to a bundled data set, an upload, or `data`.

    Attributes:
        fits: the latest results by name, for use in later cells of a notebook.
    """

    def __init__(self, data: AreaData | None = None) -> None:
        super().__init__()
        self._own = data
        self.data: AreaData | None = None
        self.fits: dict[str, Any] = {}
        self.notice, self._source, self._request = Notice(), "", 0
        self._worker = Worker(self, self.notice, "slow")
        options = ({} if data is None else {"Your data": _OWN}) | choices.dataset_titles()
        self.dataset = pn.widgets.Select(
            label="Data", options=options | {"Upload your own files…": _UPLOAD}, **WIDE
        )
        self.uploads = Uploads(self._peek, self._read_upload)
        self._upload_panel = pn.Column(self.uploads, visible=False, sizing_mode="stretch_width")
        self.models = [ModelPicker("BYM2"), ModelPicker(), ModelPicker()]
        self.covariates = pn.widgets.MultiChoice(label="Covariates", placeholder="none", **WIDE)
        self.seed = pn.widgets.IntInput(label="Seed", value=1, start=0, width=70, margin=(3, 10))
        self.runner = Runner(self, self._prepare, self._show_fits)
        self._preview, self._results = (pn.Column(sizing_mode="stretch_width") for _ in range(2))
        self._results.objects = [text("Press Fit, and the results appear here.")]
        self.tabs = pn.Tabs(
            ("Data", self._preview), ("Results", self._results), sizing_mode="stretch_width"
        )
        side = pn.Column(
            *(self.dataset, self._upload_panel, self.covariates),
            pn.Tabs(*zip(choices.SLOTS, self.models, strict=True), sizing_mode="stretch_width"),
            *(pn.Row(self.seed, self.runner), self.runner.notice.pane),
            width=330,
        )
        self._hint = text(
            "Press Fit; then choose a second prior under B, and see which predicts better."
        )
        main = pn.Column(self._hint, self.notice.pane, self.tabs, sizing_mode="stretch_width")
        self.layout = pn.Row(side, main, sizing_mode="stretch_width")
        self._on_dataset(now=True)
        self.dataset.param.watch(lambda _: self._on_dataset(), "value")
        if served_document():
            uploads = self.uploads
            pn.state.on_session_destroyed(lambda context: uploads.discard())

    def _on_dataset(self, now: bool = False) -> None:
        name, own = self.dataset.value, self._own
        self._upload_panel.visible = name == _UPLOAD
        if name == _UPLOAD:
            self._peek()
        elif name == _OWN and own is not None:
            self._load(lambda: own, "...  # your data", now)
        else:
            self._load(lambda: choices.bundled(name), choices.code_for_map(name, 0), now)

    def _forget_data(self) -> int:
        """So that Fit never runs on data that the page no longer shows. Returns a ticket."""
        self.data, self.tabs.active = None, 0
        self._request += 1
        return self._request

    def _peek(self) -> None:
        ticket, self._preview.objects = self._forget_data(), []

        def show(found: tuple[pd.DataFrame, list[str]]) -> None:
            if ticket == self._request:
                self._preview.objects = [_head(found[0].set_index(found[0].columns[0]))]
                self.uploads.offer_columns(list(found[0]), found[1])
                self._read_upload()

        try:
            self._worker.submit(self.uploads.peeker(), show)
        except InputError as advice:
            self.notice.say(str(advice))

    def _read_upload(self) -> None:
        with self.notice.catching():
            arguments, source = self.uploads.arguments()
            self._load(lambda: read(**arguments), source)

    def _load(self, loader: Callable[[], AreaData], source: str, now: bool = False) -> None:
        ticket = self._forget_data()

        def compute() -> AreaData:
            data = loader()
            if can_be_drawn(data):
                outlines(data)
            return data

        def show(data: AreaData) -> None:
            if ticket != self._request:
                return
            self.data, self._source = data, source
            columns = [it for it in data.table if it != data._observed_column]
            self.covariates.param.update(
                options=columns, value=[it for it in self.covariates.value if it in columns]
            )
            for model in self.models:
                model.offer(data)
            facts = data._facts()
            drawing = [neighbours(data, height=340)] if can_be_drawn(data) else []
            summary = text(
                f"{data.n:,} areas: {facts['counts']}. Neighbours: {facts['neighbours']}."
            )
            self._preview.objects = [summary, *drawing, _head(data.table)]

        self._worker.submit(compute, show, now)

    def _prepare(self) -> Work:
        data, source, covariates, seed = (
            self.data,
            self._source,
            self.covariates.value,
            self.seed.value,
        )
        if data is None:
            raise InputError("There are no data to fit yet. See the message above the preview.")
        readers = {
            f"{slot}: {model.family.value}": reader
            for slot, model in zip(choices.SLOTS, self.models, strict=True)
            if (reader := model.reader())
        }

        def work(report: Callable[[Progress], None]) -> Analysis:
            priors = {name: make() for name, make in readers.items()}
            return analyse(data, source, priors, covariates, seed or 0, report)

        return work

    def _show_fits(self, analysis: Analysis) -> None:
        self.fits, self.results = analysis.fits, FitView(self, analysis)
        self._results.objects, self.tabs.active = [self.results.layout], 1
        self._hint.visible = False


def _head(frame: pd.DataFrame) -> pn.pane.HTML:
    return table(frame.iloc[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS])
