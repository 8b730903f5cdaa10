"""The textbook sampler and the default one, on the same model, step for step."""

from typing import NamedTuple

import numpy as np

from dmtoolkit.areas import AreaData
from dmtoolkit.arrays import Floats
from dmtoolkit.inference.watching import WatchedChain
from dmtoolkit.priors import Prior
from dmtoolkit.results.diagnostics import effective_size

MOST_STEPS = 20_000  # after which the figures would be slow to draw, and show nothing new
_FIRST_STEPS = 300  # so that there is something to see after any change of the settings
_SHOWN_STEPS = 600  # of a trace
_POINTS_OF_ESS, _LEAST_STEPS_FOR_ESS = 12, 20
_TOO_NARROW = 0.4  # a share of the posterior's variance, which a sound chain seldom falls below


class Settings(NamedTuple):
    data: AreaData
    prior: Prior
    seed: int
    size: float  # of the textbook's proposals, over the size that warm-up chose
    followed: str  # the name of a trace; if there is none such, the first is followed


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


class Race:
    """Each request states all the settings, so it doesn't matter if an earlier one was dropped."""

    def __init__(self) -> None:
        self._settings: Settings | None = None
        self._chains: list[WatchedChain] = []
        self._last_steps = 0

    def run(self, settings: Settings, steps: int) -> Standing:
        old, self._settings = self._settings, None  # so that a refusal leaves nothing half made
        is_new = old is None or old.data is not settings.data or old[1:3] != settings[1:3]
        if is_new:
            model = settings.data, settings.prior
            self._chains = [
                WatchedChain(*model, "textbook", settings.seed),
                WatchedChain(*model, "default", settings.seed),
            ]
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
                np.array(
                    [_worth(chain.traces[followed][:steps], variance) for steps in checkpoints]
                ),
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


def _worth(trace: Floats, variance: float) -> float:
    """A trace's effective sample size, given the variance of the wider of the two traces.

    A chain can jitter briskly in one corner of the posterior, and its own autocorrelation won't
    show it. But the share of the variance that it has missed stays in the error of its mean.
    """
    if not np.ptp(trace):
        return 1.0
    ess, share_seen = float(effective_size(trace[None, :, None])[0]), trace.var() / variance
    return min(ess, 1 / (1 - share_seen)) if share_seen < _TOO_NARROW else ess
