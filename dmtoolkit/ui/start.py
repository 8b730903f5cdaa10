"""The first page, which tells the story of disease mapping in three steps."""

from functools import lru_cache, partial
from html import escape

import panel as pn

from dmtoolkit.areas import AreaData
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.inference.approximation import approximate
from dmtoolkit.inference.fitting import fit
from dmtoolkit.plots.curves import middle_of
from dmtoolkit.priors import Prior, ProperCAR
from dmtoolkit.results.fit import Fit
from dmtoolkit.ui import prior_card, readings
from dmtoolkit.ui.app import App, Worker
from dmtoolkit.ui.choices import bundled, dataset_titles
from dmtoolkit.ui.controls import WIDE
from dmtoolkit.ui.dials import Dials
from dmtoolkit.ui.jobs import THREADS_PER_FIT, Work
from dmtoolkit.ui.notices import Notice
from dmtoolkit.ui.parts.curves import CorrelationCurves
from dmtoolkit.ui.parts.sliders import Sliders
from dmtoolkit.ui.runner import Runner
from dmtoolkit.ui.smoothing_view import BeforeAndAfter
from dmtoolkit.ui.widgets import Watcher

_TEMPLATE = f"""
<div class="title inset">
  <h1>Which of these differences are real?</h1>
  <p>Disease mapping tells real differences in risk from chance. Here it is in three steps.</p>
</div>
<div class="steps">
  <section>
    <h2 class="inset">1. Raw rates are noisy</h2>
    <p class="inset">Where few people live, one or two cases can double a rate. So the most
      alarming areas on a raw map are often just the smallest.</p>
    <div data-part="data"></div>
    <div class="inset" data-part="raw"></div>
  </section>
  <section>
    <h2 class="inset">2. A prior says what we assume</h2>
    <p class="inset">Neighbouring areas tend to have similar risks. A <i>prior</i> puts a number on
      that belief. <b>Drag ρ</b> to change how far the likeness reaches.</p>
    <div class="inset" data-part="sliders"></div>
    <div class="inset" data-part="curve"></div>
    {prior_card.NAME.replace("h2", "h3")}
    {prior_card.TEMPLATE}
  </section>
  <section>
    <h2 class="inset">3. Together they give a smoothed map</h2>
    <p class="inset">Each area now borrows evidence from those that it is thought to resemble.
      Lone extremes fade, and patterns that many cases support remain.</p>
    <div class="inset" data-part="smoothed"></div>
    <p class="inset" data-text="next"></p>
    <div data-part="fit"></div>
  </section>
</div>
"""
_CORRELATION = (
    "How alike the prior expects other areas to be to a central one (outlined as you slide), "
    "before it sees any counts. A step goes from an area to a neighbour. Each dot is an area, "
    "and the line is their mean."
)
_NEXT = (
    "This map is a quick approximation, which follows your hand. Press Fit for the exact one, and "
    "for the areas whose risk is probably raised."
)
_SIGMA = " The other number, 0.6, is σ: how much areas may differ. Fit lets the counts choose it."
_MOST_NAMED = 10
_FIRST_PRIOR = ProperCAR(sigma=0.6, rho=0.9)


@lru_cache(maxsize=256)  # the slider has about 120 stops, and a whole class shares them
def _correlation_and_risks(data: AreaData, prior: Prior) -> tuple[Floats, Floats]:
    correlation = prior.correlation(data, data.ids[middle_of(data)])
    return correlation, approximate(data, prior).risks().risk.to_numpy()


class StartApp(App):
    """The Start app, which tells the story of disease mapping in three steps.

    It shows a map of noisy raw ratios, what a `ProperCAR` prior assumes, and the smoothed map that
    the two give together. The last two follow a slider for ρ, the prior's spatial dependence. End a
    notebook cell with it.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> app = dm.ui.StartApp()
    """

    def __init__(self) -> None:
        super().__init__(_TEMPLATE)
        self.dataset = pn.widgets.Select(label="Data", options=dataset_titles(), **WIDE)
        if (linked := self.read_link().get("data")) in self.dataset.values:
            self.dataset.value = linked
        self._dials, self._sliders = Dials(_FIRST_PRIOR, None), Sliders(self._on_slide)
        self._maps = BeforeAndAfter(self._data)
        self.map = self._maps.smoothed
        for card in (self._maps.raw, self.map):  # here the page chooses what is outlined
            card.plot.toolbar.active_tap = None
        self.curves = CorrelationCurves("Correlation", _CORRELATION, height=200)
        self.notice, self.runner = (
            Notice(),
            Runner(self, self._prepare, self._show_fit, self._on_busy),
        )
        self._worker = Worker(self, self.notice)
        self.layout.put(
            data=self.dataset,
            raw=self._maps.raw,
            sliders=self._sliders,
            curve=self.curves,
            smoothed=self.map,
            fit=[self.runner, self.notice.pane, self.runner.notice.pane, self.runner.remarks.pane],
        )
        Watcher().watch(self.dataset, self._on_dataset)
        self._refresh()
        self.rho = self._sliders.by_key["rho"]

    @property
    def _data(self) -> AreaData:
        return bundled(self.dataset.value)

    def _on_slide(self, key: str, value: float) -> None:
        if value < 0:
            raise InputError(f"On this page ρ runs from 0 to just below 1; got {value:g}.")
        self._dials.turn(key, value)
        self._refresh()

    def _on_dataset(self) -> None:
        self.runner.cancel()
        self.runner.remarks.say(None)
        self.write_link({"data": self.dataset.value})
        self._refresh()

    def _refresh(self) -> None:
        data, prior = self._data, self._dials.prior
        self._sliders.show([self._dials.dial("rho")._replace(low=0.0)])
        in_numbers = escape(prior.in_numbers(data) + _SIGMA)
        self.layout.write(**prior_card.texts(prior), in_numbers=in_numbers, next=_NEXT)
        self.runner.notice.say(None)
        origin = middle_of(data)

        def show(computed: tuple[Floats, Floats]) -> None:
            correlation, risks = computed
            steps = data.graph.steps_from(origin)
            self.curves.show_from(0, steps, correlation)
            self.curves.make_room()
            self.curves.retitle(f"Correlation with {readings.name_of(data, origin)}")
            self.curves.read_as(f"Here {readings.correlation(steps, correlation)}")
            self._maps.set_data(data)
            self._maps.show(risks)
            self._maps.source.selected.indices = [origin]

        self._worker.submit(partial(_correlation_and_risks, data, prior), show)

    def _on_busy(self, is_fitting: bool) -> None:
        self.map.stale = is_fitting

    def _prepare(self) -> Work[Fit]:
        data, prior = self._data, self._prior_to_fit()
        return lambda report: fit(data, prior, seed=1, threads=THREADS_PER_FIT, progress=report)

    def _prior_to_fit(self) -> Prior:
        return self._dials.prior.replace(sigma=None)

    def _show_fit(self, result: Fit) -> None:
        if result.data is not self._maps.data or result.prior != self._prior_to_fit():
            self.runner.notice.say("The page changed during that fit. Press Fit to fit it anew.")
            return
        risks = result.risks()
        self._maps.show(risks.risk.to_numpy(), "Smoothed relative risk (exact fit)")
        raised = risks[risks.p_above > 0.95].sort_values("risk", ascending=False)
        self._maps.source.selected.indices = list(map(result.data.ids.index, raised.index))
        names = ", ".join(raised.name[:_MOST_NAMED]) + "…" * (len(raised) > _MOST_NAMED)
        where = f", outlined on the maps: {names}" if len(raised) else ""
        reading = (
            f"The counts put σ at {result.draws['sigma'].mean():.2f}. So which differences are "
            f"real? The risk is at least 95% likely to be raised in {len(raised)} of the "
            f"{len(risks)} areas{where}."
        )
        self.layout.write(next="")
        self.runner.notice.say(reading if result.converged else None)  # or its warning is shown
