"""Up to three priors side by side, under sliders."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache, partial
from html import escape

import numpy as np
import panel as pn

from dmtoolkit import precompiling
from dmtoolkit.areas import AreaData
from dmtoolkit.areas.lookup import Areas, position_of
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.plots.tiles import is_in_line
from dmtoolkit.priors.base import Prior
from dmtoolkit.priors.portraits import portrait, tcv_curves, with_tcv
from dmtoolkit.priors.time_portraits import (
    USUAL_PERIODS,
    TimePortrait,
    chosen_period,
    over_time,
    periods_of,
    time_portrait,
)
from dmtoolkit.ui import choices, time_choices
from dmtoolkit.ui.app import App, Worker
from dmtoolkit.ui.challenges import CHALLENGES, Challenge
from dmtoolkit.ui.choices import SLOTS
from dmtoolkit.ui.controls import WIDE, PriorControls
from dmtoolkit.ui.dials import Sweep
from dmtoolkit.ui.map_picker import OWN, MapPicker
from dmtoolkit.ui.notices import Notice
from dmtoolkit.ui.parts.sheet import Sheet
from dmtoolkit.ui.parts.tabs import Tabs
from dmtoolkit.ui.presets import PRESETS
from dmtoolkit.ui.prior_maps import SHOWN
from dmtoolkit.ui.priors_view import PriorsView, Shown
from dmtoolkit.ui.scripts import CodeBox, priors_script, time_priors_script
from dmtoolkit.ui.task_box import TaskBox
from dmtoolkit.ui.time_view import Scene, TimeView, tcv_of
from dmtoolkit.ui.widgets import Watcher

_TEMPLATE = """
<div class="title inset">
  <h1>What does a prior assume?</h1>
  <p>A prior says how alike the areas' risks are likely to be, before any cases are counted.</p>
</div>
<div class="menus" data-part="menus"></div>
<div data-part="task"></div>
<div class="beside">
  <div class="follows" data-part="priors"></div>
  <div>
    <div class="menus" data-part="time_menus"></div>
    <div data-part="figures"></div>
    <div class="row inset">
      <button data-action="redraw">New draw</button>
      <button data-action="match">Match TCV</button>
      <span data-part="code_button"></span>
    </div>
    <p class="help inset">New draw gives the priors other random numbers. Match TCV scales the
      standard deviations of B and C until they have A's total conditional variance.</p>
    <div data-part="code"></div>
  </div>
</div>
"""
_NO_PRESET = "(your own)"
_HINT = (
    "Drag a slider, and read the sentence under each figure. To compare priors, choose others in "
    "the tabs B and C."
)
_TIME_HINT = (
    "Drag a slider, and read the sentence under each figure. If a lasting map or a common trend "
    "hides the rest, set “Figures show” to the interaction."
)
_PARTS = {"the whole effect": "whole", "only the interaction": "interaction"}
_SWEEP_POINTS = 25


@lru_cache(maxsize=64)  # a whole class asks for the same few
def _tcv_along(sweep: Sweep, areas: Areas) -> Floats:
    return tcv_curves(sweep.priors(), areas)


class PriorsApp(App):
    """The Priors app, which shows what up to three priors assume, as you move their sliders.

    It draws their correlations, variances, simulated maps and total conditional variance. End a
    notebook cell with it. `explore` opens the same app, and checks the priors first.

    Once the map has periods, it shows space-time priors, with pictures of the areas by the periods.

    Parameters
    ----------
    priors : list of Prior, optional
        Up to three priors to start with. By default, the app's first preset.
    areas : Graph or AreaData, optional
        A map of your own, which is offered beside a line, a grid and the bundled maps.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> app = dm.ui.PriorsApp([dm.Leroux(sigma=1, lam=0.9)], dm.Graph.line(11))
    """

    def __init__(self, priors: Sequence[Prior] = (), areas: Areas | None = None) -> None:
        super().__init__(_TEMPLATE)
        self._seed = self._active = self._attempt = 0
        self._portrait = lru_cache(maxsize=2 * len(SLOTS))(portrait)
        self._time_portrait = lru_cache(maxsize=2 * len(SLOTS))(time_portrait)
        self._sweep: tuple[Sweep, Areas, int] | None = None
        self._watcher = Watcher()
        self._build(areas)
        self._worker = Worker(self, self.notice)
        self._helper = Worker(self, self._button_notice, "slow")
        self._sweeper = Worker(self, Notice(), "slow", only_for=self.view.tcv)
        first = next(iter(PRESETS))
        if priors or areas is not None:
            periods = USUAL_PERIODS * any(it.is_over_time for it in priors)
            name = "line" if areas is None else OWN
            self._set_up(priors or PRESETS[first].priors, name, periods=periods)
            self._hint()
        elif link := self.read_link():
            self._follow_link(link)
        else:
            self._start_with(first)
        # The usual start is quick enough to go with the page. Others would hold up the server.
        self._refresh(now=not (self.read_link() or precompiling.waiting_notice()))

    def _build(self, areas: Areas | None) -> None:
        watch = self._watcher.watch
        self.notice, self._button_notice = Notice(), Notice()
        self.code = CodeBox(lambda: self.layout.scroll_to("code"))
        groups = {
            "Presets": [_NO_PRESET, *(name for name, it in PRESETS.items() if not it.periods)],
            "Space and time": [name for name, it in PRESETS.items() if it.periods],
            "Challenges": list(CHALLENGES),
        }
        self.preset = pn.widgets.Select(label="Preset or challenge", groups=groups, **WIDE)
        self._picker = MapPicker(areas, self._on_map, self._refresh)
        self.map, self.size, self.area = self._picker.map, self._picker.size, self._picker.area
        self.periods, self.period = self._picker.periods, self._picker.period
        self.part = pn.widgets.Select(label="Figures show", options=_PARTS, **WIDE)
        self.on_maps = pn.widgets.Select(label="Maps show", options=list(SHOWN), **WIDE)
        self.task = TaskBox(check=self._check, reveal=self._reveal, another=self._pose_another)
        self.controls = [
            PriorControls(partial(self._on_prior, k), optional=k > 0) for k in range(len(SLOTS))
        ]
        self.tabs = Tabs(*zip(SLOTS, self.controls, strict=True), label="Priors")
        self.view = PriorsView(lambda position: setattr(self.area, "value", position))
        watch(self.preset, self._on_preset)
        watch(self.on_maps, self._refresh)
        watch(self.part, self._refresh)
        watch(self.tabs, lambda: self._on_prior(self.tabs.active, edited=False), "active")
        self.layout.on("redraw", self._redraw)
        self.layout.on("match", self._match)
        self.layout.put(
            task=self.task,
            priors=self.tabs,
            figures=self.notice.pane,
            code_button=self.code.toggle,
            code=[self._button_notice.pane, self.code.pane],
        )

    @property
    def areas(self) -> Areas:
        return self._picker.areas

    @cached_property
    def time_view(self) -> TimeView:
        """The figures for a map with periods."""
        return TimeView(self._on_cell)

    @cached_property
    def _time_sweeper(self) -> Worker:
        return Worker(self, Notice(), "slow", only_for=self.time_view.tcv)

    def _hint(self) -> None:
        self.task.say(_TIME_HINT if self.periods.value else _HINT)

    @property
    def _challenge(self) -> Challenge | None:
        return CHALLENGES.get(self.preset.value)

    def _set_up(
        self, priors: Sequence[Prior | None], map: str, size: int | None = None, periods: int = 0
    ) -> None:
        self._picker.set(map, size, periods)
        for k, controls in enumerate(self.controls):
            prior = priors[k] if k < len(priors) else None
            controls.set(prior and time_choices.suited_to(prior, self.areas), self.areas)
        self._watcher.set(self.tabs, active=0)
        self._active = 0

    def _start_with(self, name: str) -> None:
        """Set up a preset or a challenge."""
        self._watcher.set(self.preset, value=name)
        if challenge := self._challenge:
            self._set_up([challenge.start], challenge.map, challenge.size)
            self.task.pose(challenge.question(self._attempt, self.areas))
        else:
            preset = PRESETS[name]
            self._set_up(preset.priors, preset.map, preset.size, preset.periods)
            self._watcher.set(self.part, value=preset.part)
            self.task.introduce(name)

    def _follow_link(self, link: dict[str, str]) -> None:
        try:
            name, numbers = link.get("map", "line"), ("size", "periods", "seed", "attempt")
            if name not in self.map.values:
                raise InputError("Its map is not one of ours.")
            if not all((link.get(key) or "0").isdecimal() for key in numbers):
                raise InputError("Its size, its periods and its seed must be whole numbers.")
            size, periods, self._seed, self._attempt = (
                int(link.get(key, "")[:9] or 0) for key in numbers
            )
            self._picker.set(name, size, periods)
            self._set_up(self._priors_in(link), name, size, periods)
            if "area" in link:
                self._picker.choose(position_of(self.areas, link["area"]))
            if "period" in link and self.periods.value:
                period = chosen_period(over_time(self.areas), link["period"])
                self._picker.choose(self.area.value, period)
            if link.get("part") in _PARTS.values():
                self._watcher.set(self.part, value=link["part"])
            if link.get("show") in SHOWN:
                self._watcher.set(self.on_maps, value=link["show"])
        except InputError as error:
            self._start_with(next(iter(PRESETS)))
            self.task.say(f"This link can't be followed, so here is the usual start. {error}")
            return
        self._hint()
        if (preset := link.get("preset", "")) in PRESETS:
            self.task.introduce(preset)
        elif preset in CHALLENGES and CHALLENGES[preset].map == name and not self.periods.value:
            self._watcher.set(self.preset, value=preset)
            self.task.pose(CHALLENGES[preset].question(self._attempt, self.areas))

    def _priors_in(self, link: dict[str, str]) -> list[Prior | None]:
        usual = "AR1" if self.periods.value else "ProperCAR"
        codes = [link.get("a", usual), link.get("b") or None, link.get("c") or None]
        return [None if it is None else choices.prior_from_link(it, self.areas) for it in codes]

    def _on_preset(self) -> None:
        if self.preset.value == _NO_PRESET:
            self._hint()
        else:
            self._start_with(self.preset.value)
        self._refresh()

    def _on_map(self) -> None:
        introduced = PRESETS.get(self.task.preset)
        now = self.map.value, bool(self.periods.value)
        if not (introduced and (introduced.map, bool(introduced.periods)) == now):
            self._hint()
        self._watcher.set(self.preset, value=_NO_PRESET)
        with self.notice.catching():
            for controls in self.controls:
                controls.move_to(self.areas)
            self._refresh()

    def _on_prior(self, k: int, edited: bool = True) -> None:
        self._active = k if self.controls[k].prior is not None else 0
        if edited and self._challenge:
            self.task.judge("")
        elif edited:  # the note stays, since it is usually what asked for this move
            self._watcher.set(self.preset, value=_NO_PRESET)
        self._refresh()

    def _on_cell(self, area: int, period: int | None) -> None:
        if area < self.areas.n and (period or 0) < self.periods.value:  # or the map has changed
            self._picker.choose(area, period)
            self._refresh()

    def _redraw(self) -> None:
        self._seed += 1
        self._watcher.set(self.on_maps, value="a draw")
        self._refresh()

    def _state(self) -> tuple[Areas, list[Prior | None]]:
        """For telling whether an answer that was slow to come is still wanted."""
        return self.areas, [controls.prior for controls in self.controls]

    def _match(self) -> None:
        areas, (first, *others) = asked_of = self._state()

        def compute() -> list[Prior | None]:
            if first is None or not any(others):
                raise InputError(
                    "Match TCV scales B and C to A's TCV. Choose a prior under B first."
                )
            return [it and with_tcv(it, areas, first.tcv(areas)) for it in others]

        def show(matched: list[Prior | None]) -> None:
            if asked_of == self._state():
                for controls, prior in zip(self.controls[1:], matched, strict=True):
                    controls.set(prior, areas)
                self._on_prior(self._active)

        self._helper.submit(compute, show)

    def _check(self) -> None:
        challenge, prior = self._challenge, self.controls[0].prior
        asked_of = challenge, self._attempt, self._state()
        if challenge is None or prior is None:
            return

        def show(fault: str) -> None:
            if asked_of == (self._challenge, self._attempt, self._state()):
                self.task.judge(
                    "Not yet." if fault else "Right.", fault or challenge.moral(self._attempt)
                )

        attempt = prior, self._attempt, self.areas, self.area.value
        self._helper.submit(partial(challenge.fault, *attempt), show)

    def _reveal(self) -> None:
        if challenge := self._challenge:
            self.controls[0].set(challenge.answer(self._attempt), self.areas)
            self._watcher.set(self.tabs, active=0)
            self._on_prior(0)
            self.task.judge("The sliders now show the answer.", challenge.moral(self._attempt))

    def _pose_another(self) -> None:
        self._attempt += 1
        self._on_preset()

    def _refresh(self, now: bool = False) -> None:
        menus = [self.preset, self.map, self.size, self.periods, self.area, self.on_maps]
        if not self.periods.value:
            self.layout.put(menus=menus, time_menus=[])
            self._refresh_one_map(now)
            return
        data = over_time(self.areas)
        has_maps = not is_in_line(data.graph)
        self.layout.put(
            menus=menus if has_maps else menus[:-1], time_menus=[self.part, self.period]
        )
        self._refresh_over_time(data, now)

    def _refresh_one_map(self, now: bool) -> None:
        areas, origin, seed, active = self.areas, self.area.value, self._seed, self._active
        priors, on_maps = [it.prior for it in self.controls], self.on_maps.value
        challenge, attempt, dials = self._challenge, self._attempt, self.controls[active].dials
        assert dials is not None
        sweep = dials.sweep(_SWEEP_POINTS if areas.n < 300 else 13)
        position = float(sweep.track.position(dials.value))
        publish = self._publisher()

        def compute() -> tuple[Shown, Floats | tuple[()]]:
            shown = [(it, self._portrait(it, areas, origin, seed)) if it else None for it in priors]
            return shown, challenge.curve(attempt, areas, origin) if challenge else ()

        def show(computed: tuple[Shown, Floats | tuple[()]]) -> None:
            shown, hidden_curve = computed
            self.view.correlation.show_reference(range(len(hidden_curve)), hidden_curve, "hidden")
            self.view.show(areas, shown, active, origin, on_maps)
            self.view.mark_tcv(position)
            self._bring_forward(self.view.layout)
            self._describe({k: (it[0], it[1].in_numbers) for k, it in enumerate(shown) if it})
            publish()

        self._worker.submit(compute, show, now)
        if self._sweep != (sweep, areas, active):
            self._sweep = sweep, areas, active
            self._sweeper.submit(
                partial(_tcv_along, sweep, areas),
                lambda curves: self.view.show_sweep(sweep, active, *curves),
            )

    def _refresh_over_time(self, data: AreaData, now: bool) -> None:
        """TCV takes far longer than the rest, so its figure follows at its own pace."""
        priors = {k: it.prior for k, it in enumerate(self.controls) if it.prior}
        menus = self.area, self.period, self.part, self.on_maps
        scene = Scene(data, self._picker.one_map, *(menu.value for menu in menus))
        where = data, scene.area, scene.period, self._seed, scene.part
        view, active, publish = self.time_view, self._active, self._publisher()
        dials = self.controls[active].dials
        assert dials is not None
        sweep = dials.sweep(13 if data.n < 200 else 7)
        position = float(sweep.track.position(dials.value))

        def compute() -> dict[int, tuple[TimePortrait, str]]:
            return {
                k: (self._time_portrait(it, *where), it.in_numbers(scene.one_map))
                for k, it in priors.items()
            }

        def show(found: dict[int, tuple[TimePortrait, str]]) -> None:
            view.show(scene, {k: (it, found[k][0]) for k, it in priors.items()}, active)
            self._bring_forward(view.layout)
            self._describe({k: (it, found[k][1]) for k, it in priors.items()})
            publish()

        def compute_tcv() -> tuple[dict[int, tuple[Prior, float]], Floats]:
            tcvs = {k: (it, tcv_of(it, data)) for k, it in priors.items()}
            return tcvs, np.array([tcv_of(it, data) for it in sweep.priors()])

        self._worker.submit(compute, show, now)
        self._time_sweeper.submit(
            compute_tcv,
            lambda it: view.show_tcv(it[0], data.observed.size, active, sweep, it[1], position),
        )

    def _bring_forward(self, wanted: Sheet) -> None:
        """The other view is only hidden: a figure that leaves and returns keeps its old axes."""
        _, *views = self.layout.parts_at("figures")
        if wanted not in views:
            views.append(wanted)
        for view in views:
            view.hidden = view is not wanted
        self.layout.put(figures=[self.notice.pane, *views])

    def _describe(self, shown: dict[int, tuple[Prior, str]]) -> None:
        """`shown` has each slot's prior, and what that says of its numbers."""
        for k, controls in enumerate(self.controls):
            self.tabs.write(
                **{f"note{k}": escape(_short_name(shown[k][0]) if k in shown else "add one")}
            )
            if k in shown and shown[k][0] == controls.prior:
                controls.say_in_numbers(shown[k][1])

    def _publisher(self) -> Callable[[], None]:
        """Reads the state now. What it returns puts that in the code and the page's address."""
        named = zip(SLOTS.lower(), self.controls, strict=True)
        chosen = {slot: controls.prior for slot, controls in named if controls.prior}
        name, size, area = self.map.value, self.size.value, self.areas.ids[self.area.value]
        link = {"map": name, "size": size, "area": area, "show": self.on_maps.value}
        link |= {"seed": self._seed} | chosen
        periods, part = self.periods.value, self.part.value
        period = periods_of(self.areas)[self.period.value] if periods else 0
        if periods:
            link |= {"periods": periods, "period": period, "part": part}
        if self._challenge:
            link |= {"preset": self.preset.value, "attempt": self._attempt}
        elif self.task.preset:
            link["preset"] = self.task.preset

        def publish() -> None:
            source = None if name == OWN else choices.code_for_map(name, size)
            given = source, chosen, area, link["seed"]
            if periods:
                self.code.set(lambda: time_priors_script(*given, periods, period, part))
            else:
                self.code.set(lambda: priors_script(*given))
            self.write_link(link)

        return publish


def _short_name(prior: Prior) -> str:
    """For a tab, of which three share a row."""
    if prior.is_over_time:
        return prior.variant_name().replace("Interaction", "kind")
    return type(prior).__name__.replace("Neighbourhood", "")


def explore(prior: Prior | Sequence[Prior] = (), areas: Areas | None = None) -> PriorsApp:
    """Explore up to three priors side by side, with a slider for each parameter.

    The figures show what each prior assumes before any counts are seen: its correlations, its
    variances, maps drawn from it, and its total conditional variance. A space-time prior, such as
    `AR1`, is drawn as pictures of the areas by the periods.

    Parameters
    ----------
    prior : Prior or list of Prior, optional
        One prior, or a list of up to three. You can also choose them in the app.
    areas : Graph or AreaData, optional
        The map. By default, a line of 51 areas. For space-time priors it is given 12 periods (fewer
        if it is large), unless it has its own. A menu changes their number.

    Returns
    -------
    PriorsApp
        End a notebook cell with it, or call its `servable()` in a script for `panel serve`.

    See Also
    --------
    interact : Sliders for a function of your own.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> priors = [dm.ICAR(sigma=1), dm.ProperCAR(sigma=1, rho=0.9)]
    >>> app = dm.explore(priors, dm.Graph.grid(5, 5))
    >>> app = dm.explore(dm.AR1())
    """
    given = list(prior) if isinstance(prior, list | tuple) else [prior]
    priors = [it for it in given if isinstance(it, Prior)]
    if len(given) > len(SLOTS) or len(priors) < len(given):
        raise InputError("dm.explore takes a prior such as dm.BYM2(), or a list of up to three.")
    if len({it.is_over_time for it in priors}) > 1:
        raise InputError(
            "dm.explore compares spatial priors, or space-time priors, but not the two together. "
            "Put the spatial prior inside a space-time one, as in dm.AR1(dm.BYM2(), rho_time=0)."
        )
    shown = choices.toy("line", 51) if areas is None else areas
    for each in priors:
        each.check_areas(
            over_time(shown) if each.is_over_time and isinstance(shown, Areas) else shown
        )
    return PriorsApp(priors, areas)
