"""A prior's menu and sliders, with what it assumes beside them."""

from collections.abc import Callable
from functools import partial
from html import escape

import panel as pn
from param.parameterized import Event

from dmtoolkit.areas.lookup import Areas
from dmtoolkit.errors import InputError
from dmtoolkit.priors import Prior
from dmtoolkit.priors.space_time.nesting import map_of
from dmtoolkit.priors.time_portraits import nested_in
from dmtoolkit.ui import choices, prior_card, time_choices
from dmtoolkit.ui.choices import NO_PRIOR
from dmtoolkit.ui.dials import Dials
from dmtoolkit.ui.parts.sheet import Sheet
from dmtoolkit.ui.parts.sliders import Slider, Sliders
from dmtoolkit.ui.sending import in_one_message

WIDE: dict[str, object] = {"sizing_mode": "stretch_width", "margin": (3, 10)}

_TEMPLATE = f"""
<div class="prior">
  <div class="menus" data-part="menus"></div>
  <div class="menus" data-part="within"></div>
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
    come last, since they leave the correlations alone, unless `scales_first` is set. A space-time
    prior's own sliders come before those of the spatial prior within it.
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
        self.within: dict[str, pn.widgets.Select] = {}  # a space-time prior's, by its arguments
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
        self._areas, self._map, self._families = areas, map_of(areas), choices.families(areas)
        self.dials = None if prior is None else Dials(prior, areas, as_bars=True)
        label = NO_PRIOR if prior is None else prior.variant_name()
        if prior is not None:
            self._families.setdefault(label, prior)
        factor = next(iter(_factors_of(prior).values()), None)
        factors = [] if factor is None else choices.factor_columns(self._map)
        shown = choices.in_menus(str(factor), self._map) if factors else None
        self._quiet = True
        try:
            self.family.param.update(
                options=choices.menu_of(self._families, self._optional), value=label
            )
            self.factor.param.update(options=factors, value=shown)
            within = self._offer_within(prior)
        finally:
            self._quiet = False
        self._show()
        if self.dials is not None and self._scales_first:
            self.dials.key = next(iter(self.sliders))
        self._sheet.write(in_numbers="", refusal="", invitation="" if prior else _INVITATION)
        menus = [self.family]
        if factors:
            (within or menus).append(self.factor)
        self._sheet.put(menus=menus, within=within, sliders=self._sliders)

    def _offer_within(self, prior: Prior | None) -> list[pn.widgets.Select]:
        """A menu for each spatial prior inside this one."""
        nested = {} if prior is None else nested_in(prior)
        self._nestable = time_choices.nestable_families(self._map) if nested else {}
        for argument, chosen in nested.items():
            if argument not in self.within:
                label = prior_card.WITHIN.get(argument, argument)
                self.within[argument] = pn.widgets.Select(label=label, **WIDE)
                self.within[argument].param.watch(partial(self._on_within, argument), "value")
            self._nestable.setdefault(chosen.variant_name(), chosen)
            options = choices.menu_of(self._nestable, optional=False)
            self.within[argument].param.update(options=options, value=chosen.variant_name())
        return [self.within[argument] for argument in nested]

    def say_in_numbers(self, sentence: str) -> None:
        self._sheet.write(in_numbers=escape(sentence))

    def move_to(self, areas: Areas) -> None:
        """Keep the prior on another map, but for what belonged to the old one."""
        prior = self.prior
        if prior is not None:
            move = partial(_moved, old=self._map, new=map_of(areas))
            nested = {argument: move(it) for argument, it in nested_in(prior).items()}
            prior = time_choices.suited_to(
                prior.replace(**nested) if nested else move(prior), areas
            )
        self.set(prior, areas)

    def _on_family(self, event: Event) -> None:
        if not self._quiet:
            old, new = self.prior, self._families.get(event.new)
            if old is not None and new is not None and new.is_over_time:
                new = time_choices.with_settings_of(old, new)
            self._choose(new)

    def _on_within(self, argument: str, event: Event) -> None:
        if not self._quiet and self.prior is not None:
            self._choose(self.prior.replace(**{argument: self._nestable[event.new]}))

    def _on_factor(self, event: Event) -> None:
        if not self._quiet and self.prior is not None:
            self._choose(self.prior.replace(**dict.fromkeys(_factors_of(self.prior), event.new)))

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
        dials.sort(key=lambda dial: dial.is_scale != self._scales_first)
        if self.dials is not None:
            dials.sort(key=lambda dial: "′" in dial.symbol)  # which marks those of the slopes
            dials.sort(key=self.dials.is_of_time, reverse=True)
        self._sliders.show(dials)
        self._sheet.write(**prior_card.texts(self.prior))

    def __panel__(self) -> Sheet:
        return self._sheet


def _factors_of(prior: Prior | None) -> dict[str, str]:
    """The columns that it takes as risk factors, by the names that `replace` has for them."""
    given = {name: getattr(prior, name, None) for name in ("factor", "slope_factor")}
    return {name: column for name, column in given.items() if isinstance(column, str)}


def _moved(prior: Prior, old: Areas, new: Areas) -> Prior:
    """A spatial prior, without what belonged to the old map."""
    prior = prior.for_another_map()
    fresh = choices.families(new).get(prior.variant_name(), prior)
    before, after = prior.parameters(old), prior.parameters(new)
    changes = {name: None for name in before if before[name].slider != after[name].slider}
    changes |= {name: None for name in before if before[name].start != after[name].start}
    factor = getattr(prior, "factor", None)
    if factor is not None and factor not in choices.factor_columns(new):
        changes["factor"] = getattr(fresh, "factor", None)
    return prior.replace(**changes)
