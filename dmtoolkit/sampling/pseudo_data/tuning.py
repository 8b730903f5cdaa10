"""The settings of the engine and of its warm-up, each with its reason.

None of them can make the draws wrong. They decide only how much each second of sampling is worth,
and all but the rates of acceptance were found by trial on the bundled data sets.
"""

from typing import NamedTuple

import numpy as np

from dmtoolkit.sampling.corrections import MOST_COORDINATES
from dmtoolkit.sampling.metropolis import Tally
from dmtoolkit.sampling.pseudo_data.iteration import Tallies
from dmtoolkit.sampling.pseudo_data.target import TermsTarget
from dmtoolkit.sampling.structure import Sweep

# ---- The first stage, in which θ and the pseudo-data find their way without the true counts

SETTLING_ROUNDS = 5  # each is like a step of Newton's method for the pseudo-data
SETTLING_RATE = 0.6  # step sizes learn fast, since they start from a guess
_SETTLING_ITERATIONS = 6  # in a round, to which these are added:
_SETTLING_PER_COORDINATE, _MOST_SETTLING_COORDINATES = 3, 8

START_NOISE = 0.7  # z then starts a little within its typical size, where the pseudo-data fit best
LEAST_WIDTH = 0.02  # of the hyperprior's, so that a θ that has hardly moved still gets a proposal

# ---- The second stage: windows of exact iterations, after each of which everything is refitted

_FIRST_WINDOWS = (120, 240, 600)  # over all chains. Each has a better proposal, so can be longer.
_WINDOWS_WITH_A_CORRECTION = (120, 160, 320)  # for one or two coordinates
_WINDOWS_WITH_A_FULL_SWEEP = (120, 120, 200)  # which has little need of a proposal for θ
_WINDOW_GROWTH = 1.5
_LEAST_WINDOW = 30  # for each chain, however many there are
_POOLED_PER_COORDINATE = 200  # to fit a proposal to more than two coordinates
_SLOWER_WITH_LOCAL = 3  # local coordinates hold θ back, so its draws are worth less
DISCARDED_SHARE = 0.2  # of a window, since its start still remembers the one before

_WALK_SHARES = 0.6, 0.3  # in the first window and later. Walks explore while the mixture is poor.
_MOST_RATE, _LEARNING_IN_A_WINDOW = 0.3, 10  # long windows learn slowly, to end on a steady step

# ---- The mix of moves

JUMP_SHARE = 0.25  # enough to cross between a prior's models, and leaves time to move within them
_ROUNDS_WITH_A_SWEEP = 2  # a sweep costs more than the other moves together

_MANY_COORDINATES = 5  # from here on, a first proposal is too rough for fresh draws
_LARGE_DENSE_FACTOR = 200  # rows
_GOOD_FRESH_ACCEPTANCE = 0.3
_LEAST_WALK_SHARE = 0.04  # fresh draws alone can leave a chain stuck in a tail


class Mix(NamedTuple):
    walk_share: float  # of the usual moves of θ, that are walks or nudges
    fresh_among_rest: float  # the share of the others that are fresh draws, and not leaps


def corrects(target: TermsTarget) -> bool:
    """Whether θ's proposal gets a correction.

    Beside a move of the prior's own, θ's density is not the same from one trial to the next.
    """
    is_short = 0 < len(target.start) <= MOST_COORDINATES
    return target.structure.move is None and (is_short or target.structure.summary is not None)


def has_costly_factor(target: TermsTarget) -> bool:
    pattern = target.model.layout.pattern
    return pattern.dense and pattern.n >= _LARGE_DENSE_FACTOR


def may_correct_finely(target: TermsTarget) -> bool:
    """Only a θ of one or two coordinates has trials enough for so many terms."""
    return has_costly_factor(target) and len(target.start) <= 2


def has_full_sweep(target: TermsTarget) -> bool:
    """Whether the prior has a sweep that moves the whole of θ as well."""
    move, estimated = target.structure.move, {target.scalars[k].name for k in target.tables}
    is_all_scalars = len(target.start) == len(target.tables)
    return (
        isinstance(move, Sweep)
        and bool(move.moves)
        and is_all_scalars
        and estimated <= set(move.moves)
    )


def rounds(target: TermsTarget) -> int:
    has_sweep = isinstance(target.structure.move, Sweep)
    return _ROUNDS_WITH_A_SWEEP if has_sweep and not has_full_sweep(target) else 1


def settling_iterations(coordinates: int) -> int:
    counted = min(coordinates, _MOST_SETTLING_COORDINATES)
    return _SETTLING_ITERATIONS + _SETTLING_PER_COORDINATE * counted


def windows(target: TermsTarget, chains: int) -> list[int]:
    """The iterations of each chain in each window. Chains pool what they learn."""
    coordinates, pooled, wanted = len(target.start), list(_FIRST_WINDOWS), 0
    if has_full_sweep(target):
        pooled = list(_WINDOWS_WITH_A_FULL_SWEEP)
    elif coordinates <= 2:
        pooled = list(_WINDOWS_WITH_A_CORRECTION if corrects(target) else _FIRST_WINDOWS)
    elif not corrects(target):
        wanted = _POOLED_PER_COORDINATE * coordinates
        wanted *= _SLOWER_WITH_LOCAL if target.structure.local else 1
    while sum(pooled) < wanted:
        pooled.append(int(pooled[-1] * _WINDOW_GROWTH))
    return [max(length // chains, _LEAST_WINDOW) for length in pooled]


def learning_rate(window: int) -> float:
    return min(_MOST_RATE, _LEARNING_IN_A_WINDOW / window)


def walk_share(window: int, corrects: bool) -> float:
    """A correction learns most from fresh draws, even from those that are rejected."""
    return _WALK_SHARES[min(window, 1)] * (0.5 if corrects else 1.0)


def theta_every(target: TermsTarget) -> int:
    """With a large dense factor, a move of θ costs as much as ten moves of the effects.

    Corrected proposals give θ several times the effective draws that a fit needs. So half as many
    moves are still plenty, and the user waits little more than half as long. The same goes for a θ
    that a sweep moves too.
    """
    return 2 if (has_costly_factor(target) and corrects(target)) or has_full_sweep(target) else 1


def first_fresh_among_rest(coordinates: int, corrects: bool) -> float:
    """Mostly fresh draws if θ is short, and mostly leaps if it is long; always some of each."""
    return 0.9 if corrects or coordinates < _MANY_COORDINATES else 0.2


def first_leap_log_step(coordinates: int) -> float:
    """The whole way to a fresh draw if θ is short, and half of it if θ is long."""
    return 0.0 if coordinates < _MANY_COORDINATES else -0.7


def choose_mix(fresh_acceptance: float, coordinates: int) -> Mix:
    """Rely on fresh draws if they are often accepted, and otherwise share the work out."""
    if fresh_acceptance > _GOOD_FRESH_ACCEPTANCE:
        return Mix(_LEAST_WALK_SHARE, 1.0)
    return Mix(
        # A walk is worth less the more coordinates it must cross.
        walk_share=float(np.clip(1.6 / max(coordinates, 1), 0.2, 0.5)),
        # Even a rare fresh draw crosses the whole posterior, so they keep a quarter at least.
        fresh_among_rest=float(np.clip(2.5 * fresh_acceptance, 0.25, 1)),
    )


def new_tallies() -> Tallies:
    """With the rate of acceptance that suits each move, and the limits of its step."""
    return Tallies(
        # A rejection costs most in the tails, so nearly all should be accepted.
        # The longest step is the whole turn.
        rotate=Tally(wanted=0.9, least_log_step=-3.5, most_log_step=0.8),
        # A random walk's best rate falls from 0.44 in one dimension to 0.23 in many.
        walk=Tally(wanted=0.3, least_log_step=-12.0, most_log_step=1.5),
        # A leap of 1 is a fresh draw, and can be no longer.
        leap=Tally(wanted=0.35, least_log_step=-3.5, most_log_step=0.0),
        nudge=Tally(),
        fresh=Tally(),
        own=Tally(),
    )
