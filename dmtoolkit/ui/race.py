"""The textbook sampler and the default one, on the same model, step for step."""

from typing import NamedTuple

import numpy as np

from dmtoolkit.areas import AreaData
from dmtoolkit.arrays import Floats
from dmtoolkit.inference.watching import WatchedChain, effective_size_of
from dmtoolkit.priors import Prior

MOST_STEPS = 20_000  # after which the figures would be slow to draw, and show nothing new
_FIRST_STEPS = 300  # so that there is something to see after any change of the settings
_SHOWN_STEPS = 600  # of a trace
_POINTS_OF_ESS, _LEAST_STEPS_FOR_ESS = 12, 20


class Settings(NamedTuple):
    data: AreaData
    prior: Prior
    seed: int
    size: float  # of the textbook's proposals, over the size that warm-up chose
    followed: str  # the name of a trace; if there is none such, the first is followed

    def shares_chains_with(self, other: "Settings | None") -> bool:
        """Whether the chains that were warmed up for the other settings will do for these."""
        if other is None:
            return False
        return self.data is other.data and self.prior == other.prior and self.seed == other.seed


class Lane(NamedTuple):
    """All that the page shows of one chain. It shares nothing that a later step changes."""

    step_in_words: str
    present: dict[str, Floats]
    trace: Floats  # the latest part of the one that is followed
    ess: Floats  # after each of `Standing.checkpoints`
    seconds: float
    acceptance: dict[str, float]
    last_tried: dict[str, int]
    last_accepted: dict[str, int]


class Standing(NamedTuple):
    settings: Settings
    steps: int
    last_steps: int  # how many were made since the standing before
    traced: list[str]
    area: int  # whose risk is among those
    checkpoints: list[int]
    lanes: tuple[Lane, Lane]  # the textbook's, and the default's


class _Unwanted(Exception):
    """Ends a warm-up whose chains nobody is waiting for any more."""


class Race:
    """Each request states all the settings, so it doesn't matter if an earlier one was dropped.

    Attributes:
        wanted: the latest settings that were asked for, or None once the visitor has left. The
            page sets this from its own thread, and a warm-up for any other model then stops.
    """

    def __init__(self) -> None:
        self.wanted: Settings | None = None
        self._settings: Settings | None = None
        self._chains: list[WatchedChain] = []
        self._last_steps = 0

    def run(self, settings: Settings, steps: int) -> Standing | None:
        """Make these steps, and say how things stand. None if the warm-up was given up."""
        old, self._settings = self._settings, None  # so that a refusal leaves nothing half made
        is_new = not settings.shares_chains_with(old)
        if is_new:
            try:
                self._chains = self._warm_up(settings)
            except _Unwanted:
                return None
        if is_new or (old is not None and old.size != settings.size):
            self._chains[0].resize_proposals(settings.size)
            for chain in self._chains:
                chain.start_counting()
            steps = max(steps, _FIRST_STEPS)
        if steps := min(steps, MOST_STEPS - self._chains[0].steps):
            self._last_steps = steps
            for chain in self._chains:
                chain.advance(steps)
        self._settings = settings
        return self._standing(settings)

    def _warm_up(self, settings: Settings) -> list[WatchedChain]:
        def stop_if_unwanted(_progress: object) -> None:
            if not settings.shares_chains_with(self.wanted):
                raise _Unwanted

        return [
            WatchedChain(settings.data, settings.prior, sampler, settings.seed, stop_if_unwanted)
            for sampler in ("textbook", "default")
        ]

    def _standing(self, settings: Settings) -> Standing:
        first = self._chains[0]
        traced = [name for name in first.traces if name in self._chains[1].traces]
        followed = settings.followed if settings.followed in traced else traced[0]
        places = np.linspace(_LEAST_STEPS_FOR_ESS, first.steps, _POINTS_OF_ESS)
        checkpoints = places.round().astype(int).tolist()
        variance = max(chain.traces[followed].var() for chain in self._chains)
        textbook, default = (
            Lane(
                chain.step_in_words,
                chain.present,
                chain.traces[followed][-_SHOWN_STEPS:],
                _growth_of_ess(chain.traces[followed], checkpoints, variance),
                chain.seconds,
                chain.acceptance(),
                chain.last_tried,
                chain.last_accepted,
            )
            for chain in self._chains
        )
        return Standing(
            settings._replace(followed=followed),
            first.steps,
            self._last_steps,
            traced,
            first.area,
            checkpoints,
            (textbook, default),
        )


def _growth_of_ess(trace: Floats, checkpoints: list[int], variance: float) -> Floats:
    return np.array([effective_size_of(trace[:steps], variance) for steps in checkpoints])
