"""Choosing a prior and its hyperpriors for a fit."""

from collections.abc import Callable

import panel as pn

from dmtoolkit.areas import AreaData
from dmtoolkit.errors import InputError
from dmtoolkit.priors import Prior
from dmtoolkit.priors.parameters import Parameter
from dmtoolkit.ui import choices, prior_card
from dmtoolkit.ui.app import App
from dmtoolkit.ui.controls import NO_PRIOR, WIDE
from dmtoolkit.ui.hyperprior_picker import HyperpriorPicker
from dmtoolkit.ui.parts.sheet import Sheet
from dmtoolkit.ui.widgets import Watcher

_TEMPLATE = f"""
<div class="menus" data-part="menus"></div>
{prior_card.NAME.replace("h2", "h3")}
{prior_card.TEMPLATE}
<p class="help inset" data-text="advice"></p>
<div data-part="parameters"></div>
"""
_ABOUT_HYPERPRIORS = (
    "The fit estimates each parameter below. Its <i>hyperprior</i> says which values you think "
    "likely beforehand. The defaults suit most maps."
)
_INVITATION = "Choose a further prior here, to fit it too and see which predicts the counts better."


class ModelPicker(pn.viewable.Viewer):
    """A menu of priors, what the chosen one assumes, and a hyperprior for each parameter."""

    def __init__(self, app: App, first: str = NO_PRIOR) -> None:
        super().__init__()
        self._app, self._optional, self._wanted = app, first == NO_PRIOR, first
        self._families: dict[str, Prior] = {}
        self._parameters: dict[str, Parameter] = {}
        self._spare: list[HyperpriorPicker] = []  # kept, since new ones are slow to reach the page
        self.pickers: dict[str, HyperpriorPicker] = {}
        self.family = pn.widgets.Select(label="Prior", **WIDE)
        self.factor = pn.widgets.Select(label="Factor", **WIDE)
        self._sheet, self._watcher = Sheet(_TEMPLATE), Watcher()
        self._sheet.put(menus=self.family)
        self._watcher.watch(self.family, self._show)

    @property
    def boxes(self) -> dict[str, pn.widgets.TextInput]:
        return {name: picker.box for name, picker in self.pickers.items()}

    def offer(self, data: AreaData) -> None:
        """List the priors that suit these data. What was chosen stays, where it still can."""
        self._data, before = data, self.family.value
        self._families = {
            label: prior
            for label, prior in choices.families(data).items()
            if data.has_neighbours or not prior._needs_neighbours
        }
        options = [NO_PRIOR] * self._optional + list(self._families)
        kept = next((it for it in (before, self._wanted, "IID") if it in options), None)
        factors = choices.factor_columns(data)
        self.factor.param.update(options=factors, value=next(iter(factors), None))
        self._watcher.set(self.family, options=options, value=kept)
        self._show(keep_choices=kept == before)

    def _show(self, keep_choices: bool = False) -> None:
        prior = self._families.get(self.family.value)
        before, self._parameters = self._parameters, self._parameters_of(prior)
        self._spare += [
            HyperpriorPicker(self._app) for _ in list(self._parameters)[len(self._spare) :]
        ]
        self.pickers = dict(zip(self._parameters, self._spare, strict=False))
        for name, parameter in self._parameters.items():
            is_same = keep_choices and name in before and before[name].slider == parameter.slider
            if prior is not None and not is_same:
                self.pickers[name].set(prior, name, parameter)
        advice = _ABOUT_HYPERPRIORS if prior else _INVITATION
        self._sheet.write(**prior_card.texts(prior), advice=advice)
        self._sheet.put(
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
        prior = self._families.get(self.family.value)
        if prior is None:
            return None
        readers = {name: read for name, it in self.pickers.items() if (read := it.reader())}
        factor = {"factor": self.factor.value} if hasattr(prior, "factor") else {}
        return lambda: prior.replace(**factor, **{name: read() for name, read in readers.items()})

    def __panel__(self) -> Sheet:
        return self._sheet
