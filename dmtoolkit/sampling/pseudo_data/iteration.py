"""One chain's iterations. Each moves the effects, then θ, and then makes any sweep of the prior's.

The target throughout is the posterior of θ and z:

    exp(point.log_density)  ×  N(z)  ×  exp(effects.excess).

The first factor is θ's posterior under the pseudo-data, and the last puts the true counts back.
"""

import math
from collections.abc import Callable

from numpy.random import Generator

from dmtoolkit.numerics.compiled import inner, kernel
from dmtoolkit.numerics.records import Record, Sealed
from dmtoolkit.numerics.vectors import copy
from dmtoolkit.sampling.corrections import Correction
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.metropolis import Tally, accepts, learn
from dmtoolkit.sampling.proposals import Proposal
from dmtoolkit.sampling.pseudo_data.conditioning import evaluate
from dmtoolkit.sampling.pseudo_data.fresh_draws import Log, fresh, note
from dmtoolkit.sampling.pseudo_data.hamiltonian import rotate
from dmtoolkit.sampling.pseudo_data.recording import Moments, Trace, add_moments, record
from dmtoolkit.sampling.pseudo_data.state import Effects, Model, Point, SetTerms, Work
from dmtoolkit.sampling.pseudo_data.whitening import realise, recentre, whiten
from dmtoolkit.sampling.theta_moves import leap, nudge, walk

OwnMove = Callable[[Sealed, Effects, Counts, Generator], float]  # points to a jump or a sweep


class Schedule(Record):
    """What the iterations of one stretch do."""

    proposal: Proposal
    correction: Correction
    jump_share: float  # of the moves of θ, that are the prior's own jump
    walk_share: float  # of the others, that are walks or nudges
    fresh_share: float  # likewise, that are fresh draws; what remains are leaps
    rounds: int  # in each iteration, of a move of the effects and a move of θ
    theta_every: int  # θ moves in one of this many iterations
    sweeps: bool  # whether each iteration ends with the prior's own sweep
    is_exact: bool  # otherwise z stays at 0, and θ explores the pseudo-data's posterior alone
    restarts: bool  # the pseudo-data have changed, so the point must be worked out afresh
    learning_rate: float  # of the step sizes; 0 once draws are kept
    thin: int


class Tallies(Record):
    rotate: Tally
    walk: Tally
    nudge: Tally
    fresh: Tally
    leap: Tally
    own: Tally


class Chain(Record):
    point: Point  # where it is
    trial: Point  # where it might go
    work: Work
    tallies: Tallies
    moments: Moments
    log: Log


@kernel
def advance(
    set_terms: SetTerms,
    summarise: SetTerms,
    own_move: OwnMove,
    model: Model,
    schedule: Schedule,
    chain: Chain,
    trace: Trace,
    rng: Generator,
    first: int,
    stop: int,
) -> None:
    """Make the iterations from `first` up to `stop`."""
    point = chain.point
    for iteration in range(first, stop):
        if iteration == 0 and schedule.restarts:
            work_out(set_terms, model, point, chain.work)
        for _ in range(schedule.rounds):
            if schedule.is_exact:
                move_effects(model, schedule, chain, rng)
            if len(point.theta) and iteration % schedule.theta_every == 0:
                move_theta(set_terms, summarise, own_move, model, schedule, chain, rng)
        if schedule.sweeps and schedule.is_exact:
            sweep(set_terms, own_move, model, schedule, chain, rng)
        if schedule.learning_rate > 0:
            add_moments(model.actual.counts, point.effects, chain.moments)
        if (iteration + 1) % schedule.thin == 0:
            record(model.actual.design, point, trace, iteration // schedule.thin)


@inner
def work_out(set_terms: SetTerms, model: Model, point: Point, work: Work) -> bool:
    """Find the effects from θ and z. Return whether that θ is possible."""
    if not evaluate(set_terms, model, point, work):
        return False
    if len(point.gaussian.shift):
        recentre(model, point, work)
    realise(model, point, work)
    return True


@inner
def move_effects(model: Model, schedule: Schedule, chain: Chain, rng: Generator) -> None:
    """Move z with θ held. `rotate` gives the target, the proposal and their source."""
    point, backup, tally = chain.point, chain.trial.effects_buffer, chain.tallies.rotate
    copy(point.effects_buffer, backup)
    log_ratio = rotate(model, point, math.exp(tally.log_step), chain.work, rng)
    learn(tally, log_ratio, schedule.learning_rate)
    if not accepts(log_ratio, rng):
        copy(backup, point.effects_buffer)


@inner
def move_theta(
    set_terms: SetTerms,
    summarise: SetTerms,
    own_jump: OwnMove,
    model: Model,
    schedule: Schedule,
    chain: Chain,
    rng: Generator,
) -> None:
    """Move θ with the noise z held, so that the effects follow it.

    Target: θ given z. N(z) is the same before and after, so it cancels from the ratio.

    Proposal: a fresh draw, one of the moves in `theta_moves.py`, or the prior's own jump.

    Source: the joint update of Knorr-Held and Rue (2002), but keeping z where they draw it afresh,
    as in the non-centred samplers of Papaspiliopoulos, Roberts and Sköld (2007).
    """
    point, trial = chain.point, chain.trial
    copy(point.theta, trial.theta)
    copy(point.local, trial.local)
    copy(point.effects.z.whole, trial.effects.z.whole)
    tally, log_ratio = _propose_theta(summarise, own_jump, model, schedule, chain, rng)

    gain = -math.inf
    if work_out(set_terms, model, trial, chain.work):
        gain = trial.log_density - point.log_density
        if schedule.is_exact:
            gain += trial.effects.excess - point.effects.excess
            note(chain.log, point.theta, trial.theta, gain)
    log_ratio += gain

    learn(tally, log_ratio, schedule.learning_rate)
    if accepts(log_ratio, rng):
        copy(trial.buffer, point.buffer)


@inner
def _propose_theta(
    summarise: SetTerms,
    own_jump: OwnMove,
    model: Model,
    schedule: Schedule,
    chain: Chain,
    rng: Generator,
) -> tuple[Tally, float]:
    """Choose a proposal at random, and make it in the trial. Return its tally and its log ratio."""
    trial, tallies, work = chain.trial, chain.tallies, chain.work
    theta, proposal = trial.theta, schedule.proposal
    if rng.random() < schedule.jump_share:
        copy(chain.point.buffer, trial.buffer)  # since a jump may read anything in its state
        return tallies.own, own_jump(trial.move_state, trial.effects, model.counts, rng)
    chance = rng.random()
    if chance < schedule.walk_share:
        if schedule.is_exact and rng.random() < 0.5:
            # Long tails belong to the parameters with hyperpriors, if there are any.
            choices = len(model.hyperpriors.target) or len(theta)
            return tallies.nudge, nudge(proposal, choices, theta, rng)
        return tallies.walk, walk(proposal, math.exp(tallies.walk.log_step), theta, rng)
    if chance > 1 - schedule.fresh_share:
        return tallies.fresh, fresh(
            summarise, model, proposal, schedule.correction, trial, work, rng
        )
    return tallies.leap, leap(proposal, math.exp(tallies.leap.log_step), theta, work.spare, rng)


@inner
def sweep(
    set_terms: SetTerms,
    own_sweep: OwnMove,
    model: Model,
    schedule: Schedule,
    chain: Chain,
    rng: Generator,
) -> None:
    """Let the prior update its local coordinates, and then find the z that gives the new effects.

    Target: the local coordinates, the effects themselves, and any parameters in `Sweep.moves`,
    given the rest of θ.

    Proposal: the prior's whole `Sweep`, which is exact but for the determinant of the precision.
    Only the error in that is left to be accepted or rejected here.

    Source: the surrogate transitions of Liu (2001).
    """
    point, trial = chain.point, chain.trial
    copy(point.buffer, trial.buffer)
    trial.learning_rate = schedule.learning_rate
    log_ratio = own_sweep(trial.move_state, trial.effects, model.counts, rng)

    if evaluate(set_terms, model, trial, chain.work):
        if len(trial.gaussian.direction):
            for s in range(len(trial.effects.x)):
                trial.effects.z.for_x[s] = rng.standard_normal()
        whiten(model, trial, chain.work)
        realise(model, trial, chain.work)
        log_ratio += trial.gaussian.log_normaliser - point.gaussian.log_normaliser
    else:
        log_ratio = -math.inf

    learn(chain.tallies.own, log_ratio, schedule.learning_rate)
    if accepts(log_ratio, rng):
        copy(trial.buffer, point.buffer)
