"""The default sampler of the partition prior.

It makes the same kinds of move as the paper, and differs in three ways. A move touches only the
areas that change hands (`clusters.py`). The heights follow their counts (`heights.py`). And σ and
the coefficients move with z held, so that the heights follow those too.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.compiled import hook, inner, kernel
from dmtoolkit.numerics.neighbours import neighbours_of
from dmtoolkit.numerics.records import Record
from dmtoolkit.numerics.vectors import copy
from dmtoolkit.priors.partition.clusters import (
    RANKS,
    Clusters,
    add_centre,
    centre_of,
    find_earliest,
    is_centre,
    keep,
    new_clusters,
    random_rank,
    rank_of,
    remove_centre,
    restore,
    set_centres,
    undo,
)
from dmtoolkit.priors.partition.heights import (
    Heights,
    add_up,
    gain_of_trial,
    height_and_score,
    keep_trial,
    new_heights,
    score_all,
)
from dmtoolkit.priors.partition.sizes import move_decay
from dmtoolkit.priors.partition.stand_ins import (
    StandIns,
    imitate,
    move_anchors,
    new_stand_ins,
    set_means,
    total_error,
)
from dmtoolkit.priors.partition.target import PartitionTarget
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.driver import Draws
from dmtoolkit.sampling.structure import Hook
from dmtoolkit.sampling.sweeps.coefficients import (
    Coefficients,
    new_coefficients,
    propose_along,
    settle_along,
)
from dmtoolkit.sampling.sweeps.moves import Move, Number, decide, new_move, pick, propose, settle
from dmtoolkit.sampling.sweeps.target import Chain, Draw

# The shares of the moves of centres. What is left over renews a height.
_BIRTH = _DEATH = 0.35
_SHIFT, _RERANK = 0.18, 0.08
_MOVES_OF_SIGMA = 3  # in a sweep. They cost little, since the clusters' totals stay the same.
_LEAST_MOVES_IN_A_SWEEP = 100
_BATCHES_IN_A_SWEEP = 20  # at a step size of 1. Warm-up makes them as long as they can be.
_BATCHES_ACCEPTED = 0.6
_SWEEPS = 8  # in an iteration


class _State(Record):
    draw: Draw
    reported: Floats  # k, and then each area's centre
    sigma: Number
    decay: Number
    coefficients: Coefficients
    stand_ins: StandIns
    clusters: Clusters
    heights: Heights
    centres: Integers  # the first k are in use, in no order
    k: Integers  # one entry
    moves_in_a_sweep: int
    birth: Move
    death: Move
    shift: Move
    rerank: Move
    renew: Move
    batch: Move
    claims_before_batch: Integers
    z_before_batch: Floats


class LocalPartitionTarget(PartitionTarget):
    sweeps_per_iteration = _SWEEPS

    @property
    def sweep(self) -> Hook:
        return _sweep

    def new_chain(self, rng: np.random.Generator) -> Chain:
        draw, n = self.new_draw(), self.size
        coefficients = new_coefficients(self.regression, self.counts, draw.coefficients)
        state = _State(
            draw=draw,
            reported=draw.values[len(self.scalars) :],
            sigma=self.new_number("sigma", draw, rng),
            decay=self.new_number("decay", draw, rng),
            coefficients=coefficients,
            stand_ins=new_stand_ins(coefficients.offset),
            clusters=new_clusters(self.graph),
            heights=new_heights(n),
            centres=np.zeros(n, np.int64),
            k=np.zeros(1, np.int64),
            moves_in_a_sweep=max(n, _LEAST_MOVES_IN_A_SWEEP),
            **{name: new_move() for name in ("birth", "death", "shift", "rerank", "renew")},
            batch=new_move(1, wanted=_BATCHES_ACCEPTED),
            claims_before_batch=np.zeros(n, np.int64),
            z_before_batch=np.zeros(n),
        )
        centres = self.first_centres(float(state.decay.value), rng)
        _start(state, centres, rng.integers(RANKS, size=len(centres)))
        moves = {
            "birth": state.birth,
            "death": state.death,
            "shift": state.shift,
            "switch": state.rerank,
            "heights": state.renew,
            "batch of moves": state.batch,
            "coefficients": coefficients.move,
            "sigma": state.sigma.move,
            "decay": state.decay.move,
        }
        return Chain(state, draw, moves)

    def tune(self, chains: Sequence[Chain], draws: Draws) -> None:
        states = [chain.state for chain in chains if isinstance(chain.state, _State)]
        move_anchors([state.stand_ins for state in states], draws["eta"])


@kernel
def _start(state: _State, centres: Integers, ranks: Integers) -> None:
    set_centres(state.clusters, centres, ranks)
    _list_centres(state)


@hook
def _sweep(state: _State, counts: Counts, rng: Generator) -> float:
    imitate(counts, state.stand_ins)
    _move_parameters(state, counts, rng)
    if counts.plain:
        _move_centres(state, state.moves_in_a_sweep, rng)
    else:
        _move_centres_in_batches(state, counts, rng)
    score_all(state.heights, state.centres[: state.k[0]], state.sigma.value**-2)
    _write_eta(state)
    state.reported[0] = state.k[0]
    for area in range(len(state.centres)):
        state.reported[1 + area] = centre_of(state.clusters, area)
    return 0.0


# ---- Moves of the whole map


@inner
def _move_parameters(state: _State, counts: Counts, rng: Generator) -> None:
    """Random walks for the coefficients and σ, with the clusters and their z held."""
    coefficients, sigma = state.coefficients, state.sigma
    present = _follow_offset(state) + _follow_sigma(state, counts)
    for direction in range(len(coefficients.directions)):
        log_ratio = propose_along(coefficients, direction, rng)
        proposed = _follow_offset(state) + _follow_sigma(state, counts)
        if settle_along(coefficients, direction, log_ratio + proposed - present, rng):
            present = proposed
    _follow_offset(state)
    present = _follow_sigma(state, counts)
    if sigma.is_estimated:
        for _ in range(_MOVES_OF_SIGMA):
            log_ratio = propose(sigma, rng)
            proposed = _follow_sigma(state, counts)
            if settle(sigma, log_ratio + proposed - present, rng):
                present = proposed
        _follow_sigma(state, counts)
    move_decay(state.decay, state.k[0], len(state.centres), rng)


@inner
def _follow_offset(state: _State) -> float:
    """Bring the clusters' totals up to date. Returns the log likelihood that no score holds."""
    outside_the_scores = set_means(state.stand_ins, state.coefficients.offset)
    add_up(state.heights, state.clusters, state.stand_ins)
    return outside_the_scores


@inner
def _follow_sigma(state: _State, counts: Counts) -> float:
    """Bring the heights up to date. Returns their scores, with the stand-ins' error put right."""
    total = score_all(state.heights, state.centres[: state.k[0]], state.sigma.value**-2)
    return total if counts.plain else total + _error(state, counts)


@inner
def _error(state: _State, counts: Counts) -> float:
    _write_eta(state)
    return total_error(counts, state.stand_ins, state.draw.eta)


@inner
def _write_eta(state: _State) -> None:
    for area in range(len(state.centres)):
        height = state.heights.height[centre_of(state.clusters, area)]
        state.draw.eta[area] = state.coefficients.offset[area] + height


# ---- Moves of one centre


@inner
def _move_centres_in_batches(state: _State, counts: Counts, rng: Generator) -> None:
    """`stand_ins.py` says why. Each move's kind is drawn afresh, so a batch is reversible."""
    heights, prior = state.heights, state.sigma.value**-2
    length = math.ceil(state.moves_in_a_sweep * state.batch.sizes[0] / _BATCHES_IN_A_SWEEP)
    present = _error(state, counts)
    for _ in range(state.moves_in_a_sweep // length):
        copy(state.clusters.claim, state.claims_before_batch)
        copy(heights.z, state.z_before_batch)
        _move_centres(state, length, rng)
        score_all(heights, state.centres[: state.k[0]], prior)
        proposed = _error(state, counts)
        if decide(state.batch, proposed - present, rng):
            present = proposed
        else:
            restore(state.clusters, state.claims_before_batch)
            copy(state.z_before_batch, heights.z)
            _list_centres(state)
            add_up(heights, state.clusters, state.stand_ins)
            score_all(heights, state.centres[: state.k[0]], prior)


@inner
def _list_centres(state: _State) -> None:
    state.k[0] = 0
    for area in range(len(state.centres)):
        if is_centre(state.clusters, area):
            state.centres[state.k[0]] = area
            state.k[0] += 1


@inner
def _move_centres(state: _State, moves: int, rng: Generator) -> None:
    for _ in range(moves):
        kind = rng.random()
        if kind < _BIRTH:
            _birth(state, rng)
        elif kind < _BIRTH + _DEATH:
            _death(state, rng)
        elif kind < _BIRTH + _DEATH + _SHIFT:
            _shift(state, rng)
        elif kind < _BIRTH + _DEATH + _SHIFT + _RERANK:
            _rerank(state, rng)
        else:
            _renew(state, rng)


@inner
def _birth(state: _State, rng: Generator) -> None:
    """An area that is no centre becomes one, with a random rank and a standard normal z.

    The chances of choosing it, and of choosing it again to die, cancel with the prior's of the
    centres. So only 1 − decay is left beside the scores.

    Source: the reversible jump of Green (1995).
    """
    k, areas = state.k[0], len(state.centres)
    if k == areas:
        return
    area = pick(areas, rng)
    while is_centre(state.clusters, area):
        area = pick(areas, rng)
    state.heights.z[area] = rng.standard_normal()
    add_centre(state.clusters, area, random_rank(rng))
    if _settle_trial(state, state.birth, math.log1p(-state.decay.value), rng):
        state.centres[k] = area
        state.k[0] = k + 1


@inner
def _death(state: _State, rng: Generator) -> None:
    """The reverse of a birth."""
    k = state.k[0]
    if k == 1:
        return
    place = pick(k, rng)
    remove_centre(state.clusters, state.centres[place])
    if _settle_trial(state, state.death, -math.log1p(-state.decay.value), rng):
        state.centres[place] = state.centres[k - 1]
        state.k[0] = k - 1


@inner
def _shift(state: _State, rng: Generator) -> None:
    """A centre moves to one of its neighbours, and takes its rank and its z along."""
    clusters, place = state.clusters, pick(state.k[0], rng)
    centre = state.centres[place]
    ways_there = neighbours_of(clusters.neighbours, centre)
    if not len(ways_there):
        return
    area = np.int64(ways_there[pick(len(ways_there), rng)])
    if is_centre(clusters, area):
        return
    state.heights.z[area] = state.heights.z[centre]
    add_centre(clusters, area, rank_of(clusters, centre))
    remove_centre(clusters, centre)
    ways_back = neighbours_of(clusters.neighbours, area)
    if _settle_trial(state, state.shift, math.log(len(ways_there) / len(ways_back)), rng):
        state.centres[place] = area


@inner
def _rerank(state: _State, rng: Generator) -> None:
    """A centre gets a new rank, and so may win or lose its ties. This does the paper's switch."""
    centre = state.centres[pick(state.k[0], rng)]
    remove_centre(state.clusters, centre)
    add_centre(state.clusters, centre, random_rank(rng))
    _settle_trial(state, state.rerank, 0.0, rng)


@inner
def _renew(state: _State, rng: Generator) -> None:
    """Turn one cluster's z by a random angle towards fresh noise, which keeps it standard normal."""
    heights, centre = state.heights, state.centres[pick(state.k[0], rng)]
    fresh = rng.random()
    z = math.sqrt(1 - fresh) * heights.z[centre] + math.sqrt(fresh) * rng.standard_normal()
    prior = state.sigma.value**-2
    _, score = height_and_score(heights.cases[centre], heights.means[centre], z, prior)
    if decide(state.renew, score - heights.score[centre], rng):
        heights.z[centre], heights.score[centre] = z, score


@inner
def _settle_trial(state: _State, move: Move, log_ratio: float, rng: Generator) -> bool:
    """Keep or undo a change of the clusters. `log_ratio` is all of the ratio but the scores."""
    find_earliest(state.clusters)
    gain = gain_of_trial(state.heights, state.clusters, state.stand_ins, state.sigma.value**-2)
    if decide(move, log_ratio + gain, rng):
        keep_trial(state.heights)
        keep(state.clusters)
        return True
    undo(state.clusters)
    return False
