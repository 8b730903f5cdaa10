"""Real counts under a prior's sliders."""

from functools import lru_cache, partial

import numpy as np
import pandas as pd
import panel as pn

from dmtoolkit.areas import AreaData
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.inference.approximation import approximate
from dmtoolkit.priors import BYM2, Prior
from dmtoolkit.results.links import usual_risk
from dmtoolkit.ui import choices
from dmtoolkit.ui.analysis import Analysis, analyse
from dmtoolkit.ui.app import App, Worker
from dmtoolkit.ui.controls import WIDE, PriorControls
from dmtoolkit.ui.dials import Sweep
from dmtoolkit.ui.fit_view import FitView
from dmtoolkit.ui.jobs import Work
from dmtoolkit.ui.notices import Notice
from dmtoolkit.ui.runner import Runner
from dmtoolkit.ui.scripts import CodeBox, smoothing_script
from dmtoolkit.ui.smoothing_view import SmoothingView
from dmtoolkit.ui.time_choices import check_single_map
from dmtoolkit.ui.widgets import Watcher, checkbox

_TEMPLATE = """
<div class="title inset">
  <h1>How much should a map be smoothed?</h1>
  <p>Smoothing pulls each area's noisy rate towards those of similar areas.</p>
</div>
<p class="note inset"><b>What to look for.</b> Drag σ down, and watch the noise leave the smoothed
  map. Then see which areas hold out longest: they are those with many cases, or with neighbours
  that tell the same story.</p>
<div class="beside">
  <div class="follows" data-part="controls"></div>
  <div>
    <div data-part="figures"></div>
    <h2 class="inset">The full fit</h2>
    <p class="inset">To keep up with your hand, the figures above use a quick approximation. The
      full fit samples the posterior, and gives each risk a credible interval. It can also let the
      counts choose the parameters, as you would in a study.</p>
    <div data-part="fit"></div>
    <div data-part="messages"></div>
    <div class="row inset" data-part="code_button"></div>
    <div data-part="code"></div>
  </div>
</div>
<div data-part="results"></div>
"""
_OWN = "your data"
_SWEEP_POINTS = 13


@lru_cache(maxsize=32)  # a whole class asks for the same few
def _smoothing_along(sweep: Sweep, data: AreaData) -> Floats:
    """Rows of TCV, and of the smoothing that it gives."""
    measures = [approximate(data, prior).smoothing() for prior in sweep.priors()]
    return np.array([[it.tcv, it.sp_of_means] for it in measures]).T


class SmoothingApp(App):
    """The Smoothing app, which smooths real counts as you move a prior's sliders.

    It shows the raw ratios of observed to expected counts beside the map from `approximate`, and
    how far each area has been shrunk. A button runs the full `fit`. End a notebook cell with it.

    Parameters
    ----------
    data : AreaData, optional
        Data of your own, which are offered beside the bundled data sets.
    prior : Prior, optional
        The prior to start with. By default, `BYM2(sigma=0.45, phi=0.7)`.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> app = dm.ui.SmoothingApp(dm.datasets.load("north_carolina"), dm.Leroux(0.5, 0.9))
    """

    def __init__(self, data: AreaData | None = None, prior: Prior | None = None) -> None:
        check_single_map("Smoothing", data, prior)
        super().__init__(_TEMPLATE)
        self._own = data
        self.results: FitView | None = None
        self._sweep: tuple[Sweep, AreaData] | None = None
        options = ({} if data is None else {"Your data": _OWN}) | choices.dataset_titles()
        link = self.read_link()
        name = (
            link["data"] if link.get("data") in options.values() else next(iter(options.values()))
        )
        self.dataset = pn.widgets.Select(label="Data", options=options, value=name, **WIDE)
        self.controls = PriorControls(self._refresh, scales_first=True)
        self.notice, self._link_notice = Notice(), Notice()
        self.code = CodeBox(lambda: self.layout.scroll_to("code"))
        self.estimate = checkbox("Let the fit estimate these parameters")
        self.runner = Runner(self, self._prepare, self._show_fit, self._on_busy, "Fit this prior")
        self.view = SmoothingView(self.data)
        self.map = self.view.maps.smoothed
        self._worker = Worker(self, self.notice)
        self._sweeper = Worker(self, Notice(), "slow", only_for=self.view.curve)
        self.layout.put(
            controls=[self.dataset, self.controls],
            figures=[self._link_notice.pane, self.notice.pane, self.view.layout],
            fit=[self.estimate, self.runner],
            messages=self.runner.notice.pane,
            code_button=self.code.toggle,
            code=self.code.pane,
        )
        self._set_first_prior(prior or BYM2(0.45, 0.7), link.get("prior"))
        self._refresh()
        Watcher().watch(self.dataset, self._on_dataset)

    @property
    def data(self) -> AreaData:
        name = self.dataset.value
        return self._own if name == _OWN and self._own is not None else choices.bundled(name)

    def _set_first_prior(self, prior: Prior, linked: str | None) -> None:
        if linked is not None:
            try:
                prior = choices.prior_from_link(linked, self.data)
            except InputError as error:
                self._link_notice.say(f"The link's prior can't be used. {error}", "warning")
        self.controls.set(prior, self.data)

    def _on_dataset(self) -> None:
        self.runner.cancel()
        self.runner.notice.say(None)
        self._clear_results()
        with self.notice.catching():
            self.controls.move_to(self.data)
            self._refresh()

    def _refresh(self) -> None:
        data, dials, name = self.data, self.controls.dials, self.dataset.value
        assert dials is not None
        prior, sweep, source = dials.prior, dials.sweep(_SWEEP_POINTS), self._code_for_data()
        position = float(sweep.track.position(dials.value))

        def compute() -> tuple[Floats, pd.Series, str]:
            found = approximate(data, prior)
            risks = found.risks().risk.to_numpy() / usual_risk(data)
            return risks, found.smoothing(), prior.in_numbers(data)

        def show(computed: tuple[Floats, pd.Series, str]) -> None:
            risks, measures, in_numbers = computed
            self.view.maps.set_data(data)
            self.view.show(risks, position, measures.tcv, measures.sp_of_means)
            if prior == self.controls.prior:
                self.controls.say_in_numbers(in_numbers)
            self.code.set(lambda: smoothing_script(source, prior))
            self.write_link({"data": name, "prior": prior})

        self._worker.submit(compute, show)
        if self._sweep != (sweep, data):
            self._sweep = sweep, data
            self._sweeper.submit(
                partial(_smoothing_along, sweep, data),
                lambda points: self.view.show_sweep(sweep, *points),
            )

    def _code_for_data(self) -> str:
        name = self.dataset.value
        return "...  # your data" if name == _OWN else choices.code_for_map(name, 0)

    def _clear_results(self) -> None:
        if self.results is not None:
            self.results.close()
        self.results = None
        self.layout.put(results=[])

    def _on_busy(self, is_fitting: bool) -> None:
        if self.results is not None:
            self.results.layout.dim(is_fitting)

    def _prepare(self) -> Work[Analysis]:
        data, prior, source = self.data, self.controls.prior, self._code_for_data()
        assert prior is not None
        if self.estimate.value:
            prior = prior.replace(**dict.fromkeys(prior.parameters()))
        priors = {prior.variant_name(): prior}
        return lambda report: analyse(data, source, priors, [], 1, report)

    def _show_fit(self, analysis: Analysis) -> None:
        self._clear_results()
        self.results = FitView(self, analysis)
        self.layout.put(results=[self.runner.remarks.pane, self.results.layout])
        self.layout.scroll_to("results")
