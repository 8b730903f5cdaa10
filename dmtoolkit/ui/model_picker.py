"""Choosing a prior and its hyperpriors for a fit."""

from collections.abc import Callable
from typing import Any

import panel as pn

from dmtoolkit.areas import AreaData
from dmtoolkit.errors import InputError
from dmtoolkit.priors import Prior
from dmtoolkit.priors.hyperpriors import describe
from dmtoolkit.priors.parsing import parse_value
from dmtoolkit.ui import choices
from dmtoolkit.ui.controls import NO_PRIOR, WIDE

_FOR_SCALES = [
    "stats.halfnorm(scale=0.5)",
    "stats.halfcauchy()",
    "dm.pc(1, 0.01)",
    "dm.flat",
    "dm.on_precision(stats.gamma(0.5, scale=2000))",
    "dm.on_variance(stats.uniform(0, 100))",
]
_FOR_SHARES = ["stats.beta(0.5, 0.5)", "stats.beta(2, 2)"]
_LONGEST = 200


class ModelPicker(pn.viewable.Viewer):
    """A family, and a box for each parameter: a number, a distribution, or blank for default."""

    def __init__(self, first: str = NO_PRIOR) -> None:
        super().__init__()
        self._optional, self._wanted = first == NO_PRIOR, first
        self._families: dict[str, Prior] = {}
        self.boxes: dict[str, pn.widgets.TextInput] = {}
        self.family = pn.widgets.Select(label="Prior", **WIDE)
        self.factor = pn.widgets.Select(label="Factor", visible=False, **WIDE)
        self.published = pn.widgets.Checkbox(
            label="Blank boxes as in its paper", visible=False, **WIDE
        )
        self._column = pn.Column(sizing_mode="stretch_width")
        self.family.param.watch(self._show_boxes, "value")

    def offer(self, data: AreaData) -> None:
        self._families = choices.families(data, for_sliders=False)
        self._families = {
            label: it
            for label, it in self._families.items()
            if data.has_neighbours or not it._needs_neighbours
        }
        options = [NO_PRIOR] * self._optional + list(self._families)
        kept = next((it for it in (self.family.value, self._wanted, "IID") if it in options), None)
        factors = choices.factor_columns(data)
        self.factor.param.update(options=factors, value=next(iter(factors), None))
        self.family.param.update(options=options, value=kept)

    def _show_boxes(self, _event: Any = None) -> None:
        prior = self._families.get(self.family.value)
        self.factor.visible = hasattr(prior, "factor")
        self.published.param.update(visible=bool(prior and prior._published()), value=False)
        self.boxes, rows = {}, []
        for name, parameter in (prior.parameters() if prior else {}).items():
            given = getattr(prior, name)
            default = (
                "uniform" if name == "length" or not parameter.default else parameter.default.code
            )
            self.boxes[name] = box = pn.widgets.TextInput(
                label=f"{parameter.symbol}: a number, or a hyperprior",
                placeholder=default if given is None else describe(given),
                **WIDE,
            )
            examples = _FOR_SCALES if parameter.is_scale else _FOR_SHARES * (parameter.upper == 1)
            rows.append(_with_examples(box, examples) if examples else box)
        self._column.objects = rows

    def reader(self) -> Callable[[], Prior] | None:
        """Reads the widgets now, and returns the parsing, which can be slow, to be called later."""
        prior, published = self._families.get(self.family.value), self.published.value
        if prior is None:
            return None
        texts = {name: (box.value or "").strip() for name, box in self.boxes.items()}
        typed = {name: text for name, text in texts.items() if text}
        factor = {"factor": self.factor.value} if hasattr(prior, "factor") else {}
        if any(len(it) > _LONGEST for it in typed.values()):
            raise InputError(f"A box takes up to {_LONGEST} characters.")

        def make() -> Prior:
            made = prior.replace(**factor, **{name: parse_value(it) for name, it in typed.items()})
            return made.as_published() if published else made

        return make

    def __panel__(self) -> pn.Column:
        return pn.Column(
            self.family, self.factor, self._column, self.published, sizing_mode="stretch_width"
        )


def _with_examples(box: pn.widgets.TextInput, examples: list[str]) -> pn.Row:
    """Not an AutocompleteInput, in which Tab replaces what was typed by the first suggestion."""
    menu = pn.widgets.Select(
        label="e.g.", options=["", *examples], width=36, margin=(3, 10, 3, 0), align="end"
    )

    def fill_in(event: Any) -> None:
        if event.new:
            box.value, menu.value = event.new, ""

    menu.param.watch(fill_in, "value")
    return pn.Row(box, menu, sizing_mode="stretch_width")
