"""Choose data and priors, fit, compare, and download."""

from collections.abc import Callable

import panel as pn

from dmtoolkit.areas import AreaData, datasets
from dmtoolkit.errors import InputError
from dmtoolkit.plots.outlines import can_be_drawn, outlines
from dmtoolkit.results.fit import Fit
from dmtoolkit.sampling.driver import Progress
from dmtoolkit.ui import choices
from dmtoolkit.ui.analysis import Analysis, analyse
from dmtoolkit.ui.app import App, Worker
from dmtoolkit.ui.choices import NO_PRIOR
from dmtoolkit.ui.controls import WIDE
from dmtoolkit.ui.data_view import DataView
from dmtoolkit.ui.fit_view import FitView
from dmtoolkit.ui.jobs import Work
from dmtoolkit.ui.model_picker import ModelPicker
from dmtoolkit.ui.notices import Notice
from dmtoolkit.ui.parts.sheet import Sheet
from dmtoolkit.ui.parts.tabs import Tabs
from dmtoolkit.ui.preview import Attempt, Preview, Result, attempt
from dmtoolkit.ui.runner import Runner
from dmtoolkit.ui.scripts import CodeBox
from dmtoolkit.ui.sending import served_document
from dmtoolkit.ui.uploads import Uploads
from dmtoolkit.ui.widgets import WITHOUT_ARROWS, MultiChoice, Watcher
from dmtoolkit.ui.wording import in_terms_of_controls

_UPLOAD, _OWN = "upload", "your data"
_TEMPLATE = """
<div class="title inset">
  <h1>Fit a model</h1>
  <p>Estimate each area's risk from bundled data or your own files, and download the results.</p>
</div>
<div class="beside">
  <div>
    <h2 class="inset">1. Choose the data</h2>
    <div data-part="data"></div>
    <p class="help inset" data-text="where_next"></p>
    <div data-part="covariates"></div>
    <p class="help inset">A covariate is a column, such as deprivation, that may explain part of
      the differences in risk. You need not choose any.</p>
    <h2 class="inset">2. Choose up to three priors</h2>
    <div data-part="priors"></div>
  </div>
  <div>
    <h2 class="inset">3. Check the data, and fit</h2>
    <p class="inset" data-text="hint"></p>
    <div class="toolbar">
      <div data-part="fit"></div><div data-part="seed"></div><div data-part="code_button"></div>
    </div>
    <div class="asking"><div data-part="messages"></div><div data-part="asked"></div></div>
    <div data-part="more"></div>
    <div data-part="views"></div>
  </div>
</div>
"""
_RESULTS = '<p class="inset" data-text="nothing_yet"></p><div data-part="results"></div>'
_HINT = (
    "Press Fit. Then choose a second prior in tab B and fit again, to see which predicts better. "
    "The same seed always gives the same random draws."
)
_UPLOAD_HINT = "Drop your files, check the guessed columns and the messages, and then press Fit."
_WHERE_NEXT = "What was read from your files, and any questions about them, appear in step 3."
_OUTDATED = "The data or the model have changed since this fit. Press Fit to bring it up to date."
_SEE_ABOVE = "The fit could not start. See the message below."


def _titles_with_periods() -> dict[str, str]:
    titles = {name: datasets.describe(name).title for name in datasets.names_with_periods()}
    return {f"{name.replace('_', ' ').title()}: {title}": name for name, title in titles.items()}


class FitApp(App):
    """The Fit app, which takes you from files to a report without writing code.

    Choose a bundled data set or upload your own, fit up to three priors, compare them, and
    download the results with a script that repeats them. End a notebook cell with it.

    Parameters
    ----------
    data : AreaData, optional
        Data of your own, which are offered beside the bundled data sets.

    Attributes
    ----------
    fits : dict of str to Fit
        The latest results by name, for use in later cells of a notebook.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> app = dm.ui.FitApp(dm.datasets.load("north_carolina"))
    >>> app.fits  # empty until you press Fit
    {}
    """

    def __init__(self, data: AreaData | None = None) -> None:
        super().__init__(_TEMPLATE)
        self._own = data
        self.data: AreaData | None = None
        self.fits: dict[str, Fit] = {}
        self.results: FitView | None = None
        self.notice, self._source, self._request = Notice(), "", 0
        self.remarks, self._fit_refusal, self._outdated = Notice(), Notice(), Notice()
        self._said_of_reading: list[str] = []
        self._covariate_refusal = ""
        # The settings when Fit was last pressed, and those of the results that are shown.
        self._asked_of: tuple[object, ...] = ()
        self._fitted_to: tuple[object, ...] = ()
        self._worker = Worker(self, self.notice, "slow")
        options = ({} if data is None else {"Your data": _OWN}) | choices.dataset_titles()
        options |= _titles_with_periods()
        self.dataset = pn.widgets.Select(
            label="Data", options=options | {"Upload your own files…": _UPLOAD}, **WIDE
        )
        self.uploads = Uploads(self._read_uploads)
        self.models = [
            ModelPicker(self, self._mark_outdated, it) for it in ("BYM2", *[NO_PRIOR] * 2)
        ]
        self.covariates = MultiChoice(label="Covariates", placeholder="add a column", **WIDE)
        self.seed = pn.widgets.IntInput(
            label="Seed", value=1, start=0, width=70, margin=(3, 10), stylesheets=[WITHOUT_ARROWS]
        )
        self.runner = Runner(
            self, self._prepare, lambda outcome: self._show_fits(*outcome), self._on_busy
        )
        self.code, self._preview, self._results = CodeBox(), DataView(), Sheet(_RESULTS)
        self._results.write(nothing_yet="Press Fit, and the results appear here.")
        self.tabs = Tabs(
            ("Preview", self._preview.layout), ("Results", self._results), label="View"
        )
        self._messages = (self.remarks, self.runner.remarks, self.notice, self._fit_refusal)
        for notice in self._messages:
            notice.reword = self._for_this_page
        self.layout.put(
            covariates=self.covariates,
            priors=Tabs(*zip(choices.SLOTS, self.models, strict=True), label="Priors"),
            fit=[self.runner, self.runner.notice.pane],
            seed=self.seed,
            code_button=self.code.toggle,
            views=[self.code.pane, self.tabs],
        )
        self._on_dataset(now=True)
        Watcher().watch(self.dataset, self._on_dataset)
        self.covariates.param.watch(lambda _: self._check_covariates(), "value")
        self.seed.param.watch(lambda _: self._mark_outdated(), "value")
        if served_document():
            uploads = self.uploads
            pn.state.on_session_destroyed(lambda context: uploads.discard())

    def _for_this_page(self, message: str) -> str:
        if self.dataset.value != _UPLOAD:  # there are no controls, and the data came from code
            return message
        return in_terms_of_controls(message, self.uploads.options.controls)

    def _on_dataset(self, now: bool = False) -> None:
        name, own = self.dataset.value, self._own
        self._lay_out(has_uploads=name == _UPLOAD)
        if name == _UPLOAD:
            self._preview.show_files(None)
            self._read_uploads()
        elif name == _OWN and own is not None:
            self._load(lambda: own, "...  # your data", now)
        else:
            self._load(lambda: choices.bundled(name), choices.code_for_map(name, 0), now)

    def _lay_out(self, has_uploads: bool) -> None:
        """The controls for uploads go to the browser only once they are wanted."""
        uploads, messages = self.uploads, [notice.pane for notice in self._messages]
        self.layout.write(
            hint=_UPLOAD_HINT if has_uploads else _HINT,
            where_next=_WHERE_NEXT if has_uploads else "",
        )
        if not has_uploads:
            self.layout.put(data=self.dataset, messages=messages, asked=[], more=[])
            return
        messages += [uploads.leaving_out.layout, uploads.cleared.pane, uploads.pointer.pane]
        self.layout.put(
            data=[self.dataset, uploads],
            messages=messages,
            asked=uploads.options.raised,
            more=[uploads.options.more, uploads.options.others],
        )

    def _settings(self) -> tuple[object, ...]:
        models = [model.choice() for model in self.models]
        return self.data, list(self.covariates.value), self.seed.value, models

    def _mark_outdated(self) -> None:
        is_outdated = self.fits and self._fitted_to != self._settings()
        self._outdated.say(_OUTDATED if is_outdated else None, "warning")

    def _forget_data(self) -> int:
        """So that Fit never runs on data that the page no longer shows. Returns a ticket."""
        self.data, self.tabs.active = None, 0
        self.code.set("")
        self.uploads.leaving_out.offer(None)
        self._mark_outdated()
        self._request += 1
        return self._request

    def _read_uploads(self) -> None:
        """Look into the files if they are new; then read them as the controls now say."""
        if self.dataset.value != _UPLOAD:  # a large file may arrive after the user has moved on
            return
        ticket, preview = self._forget_data(), self.uploads.preview

        def show(found: Preview) -> None:
            if ticket == self._request:
                self.uploads.offer(found)
                self._read_uploads()

        try:
            if preview is None:
                self._start(self.uploads.previewer(), show)
            elif preview.refusals:
                self._show_refusal(preview.refusals, preview.remarks)
            else:
                self._load(*self.uploads.reader())
        except InputError as advice:
            self._show_refusal([str(advice)], preview.remarks if preview else [], "note")

    def _load(self, loader: Callable[[], AreaData], source: str, now: bool = False) -> None:
        ticket = self._forget_data()

        def compute() -> AreaData:
            data = loader()
            if can_be_drawn(data):
                outlines(data)
            return data

        def show(outcome: Attempt[AreaData]) -> None:
            if ticket != self._request:
                return
            if outcome.result is None:
                self._show_refusal([outcome.refusal], outcome.remarks)
            else:
                self._show_data(outcome.result, source, outcome.remarks)

        self._start(lambda: attempt(compute), show, now)

    def _start(
        self, compute: Callable[[], Result], show: Callable[[Result], None], now: bool = False
    ) -> None:
        self._preview.wait()
        self._worker.submit(compute, show, now)

    def _show_refusal(self, refusals: list[str], remarks: list[str], kind: str = "error") -> None:
        preview = self.uploads.preview if self.dataset.value == _UPLOAD else None
        self._preview.show_files(preview)
        self.notice.say_each(refusals, kind)
        self._say_of_reading(refusals, remarks)

    def _show_data(self, data: AreaData, source: str, remarks: list[str]) -> None:
        self.data, self._source = data, source
        self.covariates.offer(choices.covariate_columns(data))
        for model in self.models:
            model.offer(data)
        self._preview.show_data(data)
        self.code.set(f"import dmtoolkit as dm\n\ndata = {source}\n")
        self._say_of_reading([], remarks)
        self._check_covariates()

    def _check_covariates(self) -> None:
        """Say now what Fit would say about them."""
        data, covariates = self.data, self.covariates.value
        self._mark_outdated()
        if data is None:
            return
        _, self._covariate_refusal, remarks = attempt(lambda: data.design(covariates))
        self.runner.notice.say(None)
        self._say_of_fitting(self._covariate_refusal, remarks)
        if self.dataset.value == _UPLOAD:
            self.uploads.offer_to_leave_out(data, covariates)

    def _say_of_reading(self, refusals: list[str], remarks: list[str]) -> None:
        if self.dataset.value == _UPLOAD:
            remarks = [*remarks, *self.uploads.advice(self.data)]
        # Those that an option settles come last, next to the options.
        remarks = sorted(remarks, key=lambda it: bool(self.uploads.options.named_in([it])))
        self.remarks.say_each(remarks, "warning")
        self._said_of_reading = [*refusals, *remarks]
        self._say_of_fitting("", [])

    def _say_of_fitting(self, refusal: str, remarks: list[str]) -> None:
        remarks = [it for it in remarks if it not in self._said_of_reading]
        self._fit_refusal.say(refusal, "error")
        self.runner.remarks.say_each(remarks, "warning")
        if self.dataset.value == _UPLOAD:
            self.uploads.answer([*self._said_of_reading, refusal, *remarks])

    def _prepare(self) -> Work[tuple[AreaData, Attempt[Analysis]]]:
        data, source, covariates, seed = (
            self.data,
            self._source,
            self.covariates.value,
            self.seed.value,
        )
        if data is None:
            if self._preview.is_waiting:
                raise InputError("The data are still being read. Press Fit again when they appear.")
            raise InputError("There are no data to fit yet. See the message below.")
        self._asked_of = self._settings()
        readers = {
            f"{slot}: {model.title}": reader
            for slot, model in zip(choices.SLOTS, self.models, strict=True)
            if (reader := model.reader())
        }

        def work(report: Callable[[Progress], None]) -> Analysis:
            priors = {name: make() for name, make in readers.items()}
            return analyse(data, source, priors, covariates, seed or 0, report)

        return lambda report: (data, attempt(lambda: work(report)))

    def _on_busy(self, is_fitting: bool) -> None:
        if self.results is not None:
            self.results.layout.dim(is_fitting)

    def _show_fits(self, data: AreaData, outcome: Attempt[Analysis]) -> None:
        analysis, refusal, remarks = outcome
        # A refusal that an option settles goes beside that option, and any other under the button.
        settled = self.dataset.value == _UPLOAD and self.uploads.options.named_in([refusal])
        settled = settled or refusal == self._covariate_refusal
        if data is self.data:
            self._say_of_fitting(refusal if settled else "", remarks)
        if analysis is None:
            raise InputError(_SEE_ABOVE if settled and data is self.data else refusal)
        if self.results is not None:
            self.results.close()
        self.fits, self.results = analysis.fits, FitView(self, analysis)
        self._fitted_to = self._asked_of
        self._mark_outdated()
        self._results.write(nothing_yet="")
        self._results.put(results=[self._outdated.pane, self.results.layout])
        self.tabs.active = 1
        self.layout.scroll_to("views")
        self.code.set(analysis.script)
