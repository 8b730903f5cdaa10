"""Up to three priors side by side, under sliders."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from html import escape

import panel as pn

from dmtoolkit import precompiling
from dmtoolkit.areas.lookup import Areas, position_of
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.priors.base import Prior
from dmtoolkit.priors.portraits import portrait, tcv_curves, with_tcv
from dmtoolkit.ui import choices
from dmtoolkit.ui.app import App, Worker
from dmtoolkit.ui.challenges import CHALLENGES, Challenge
from dmtoolkit.ui.choices import SLOTS
from dmtoolkit.ui.controls import WIDE, PriorControls
from dmtoolkit.ui.dials import Sweep
from dmtoolkit.ui.map_picker import OWN, MapPicker
from dmtoolkit.ui.notices import Notice
from dmtoolkit.ui.parts.tabs import Tabs
from dmtoolkit.ui.presets import PRESETS
from dmtoolkit.ui.prior_maps import SHOWN
from dmtoolkit.ui.priors_view import PriorsView, Shown
from dmtoolkit.ui.scripts import CodeBox, priors_script
from dmtoolkit.ui.task_box import TaskBox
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
_SWEEP_POINTS = 25


@lru_cache(maxsize=64)  # a whole class asks for the same few
def _tcv_along(sweep: Sweep, areas: Areas) -> Floats:
    return tcv_curves(sweep.priors(), areas)


class PriorsApp(App):
    """The Priors app, which shows what up to three priors assume, as you move their sliders.

    It draws their correlations, variances, simulated maps and total conditional variance. End a
    notebook cell with it. `explore` opens the same app, and checks the priors first.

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
        self._sweep: tuple[Sweep, Areas, int] | None = None
        self._watcher = Watcher()
        self._build(areas)
        self._worker = Worker(self, self.notice)
        self._helper = Worker(self, self._button_notice, "slow")
        self._sweeper = Worker(self, Notice(), "slow", only_for=self.view.tcv)
        first = next(iter(PRESETS))
        if priors or areas is not None:
            self._set_up(priors or PRESETS[first].priors, "line" if areas is None else OWN)
            self.task.say(_HINT)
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
        groups = {"Presets": [_NO_PRESET, *PRESETS], "Challenges": list(CHALLENGES)}
        self.preset = pn.widgets.Select(label="Preset or challenge", groups=groups, **WIDE)
        self._picker = MapPicker(areas, self._on_map, self._refresh)
        self.map, self.size, self.area = self._picker.map, self._picker.size, self._picker.area
        self.on_maps = pn.widgets.Select(label="Maps show", options=list(SHOWN), **WIDE)
        self.task = TaskBox(check=self._check, reveal=self._reveal, another=self._pose_another)
        self.controls = [
            PriorControls(partial(self._on_prior, k), optional=k > 0) for k in range(len(SLOTS))
        ]
        self.tabs = Tabs(*zip(SLOTS, self.controls, strict=True), label="Priors")
        self.view = PriorsView(lambda position: setattr(self.area, "value", position))
        watch(self.preset, self._on_preset)
        watch(self.on_maps, self._refresh)
        watch(self.tabs, lambda: self._on_prior(self.tabs.active, edited=False), "active")
        self.layout.on("redraw", self._redraw)
        self.layout.on("match", self._match)
        self.layout.put(
            menus=[self.preset, self.map, self.size, self.area, self.on_maps],
            task=self.task,
            priors=self.tabs,
            figures=[self.notice.pane, self.view.layout],
            code_button=self.code.toggle,
            code=[self._button_notice.pane, self.code.pane],
        )

    @property
    def areas(self) -> Areas:
        return self._picker.areas

    @property
    def _challenge(self) -> Challenge | None:
        return CHALLENGES.get(self.preset.value)

    def _set_up(self, priors: Sequence[Prior | None], map: str, size: int | None = None) -> None:
        self._picker.set(map, size)
        for k, controls in enumerate(self.controls):
            controls.set(priors[k] if k < len(priors) else None, self.areas)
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
            self._set_up(preset.priors, preset.map, preset.size)
            self.task.introduce(name)

    def _follow_link(self, link: dict[str, str]) -> None:
        try:
            name, numbers = link.get("map", "line"), ("size", "seed", "attempt")
            if name not in self.map.values:
                raise InputError("Its map is not one of ours.")
            if not all((link.get(key) or "0").isdecimal() for key in numbers):
                raise InputError("Its size and its seed must be whole numbers.")
            size, self._seed, self._attempt = (int(link.get(key, "")[:9] or 0) for key in numbers)
            self._picker.set(name, size)
            self._set_up(self._priors_in(link), name, size)
            if "area" in link:
                self._picker.choose(position_of(self.areas, link["area"]))
            if link.get("show") in SHOWN:
                self._watcher.set(self.on_maps, value=link["show"])
        except InputError as error:
            self._start_with(next(iter(PRESETS)))
            self.task.say(f"This link can't be followed, so here is the usual start. {error}")
            return
        self.task.say(_HINT)
        if (preset := link.get("preset", "")) in PRESETS:
            self.task.introduce(preset)
        elif preset in CHALLENGES and CHALLENGES[preset].map == name:
            self._watcher.set(self.preset, value=preset)
            self.task.pose(CHALLENGES[preset].question(self._attempt, self.areas))

    def _priors_in(self, link: dict[str, str]) -> list[Prior | None]:
        codes = [link.get("a", "ProperCAR"), link.get("b") or None, link.get("c") or None]
        return [None if it is None else choices.prior_from_link(it, self.areas) for it in codes]

    def _on_preset(self) -> None:
        if self.preset.value == _NO_PRESET:
            self.task.say(_HINT)
        else:
            self._start_with(self.preset.value)
        self._refresh()

    def _on_map(self) -> None:
        introduced = PRESETS.get(self.task.preset)
        if not (introduced and introduced.map == self.map.value):
            self.task.say(_HINT)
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
            self._describe(shown)
            publish()

        self._worker.submit(compute, show, now)
        if self._sweep != (sweep, areas, active):
            self._sweep = sweep, areas, active
            self._sweeper.submit(
                partial(_tcv_along, sweep, areas),
                lambda curves: self.view.show_sweep(sweep, active, *curves),
            )

    def _describe(self, shown: Shown) -> None:
        for k, (controls, drawn) in enumerate(zip(self.controls, shown, strict=True)):
            note = type(drawn[0]).__name__.replace("Neighbourhood", "") if drawn else "add one"
            self.tabs.write(**{f"note{k}": escape(note)})
            if drawn and drawn[0] == controls.prior:
                controls.say_in_numbers(drawn[1].in_numbers)

    def _publisher(self) -> Callable[[], None]:
        """Reads the state now. What it returns puts that in the code and the page's address."""
        named = zip(SLOTS.lower(), self.controls, strict=True)
        chosen = {slot: controls.prior for slot, controls in named if controls.prior}
        name, size, area = self.map.value, self.size.value, self.areas.ids[self.area.value]
        link = {"map": name, "size": size, "area": area, "show": self.on_maps.value}
        link |= {"seed": self._seed} | chosen
        if self._challenge:
            link |= {"preset": self.preset.value, "attempt": self._attempt}
        elif self.task.preset:
            link["preset"] = self.task.preset

        def publish() -> None:
            source = None if name == OWN else choices.code_for_map(name, size)
            self.code.set(lambda: priors_script(source, chosen, area, link["seed"]))
            self.write_link(link)

        return publish


def explore(prior: Prior | Sequence[Prior] = (), areas: Areas | None = None) -> PriorsApp:
    """Explore up to three priors side by side, with a slider for each parameter.

    The figures show what each prior assumes before any counts are seen: its correlations, its
    variances, maps drawn from it, and its total conditional variance.

    Parameters
    ----------
    prior : Prior or list of Prior, optional
        One prior, or a list of up to three. You can also choose them in the app.
    areas : Graph or AreaData, optional
        The map. By default, a line of 51 areas.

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
    """
    given = list(prior) if isinstance(prior, list | tuple) else [prior]
    priors = [it for it in given if isinstance(it, Prior)]
    if len(given) > len(SLOTS) or len(priors) < len(given):
        raise InputError("dm.explore takes a prior such as dm.BYM2(), or a list of up to three.")
    for each in priors:
        each.check_areas(choices.toy("line", 51) if areas is None else areas)
    return PriorsApp(priors, areas)
