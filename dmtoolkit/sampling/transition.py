"""One chain's iterations: a Hamiltonian move of z, then Metropolis moves with z held."""

import math
from collections.abc import Callable

from numpy.random import Generator

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.cholesky import copy, dot
from dmtoolkit.numerics.compiled import inner, kernel
from dmtoolkit.numerics.pattern import Pattern
from dmtoolkit.numerics.records import Record
from dmtoolkit.priors.structure import Inputs, Terms
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.density_tables import look_up
from dmtoolkit.sampling.model import CURVATURE, ETA, SLOPE, SPATIAL, Model, Point, Work
from dmtoolkit.sampling.pseudo_data.conditioning import condition
from dmtoolkit.sampling.pseudo_data.proposals import Proposal, fresh, leap, walk
from dmtoolkit.sampling.pseudo_data.whitening import add_multiple, pull_back, realise, whiten

# The kinds of move. Each has a step size and a tally.
ROTATE, WALK, LEAP, FRESH, OWN, NUDGE, RESTART = range(7)
_TARGET_ACCEPTANCE = (0.8, 0.3, 0.35)
_LEAST_LOG_STEP, _MOST_LOG_STEP = (-3.5, -12.0, -3.5), (0.8, 1.5, 0.0)


class Schedule(Record):
    """What a stretch of iterations does."""

    restart: bool  # the pseudo-data have changed, so work the point out afresh
    exact: bool  # otherwise z stays at 0 and θ explores the Gaussian stand-in alone
    adaptation: float  # how fast step sizes learn; 0 once draws are kept
    walk_share: float  # of the moves of θ
    fresh_share: float
    jump_share: float  # of the iterations, in which the prior's own jump moves θ instead
    rounds: int  # in each iteration, of a move of z and a move of θ
    sweeps: bool  # whether each iteration ends with the prior's own sweep
    thin: int


class Trace(Record):
    """What a chain writes."""

    log_step: Floats  # by kind of move
    tally: Floats  # (kinds, 2): moves tried, and their summed chance of acceptance
    moments: Floats  # (3, n): sums of the likelihood's curvature, of its slope, and of η
    numbers: Floats  # (draws, …): θ, β, level, spatial share, and the prior's values
    eta: Floats  # (draws, n), or no rows
    snapshots: Floats  # (some draws, …): θ, the local coordinates, and η


@kernel
def advance(
    set_terms: Callable[[Inputs, Terms], float],
    own_move: Callable[..., float],
    inputs: Inputs,
    pattern: Pattern,
    model: Model,
    counts: Counts,
    proposal: Proposal,
    schedule: Schedule,
    point: Point,
    trial: Point,
    work: Work,
    trace: Trace,
    rng: Generator,
    first: int,
    stop: int,
) -> None:
    """Run iterations first to stop. The draws don't depend on how a run is cut into calls."""
    theta, log_step = trial.terms.theta, trace.log_step
    for iteration in range(first, stop):
        restart = schedule.restart and iteration == 0
        for move in range(-1 if restart else 0, 2 * schedule.rounds + schedule.sweeps):
            kind = _choose(move, schedule, len(theta), rng)
            if kind < 0:
                continue
            if kind == ROTATE:
                step = math.exp(log_step[ROTATE])
                log_ratio = _rotate(pattern, model, counts, point, trial.buffer, work, step, rng)
                if not _accepts(log_ratio, rng):
                    copy(trial.buffer[: point.field_size], point.buffer)
                _learn(trace, kind, log_ratio, schedule.adaptation)
                continue

            copy(point.terms.theta, theta)
            copy(point.terms.local, trial.terms.local)
            copy(point.field.z, trial.field.z)
            log_ratio, sweeps = 0.0, kind == OWN and schedule.sweeps
            if kind == WALK:
                walk(proposal.walk_root, math.exp(log_step[WALK]), theta, rng)
            elif kind == NUDGE:  # one coordinate, at any scale: this gets out of long flat tails
                k = int(rng.random() * (len(inputs.tables.target) or len(theta)))
                scale = proposal.marginal[1, k] * math.exp(2.5 * rng.random() - 1)
                theta[k] += scale * rng.standard_normal()
            elif kind == OWN:
                if sweeps:
                    copy(point.buffer, trial.buffer)
                log_ratio = own_move(inputs, model, counts, trial, rng)
            elif kind == LEAP:
                log_ratio = leap(proposal, math.exp(log_step[LEAP]), theta, work.rows[0], rng)
            elif kind == FRESH:
                log_ratio = fresh(proposal, theta, work.pool, work.rows[0], rng)

            log_density = 0.0
            for k in range(len(inputs.tables.target)):
                log_density += look_up(inputs.tables, k, theta[k], trial.terms.values)
            log_density += set_terms(inputs, trial.terms)
            if log_density > -math.inf:
                log_density += condition(pattern, model, counts, trial.terms, trial.gaussian, work)
            if math.isfinite(log_density):
                if sweeps:
                    for s in range(len(trial.field.x) if len(trial.gaussian.direction) else 0):
                        trial.field.z[s] = rng.standard_normal()
                    whiten(pattern, model, counts, trial, work.rows)
                excess = realise(
                    pattern, model, counts, trial.terms, trial.gaussian, trial.field, work.rows[0]
                )
                if sweeps:
                    log_ratio += trial.gaussian.log_density[1] - point.gaussian.log_density[1]
                else:
                    log_ratio += log_density - point.gaussian.log_density[0]
                    log_ratio += excess - point.field.excess[0] if schedule.exact else 0.0
            else:
                log_ratio = log_density = -math.inf
            trial.gaussian.log_density[0] = log_density
            if kind == RESTART or _accepts(log_ratio, rng):
                copy(trial.buffer, point.buffer)
            _learn(trace, kind, log_ratio, schedule.adaptation)
        if schedule.adaptation > 0:
            _add_moments(counts, point.field.per_area, trace.moments)
        if (iteration + 1) % schedule.thin == 0:
            _record(model.design, point, trace, iteration // schedule.thin)


@inner
def _choose(move: int, schedule: Schedule, dimension: int, rng: Generator) -> int:
    """The kind of an iteration's move number `move`, or −1 to skip it."""
    if move < 0:
        return RESTART
    if move % 2 == 0:
        return -1 if not schedule.exact else ROTATE if move < 2 * schedule.rounds else OWN
    if dimension == 0:
        return -1
    if rng.random() < schedule.jump_share:
        return OWN
    chance = rng.random()
    if chance < schedule.walk_share:
        return NUDGE if schedule.exact and rng.random() < 0.5 else WALK
    return FRESH if chance > 1 - schedule.fresh_share else LEAP


@inner
def _accepts(log_ratio: float, rng: Generator) -> bool:
    """Metropolis's rule. NaN is a rejection."""
    return rng.random() < math.exp(log_ratio)


@inner
def _learn(trace: Trace, kind: int, log_ratio: float, rate: float) -> None:
    chance = 1.0 if log_ratio > 0 else math.exp(log_ratio) if log_ratio > -50 else 0.0
    trace.tally[kind, 0] += 1
    trace.tally[kind, 1] += chance
    if rate > 0 and kind <= LEAP:
        log_step = trace.log_step[kind] + rate * (chance - _TARGET_ACCEPTANCE[kind])
        trace.log_step[kind] = min(max(log_step, _LEAST_LOG_STEP[kind]), _MOST_LOG_STEP[kind])


@inner
def _rotate(
    pattern: Pattern,
    model: Model,
    counts: Counts,
    point: Point,
    backup: Floats,
    work: Work,
    step: float,
    rng: Generator,
) -> float:
    """A Hamiltonian move in place, whose Gaussian part is an exact rotation of z and momentum.

    A quarter turn would be an independent draw if the pseudo-data were perfect; a little more
    makes up for the moves that are rejected.
    """
    terms, gaussian, field = point.terms, point.gaussian, point.field
    z, momentum, gradient = field.z, work.vectors[0], work.vectors[1]
    copy(point.buffer[: point.field_size], backup)
    for i in range(len(z)):
        momentum[i] = rng.standard_normal()
    turn = (1 + 0.35 * rng.random()) * math.pi / 2
    # Now and then, finer steps free a chain from a steep place that the usual ones can't leave.
    steps = int(turn / step + 1) * (3 if rng.random() < 0.04 else 1)
    energy = 0.5 * (dot(z, z) + dot(momentum, momentum)) - field.excess[0]
    # Half turns at the ends make smaller errors than half kicks would, for fewer gradients.
    for k in range(steps + 1):
        angle = turn / steps if 0 < k < steps else turn / steps / 2
        cosine, sine = math.cos(angle), math.sin(angle)
        for i in range(len(z)):
            position = z[i]
            z[i] = cosine * position + sine * momentum[i]
            momentum[i] = cosine * momentum[i] - sine * position
        realise(pattern, model, counts, terms, gaussian, field, work.rows[0])
        if k < steps:
            pull_back(pattern, model, terms, gaussian, field.per_area[SLOPE], gradient, work.rows)
            add_multiple(turn / steps, gradient, momentum)
    return energy - (0.5 * (dot(z, z) + dot(momentum, momentum)) - field.excess[0])


@inner
def _add_moments(counts: Counts, per_area: Floats, moments: Floats) -> None:
    for i in range(len(counts.weight)):
        eta = per_area[ETA, i]
        moments[0, i] += per_area[CURVATURE, i]
        moments[1, i] += per_area[SLOPE, i] + counts.linear[i] - counts.weight[i] * eta
        moments[2, i] += eta


@inner
def _record(design: Floats, point: Point, trace: Trace, draw: int) -> None:
    terms, beta, row = point.terms, point.field.beta, trace.numbers[draw]
    eta, spatial = point.field.per_area[ETA], point.field.per_area[SPATIAL]
    d, p, n = len(terms.theta), len(beta), len(eta)
    level, total, squares = dot(eta, design[0]), 0.0, 0.0
    for k in range(1, p):
        level -= beta[k] * dot(design[k], design[0])
    for i in range(n):
        ratio = spatial[i] / terms.noise[i]
        total, squares = total + ratio, squares + ratio * ratio
    copy(terms.theta, row)
    copy(beta, row[d:])
    row[d + p] = level / n
    row[d + p + 1] = 1 - 1 / (1 + (squares - total * total / n) / (n - 1))
    copy(terms.values, row[d + p + 2 :])
    if len(trace.eta):
        copy(eta, trace.eta[draw])
    if len(trace.snapshots):
        snapshot = trace.snapshots[draw * len(trace.snapshots) // len(trace.numbers)]
        copy(terms.theta, snapshot)
        copy(terms.local, snapshot[d:])
        copy(eta, snapshot[d + len(terms.local) :])
