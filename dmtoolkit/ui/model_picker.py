"""Choosing a prior and its hyperpriors for a fit."""

from collections.abc import Callable
from html import escape
from typing import NamedTuple

import panel as pn

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.cells import areas_of
from dmtoolkit.errors import InputError
from dmtoolkit.priors import Prior
from dmtoolkit.priors.common.parameters import Parameter
from dmtoolkit.ui import choices, nesting, prior_card
from dmtoolkit.ui.app import App
from dmtoolkit.ui.choices import NO_PRIOR
from dmtoolkit.ui.controls import WIDE
from dmtoolkit.ui.hyperprior_picker import HyperpriorPicker
from dmtoolkit.ui.parts.sheet import Sheet
from dmtoolkit.ui.widgets import Watcher

_TEMPLATE = f"""
<div class="menus" data-part="menus"></div>
<div data-part="over_time"></div>
<div role="status"><p class="note inset" data-text="put_aside"></p></div>
{prior_card.NAME.replace("h2", "h3")}
{prior_card.TEMPLATE}
<p class="help inset" data-text="advice"></p>
<div data-part="parameters"></div>
"""
_ABOUT_HYPERPRIORS = (
    "The fit estimates each parameter below. Its <i>hyperprior</i> says which values you think "
    "likely beforehand. The defaults suit most maps."
)
_PUT_ASIDE = (
    "{} needs neighbours or a risk factor that these data lack, so it has been put aside. It "
    "comes back when they arrive."
)
_NOT_OVER_TIME = (
    "{} can't be the spatial prior of a space-time model on these data, so it has been put aside."
)
_INVITATION = "Choose a further prior here, to fit it too and see which predicts the counts better."


class Choice(NamedTuple):
    """Where a picker's menus and boxes stand."""

    family: str
    factor: str | None
    over_time: str | None  # the space-time model around that family, if the data have periods
    hyperpriors: dict[str, tuple[str, str]]  # for each parameter, its menu's entry and its box


class ModelPicker(pn.viewable.Viewer):
    """A menu of priors, what the chosen one assumes, and a hyperprior for each parameter.

    With periods, a second menu chooses the space-time model that is built around that prior.
    `changed` is called when the user changes any of these.
    """

    def __init__(self, app: App, changed: Callable[[], None], first: str = NO_PRIOR) -> None:
        super().__init__()
        self._app, self._changed = app, changed
        self._optional, self._first = first == NO_PRIOR, first
        self._put_aside: Choice | None = None
        self._families: dict[str, Prior] = {}
        self._models: dict[str, Prior] = {}
        self._parameters: dict[str, Parameter] = {}
        self._spare: list[HyperpriorPicker] = []  # kept, since new ones are slow to reach the page
        self.pickers: dict[str, HyperpriorPicker] = {}
        self.family = pn.widgets.Select(label="Prior", **WIDE)
        self.factor = pn.widgets.Select(label="Risk factor", **WIDE)
        self.over_time = pn.widgets.Select(label="Space-time model around it", **WIDE)
        self._sheet, self._watcher = Sheet(_TEMPLATE), Watcher()
        self._sheet.put(menus=self.family)
        self._watcher.watch(self.family, self._on_family)
        self._watcher.watch(self.factor, changed)
        self._watcher.watch(self.over_time, self._on_model)

    @property
    def boxes(self) -> dict[str, pn.widgets.TextInput]:
        return {name: picker.box for name, picker in self.pickers.items()}

    @property
    def title(self) -> str:
        family = self.family.value
        return f"{self.over_time.value} with {family}" if self._models else family

    def _prior(self) -> Prior | None:
        prior = self._families.get(self.family.value)
        if prior is None or not self._models:
            return prior
        return nesting.around(self._models[self.over_time.value], prior, self._data)

    def offer(self, data: AreaData) -> None:
        """List the priors that suit these data. What was chosen stays, where it still can."""
        self._data, before = data, self.family.value
        self._families, self._models = nesting.spatial_priors(data), nesting.models(data)
        options = choices.menu_of(self._families, self._optional)
        wanted = self._put_aside or self.choice()._replace(family=before or self._first)
        is_offered = wanted.family in options.values()
        usual = self._first if self._first in options.values() else "IID"
        kept = wanted.family if is_offered else usual
        factors = choices.factor_columns(areas_of(data))
        model = wanted.over_time if wanted.over_time in self._models else None
        self._watcher.set(
            self.over_time,
            options=choices.menu_of(self._models, optional=False),
            value=model or next(iter(self._models), None),
        )
        factor = wanted.factor if wanted.factor in factors else next(iter(factors), None)
        self._watcher.set(self.factor, options=factors, value=factor)
        self._watcher.set(self.family, options=options, value=kept)
        self._show(keep_choices=kept == before)
        if is_offered and self._put_aside:
            self._restore(wanted)
        # A table often arrives before its map, and the choice must not be lost in between.
        self._put_aside = None if is_offered else wanted
        reason = _NOT_OVER_TIME if self._models and data.has_neighbours else _PUT_ASIDE
        self._sheet.write(put_aside="" if is_offered else escape(reason.format(wanted.family)))

    def choice(self) -> Choice:
        hyperpriors = {name: (it.menu.value, it.box.value) for name, it in self.pickers.items()}
        return Choice(self.family.value, self.factor.value, self.over_time.value, hyperpriors)

    def _restore(self, choice: Choice) -> None:
        for name, (entry, typed) in choice.hyperpriors.items():
            if name in self.pickers:
                self.pickers[name].restore(entry, typed)

    def _on_family(self) -> None:
        self._put_aside = None
        self._sheet.write(put_aside="")
        self._show()
        self._changed()

    def _on_model(self) -> None:
        chosen = self.choice()
        self._show()
        self._restore(chosen)
        self._changed()

    def _show(self, keep_choices: bool = False) -> None:
        prior, earlier = self._prior(), self.pickers
        before, self._parameters = self._parameters, self._parameters_of(prior)
        self._spare += [
            HyperpriorPicker(self._app, self._changed)
            for _ in list(self._parameters)[len(self._spare) :]
        ]
        self.pickers = dict(zip(self._parameters, self._spare, strict=False))
        for name, parameter in self._parameters.items():
            is_same = keep_choices and name in before and before[name].slider == parameter.slider
            if prior is not None and not (is_same and earlier[name] is self.pickers[name]):
                self.pickers[name].set(prior, name, parameter)
        advice = _ABOUT_HYPERPRIORS if prior else _INVITATION
        self._sheet.write(**prior_card.texts(prior), advice=advice)
        self._sheet.put(
            over_time=self.over_time if prior and self._models else [],
            menus=[self.family, self.factor] if hasattr(prior, "factor") else self.family,
            parameters=[picker.layout for picker in self.pickers.values()],
        )

    def _parameters_of(self, prior: Prior | None) -> dict[str, Parameter]:
        if prior is None:
            return {}
        try:
            return prior.parameters(self._data)
        except InputError:  # the prior doesn't suit the map, as Fit will say
            return prior.parameters()

    def reader(self) -> Callable[[], Prior] | None:
        """Reads the widgets now, and returns the parsing, which can be slow, to be called later."""
        prior = self._prior()
        if prior is None:
            return None
        readers = {name: read for name, it in self.pickers.items() if (read := it.reader())}
        factor = {"factor": self.factor.value} if hasattr(prior, "factor") else {}
        return lambda: prior.replace(**factor, **{name: read() for name, read in readers.items()})

    def __panel__(self) -> Sheet:
        return self._sheet
