"""A sampler at work: the textbook's beside ours, a step at a time or playing."""

from functools import partial

import panel as pn

from dmtoolkit.areas import AreaData
from dmtoolkit.errors import InputError
from dmtoolkit.inference.preparation import check_types
from dmtoolkit.priors import BYM, Prior
from dmtoolkit.ui import choices
from dmtoolkit.ui.app import App, Worker
from dmtoolkit.ui.controls import WIDE
from dmtoolkit.ui.dials import Dial
from dmtoolkit.ui.notices import Notice
from dmtoolkit.ui.parts.sliders import Sliders
from dmtoolkit.ui.race import MOST_STEPS, Race, Settings, Standing
from dmtoolkit.ui.sampler_view import SamplerView, label_of
from dmtoolkit.ui.sending import in_one_message, served_document
from dmtoolkit.ui.time_choices import check_single_map
from dmtoolkit.ui.widgets import Watcher

_TEMPLATE = """
<div class="title inset">
  <h1>Where do a fit's draws come from?</h1>
  <p>A sampler walks from one plausible map to the next. Watch two of them do it.</p>
</div>
<p class="note inset"><b>What to look for.</b> Press Play. Both chains explore the same posterior,
  but the textbook sampler creeps, so its draws are worth far less. Then make its proposals much
  smaller, or much larger, and see that neither helps. Choose Partition to watch clusters being
  born and dying, or SMARS to watch a kernel split and merge.</p>
<div class="beside">
  <div class="follows">
    <div data-part="model"></div>
    <div class="row inset spaced">
      <button class="primary" data-action="play"><span data-text="play"></span></button>
      <button data-action="step">One step</button>
      <button data-action="restart">Start again</button>
    </div>
    <div data-part="controls"></div>
    <div class="inset" data-part="slider"></div>
    <p class="help inset">Both chains have already warmed up, which is when a sampler tunes the
      size of its proposals. They make their first 300 steps at once, so that there is something to
      see. <i>Start again</i> runs them with other random numbers.</p>
  </div>
  <div data-part="figures"></div>
</div>
"""
_OWN_DATA, _OWN_PRIOR = "your data", "your prior"
_PACES = {"Slowly: 1 step at a time": 1, "10 steps at a time": 10, "Fast: 100 steps at a time": 100}
_FRAME_MILLISECONDS = 250
_MOST_FRAMES = 480  # two minutes. A notebook can't tell us that the Pause button has been cleared.
_SIZE = Dial(
    "size",
    "size of the textbook's proposals",
    low=0.01,
    high=100.0,
    step=0.01,
    value=1.0,
    help="As a multiple of the size that warm-up chose. Tiny proposals are nearly always accepted, "
    "and get nowhere. Huge ones are nearly always rejected. Moving this starts the traces afresh.",
    opens_near="ratio",
)


class SamplerApp(App):
    """The Sampler app, in which you step or play two chains and watch them mix.

    It puts the plain sampler of `fit(..., sampler="textbook")` beside the default one, with each
    chain's present map, its trace and its effective sample size. A slider changes the size of the
    textbook sampler's proposals. End a notebook cell with it.

    Parameters
    ----------
    data : AreaData, optional
        Data of your own, which are offered beside the bundled data sets. They need a map or
        coordinates.
    prior : Prior, optional
        The prior to start with, which must have a textbook sampler: see `fit`. By default, `BYM()`.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> app = dm.ui.SamplerApp(dm.datasets.load("north_carolina"), dm.ICAR())
    """

    def __init__(self, data: AreaData | None = None, prior: Prior | None = None) -> None:
        check_single_map("Sampler", data, prior)
        super().__init__(_TEMPLATE)
        self._own_data, link = data, self.read_link()
        data_options = ({} if data is None else {"Your data": _OWN_DATA}) | choices.dataset_titles()
        self.dataset = _menu("Data", data_options, link.get("data"))
        check_types(self.data, prior or BYM())
        self._priors = _with_a_textbook_sampler(self.data)
        prior_options = choices.menu_of(self._priors, optional=False)
        if prior is not None and prior not in self._priors.values():
            self._priors[_OWN_PRIOR] = prior
            prior_options = {repr(prior): _OWN_PRIOR} | prior_options
        given = next((name for name, it in self._priors.items() if it == prior), link.get("prior"))
        self.prior = _menu("Prior", prior_options, given if given in self._priors else "BYM")
        self.pace = pn.widgets.Select(label="Speed", options=_PACES, value=10, **WIDE)
        self.followed = pn.widgets.Select(label="Trace", options={"": ""}, **WIDE)
        self._sliders = Sliders(self._on_slide)
        self._sliders.show([_SIZE])
        self.size = self._sliders.by_key["size"]
        self.notice, self.view = Notice(), SamplerView(self.data)
        self.standing: Standing | None = None
        self._race, self._watcher = Race(), Watcher()
        self._worker = Worker(self, self.notice, "chains")
        self._size, self._seed = _SIZE.value, 1
        self._player: pn.io.PeriodicCallback | None = None
        self._frames_played = 0

        self.layout.put(
            model=[self.dataset, self.prior],
            controls=[self.pace, self.followed],
            slider=[self._sliders],
            figures=[self.notice.pane, self.view.layout],
        )
        self.layout.on("play", lambda: self.pause() if self.is_playing else self.play())
        self.layout.on("step", self.step)
        self.layout.on("restart", self._restart)
        self._watcher.watch(self.prior, self._on_prior)
        for menu in (self.dataset, self.followed):
            self._watcher.watch(menu, self._advance)
        if served_document():
            pn.state.on_session_destroyed(lambda context: self._on_leaving())
        self.pause()
        self._advance()

    @property
    def data(self) -> AreaData:
        name = self.dataset.value
        is_own = name == _OWN_DATA and self._own_data is not None
        return self._own_data if is_own else choices.bundled(name)  # type: ignore[return-value]

    @property
    def is_playing(self) -> bool:
        return self._player is not None

    def step(self) -> None:
        """Stop playing, and make one step."""
        self.pause()
        self._advance(1)

    def play(self) -> None:
        """Go on making steps for two minutes, or until `pause` is called."""
        if not self.is_playing:
            self._frames_played = 0
            self._player = pn.state.add_periodic_callback(self._tick, _FRAME_MILLISECONDS)
            self.layout.write(play="Pause")

    def pause(self) -> None:
        """Stop playing."""
        self._stop_player()
        self.layout.write(play="Play")

    def _stop_player(self) -> None:
        if self._player is not None:
            self._player.stop()
        self._player = None

    def _on_leaving(self) -> None:
        self._stop_player()
        self._race.wanted = None

    def _tick(self) -> None:
        if self._worker.is_busy:
            return
        self._frames_played += 1
        with in_one_message():
            was_refused = self.standing is None
            if was_refused or self._frames_played > _MOST_FRAMES:
                self.pause()
            else:
                self._advance(self.pace.value)

    def _on_prior(self) -> None:
        """Follow the new prior's first trace, which for some is the number of clusters."""
        self._watcher.set(self.followed, options={"": ""}, value="")
        self._advance()

    def _restart(self) -> None:
        self._seed += 1
        self._advance()

    def _on_slide(self, _key: str, value: float) -> None:
        if not _SIZE.low <= value <= _SIZE.high:
            raise InputError(f"The size runs from {_SIZE.low:g} to {_SIZE.high:g}; got {value:g}.")
        self._size = value
        self._sliders.show([_SIZE._replace(value=value)])
        self._advance()

    def _advance(self, steps: int = 0) -> None:
        prior = self._priors[self.prior.value]
        settings = Settings(self.data, prior, self._seed, self._size, self.followed.value)
        self.standing, self._race.wanted = None, settings
        self._worker.submit(partial(self._race.run, settings, steps), self._show)

    def _show(self, standing: Standing | None) -> None:
        if standing is None or not standing.settings.shares_chains_with(self._race.wanted):
            return  # another model has been asked for since
        self.standing = standing
        self.view.show(standing)
        options = {label_of(name, standing): name for name in standing.traced}
        if options != self.followed.options:
            self._watcher.set(self.followed, options=options, value=standing.settings.followed)
        self.write_link({"data": self.dataset.value, "prior": self.prior.value})
        if standing.steps >= MOST_STEPS:
            self.pause()
            self.notice.say(f"This page stops at {MOST_STEPS:,} steps. Press Start again for more.")


def _with_a_textbook_sampler(data: AreaData) -> dict[str, Prior]:
    return {
        label: prior
        for label, prior in choices.families(data).items()
        if prior.has_textbook_sampler() and not prior.textbook_refusal()
    }


def _menu(label: str, options: dict[str, str], wanted: str | None) -> pn.widgets.Select:
    value = wanted if wanted in options.values() else next(iter(options.values()))
    return pn.widgets.Select(label=label, options=options, value=value, **WIDE)
