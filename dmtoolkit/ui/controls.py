"""A prior's menu and sliders, with what it assumes beside them."""

from collections.abc import Callable
from html import escape

import panel as pn
from param.parameterized import Event

from dmtoolkit.areas.lookup import Areas
from dmtoolkit.errors import InputError
from dmtoolkit.priors import Prior
from dmtoolkit.ui import choices, prior_card
from dmtoolkit.ui.choices import NO_PRIOR
from dmtoolkit.ui.dials import Dials
from dmtoolkit.ui.parts.sheet import Sheet
from dmtoolkit.ui.parts.sliders import Slider, Sliders
from dmtoolkit.ui.sending import in_one_message

WIDE: dict[str, object] = {"sizing_mode": "stretch_width", "margin": (3, 10)}

_TEMPLATE = f"""
<div class="prior">
  <div class="menus" data-part="menus"></div>
  <p class="refusal inset" role="alert" data-text="refusal"></p>
  {prior_card.NAME}
  <p class="help inset" data-text="invitation"></p>
  <div class="sliders inset" data-part="sliders"></div>
  {prior_card.TEMPLATE}
</div>
"""
_INVITATION = "Choose a prior here, and it is drawn in the same figures as the others."


class PriorControls(pn.viewable.Viewer):
    """A choice of family, and a slider for each of its parameters.

    `changed` is called when the user changes anything, but not for `set`. The standard deviations
    come last, since they leave the correlations alone, unless `scales_first` is set.
    """

    def __init__(
        self, changed: Callable[[], None], optional: bool = False, scales_first: bool = False
    ) -> None:
        super().__init__()
        self._changed, self._optional, self._quiet = changed, optional, False
        self._scales_first = scales_first
        self.dials: Dials | None = None
        self.family = pn.widgets.Select(label="Prior", **WIDE)
        self.factor = pn.widgets.Select(label="Risk factor", **WIDE)
        self._sliders, self._sheet = Sliders(self._on_slide), Sheet(_TEMPLATE)
        self.family.param.watch(self._on_family, "value")
        self.factor.param.watch(self._on_factor, "value")

    @property
    def prior(self) -> Prior | None:
        return None if self.dials is None else self.dials.prior

    @property
    def sliders(self) -> dict[str, Slider]:
        return self._sliders.by_key

    def set(self, prior: Prior | None, areas: Areas) -> None:
        self._areas, self._families = areas, choices.families(areas)
        self.dials = None if prior is None else Dials(prior, areas, as_bars=True)
        label = NO_PRIOR if prior is None else prior.variant_name()
        if prior is not None:
            self._families.setdefault(label, prior)
        factor = getattr(prior, "factor", None)
        factors = choices.factor_columns(areas) if isinstance(factor, str) else []
        shown = choices.in_menus(str(factor), areas) if factors else None
        self._quiet = True
        try:
            self.family.param.update(
                options=choices.menu_of(self._families, self._optional), value=label
            )
            self.factor.param.update(options=factors, value=shown)
        finally:
            self._quiet = False
        self._show()
        if self.dials is not None and self._scales_first:
            self.dials.key = next(iter(self.sliders))
        self._sheet.write(in_numbers="", refusal="", invitation="" if prior else _INVITATION)
        menus = [self.family, self.factor] if factors else [self.family]
        self._sheet.put(menus=menus, sliders=self._sliders)

    def say_in_numbers(self, sentence: str) -> None:
        self._sheet.write(in_numbers=escape(sentence))

    def move_to(self, areas: Areas) -> None:
        """Keep the prior on another map, but for what belonged to the old one."""
        prior = self.prior
        if prior is not None:
            prior = prior.for_another_map()
            fresh = choices.families(areas).get(prior.variant_name(), prior)
            before, after = prior.parameters(self._areas), prior.parameters(areas)
            changes = {name: None for name in before if before[name].slider != after[name].slider}
            changes |= {name: None for name in before if before[name].start != after[name].start}
            factor = getattr(prior, "factor", None)
            if factor is not None and factor not in choices.factor_columns(areas):
                changes["factor"] = getattr(fresh, "factor", None)
            prior = prior.replace(**changes)
        self.set(prior, areas)

    def _on_family(self, event: Event) -> None:
        if not self._quiet:
            self._choose(self._families.get(event.new))

    def _on_factor(self, event: Event) -> None:
        if not self._quiet and self.prior is not None:
            self._choose(self.prior.replace(factor=event.new))

    def _choose(self, prior: Prior | None) -> None:
        with in_one_message():
            try:
                self.set(prior, self._areas)
            except InputError as refusal:
                self.set(self.prior, self._areas)  # which puts the menus back
                self._sheet.write(refusal=escape(str(refusal)))
            else:
                self._changed()

    def _on_slide(self, key: str, value: float) -> None:
        assert self.dials is not None
        try:
            self.dials.turn(key, value)
        except InputError as refusal:  # which names the parameter as Python does
            in_python = f"{type(self.prior).__name__}'s {key.partition('[')[0]}"
            symbol = self.dials.dial(key).symbol
            raise InputError(str(refusal).replace(in_python, symbol)) from refusal
        self._show()
        self._changed()

    def _show(self) -> None:
        dials = [] if self.dials is None else self.dials.dials()
        self._sliders.show(sorted(dials, key=lambda dial: dial.is_scale != self._scales_first))
        self._sheet.write(**prior_card.texts(self.prior))

    def __panel__(self) -> Sheet:
        return self._sheet
