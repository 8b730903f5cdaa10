"""The default sampler of the partition prior.

It makes the same kinds of move as the paper, and differs in three ways. A move works only on the
areas that change hands (`clusters.py`). The heights follow their counts (`heights.py`). And σ and
the coefficients move with z held, so that the heights follow those too.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.casts import signed
from dmtoolkit.numerics.compiled import hook, inner, kernel
from dmtoolkit.numerics.neighbours import Neighbours, neighbours_of, pack_neighbours
from dmtoolkit.numerics.records import Record, Variable
from dmtoolkit.priors.partition.clusters import (
    NONE,
    Clusters,
    add_centre,
    clear,
    drop_change,
    free_rank,
    keep_change,
    label_of,
    new_clusters,
    try_change,
)
from dmtoolkit.priors.partition.heights import (
    Heights,
    add_up,
    end_trial,
    gain_of_trial,
    hand_over,
    height_and_score,
    new_heights,
    score_all,
    score_all_without_counts,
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
from dmtoolkit.sampling.counts.likelihood import Counts, log_likelihood
from dmtoolkit.sampling.driver import Draws
from dmtoolkit.sampling.structure import Hook
from dmtoolkit.sampling.sweeps.coefficients import (
    Coefficients,
    log_prior_of,
    new_coefficients,
    propose_along,
    settle_along,
    write_offset,
)
from dmtoolkit.sampling.sweeps.moves import Move, Number, decide, new_move, pick, propose, settle
from dmtoolkit.sampling.sweeps.target import Chain, Draw

# The shares of the moves of centres. What is left over renews a height.
# Births and deaths do nearly all the work. Neither more shifts, nor births that favour the areas
# which are often centres, make k mix any faster.
_BIRTH_OR_DEATH, _SHIFT, _RERANK = 0.95, 0.02, 0.01
_MOVES_OF_SIGMA = 3  # in a sweep. They cost little, since the clusters' totals stay the same.
_MOVES_FOR_AN_AREA, _LEAST_MOVES_IN_A_SWEEP = 2, 20
_BATCHES_IN_A_SWEEP = 20  # at a step size of 1. Warm-up makes them as long as they can be.
_BATCHES_ACCEPTED = 0.6
_SWEEPS = 4  # in an iteration
_FURTHEST_OFFSET = (
    600.0  # beyond which exp() would overflow. `target.py` refuses a σ that needs it.
)


class _State(Record):
    draw: Draw
    reported: Floats  # k, and then each area's centre
    sigma: Number
    decay: Number
    coefficients: Coefficients
    usual_offset: float  # about the map's overall level. Any number would leave the chain exact.
    stand_ins: StandIns
    clusters: Clusters
    heights: Heights
    neighbours: Neighbours
    heading: Variable  # 1 while births are being tried, and −1 for deaths
    moves_in_a_sweep: int
    birth: Move
    death: Move
    shift: Move
    rerank: Move
    renew: Move
    batch: Move
    before_batch: Floats  # a row for each cluster: its centre, its rank and its z


class LocalPartitionTarget(PartitionTarget):
    windows = (25, 35, 40, 50)  # short, since an iteration is long and there is little to tune
    sweeps_per_iteration = _SWEEPS
    step_in_words = "tries twice as many births and deaths of clusters as there are areas"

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
            usual_offset=float(coefficients.offset.mean()),
            stand_ins=new_stand_ins(coefficients.offset),
            clusters=new_clusters(self.graph),
            heights=new_heights(n),
            neighbours=pack_neighbours(self.graph.adjacency),
            heading=1.0,
            moves_in_a_sweep=max(_MOVES_FOR_AN_AREA * n, _LEAST_MOVES_IN_A_SWEEP),
            **{name: new_move() for name in ("birth", "death", "shift", "rerank", "renew")},
            batch=new_move(1, wanted=_BATCHES_ACCEPTED),
            before_batch=np.zeros((n, 3)),
        )
        _start(state.clusters, self.first_centres(float(state.decay.value), rng), rng)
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
def _start(clusters: Clusters, centres: Integers, rng: Generator) -> None:
    for centre in centres:
        add_centre(clusters, centre, free_rank(clusters, rng))


@hook
def _sweep(state: _State, counts: Counts, rng: Generator) -> float:
    imitate(counts, state.stand_ins)
    _move_parameters(state, counts, rng)
    if counts.plain:
        _move_centres(state, state.moves_in_a_sweep, rng)
    else:
        _move_centres_in_batches(state, counts, rng)
    score_all(state.heights, state.clusters, state.sigma.value**-2)
    _write_eta(state)
    clusters = state.clusters
    state.reported[0] = clusters.k[0]
    for area, owner in enumerate(clusters.owner):
        state.reported[1 + area] = clusters.centre[label_of(clusters, owner)]
    return 0.0


# ---- Moves of the whole map


@inner
def _move_parameters(state: _State, counts: Counts, rng: Generator) -> None:
    """Random walks for the coefficients and σ, with the clusters and their z held."""
    coefficients, sigma = state.coefficients, state.sigma
    present = _follow_offset(state, counts) + _follow_sigma(state, counts)
    for direction in range(len(coefficients.directions)):
        log_ratio = propose_along(coefficients, direction, rng)
        proposed = _follow_offset(state, counts) + _follow_sigma(state, counts)
        if settle_along(coefficients, direction, log_ratio + proposed - present, rng):
            present = proposed
    if sigma.is_estimated:
        _stretch(state, counts, present, rng)
    _follow_offset(state, counts)
    present = _follow_sigma(state, counts)
    if sigma.is_estimated:
        for _ in range(_MOVES_OF_SIGMA):
            log_ratio = propose(sigma, rng)
            proposed = _follow_sigma(state, counts)
            if settle(sigma, log_ratio + proposed - present, rng):
                present = proposed
    score_all(state.heights, state.clusters, sigma.value**-2)
    move_decay(state.decay, state.clusters.k[0], len(state.clusters.owner), rng)


@inner
def _stretch(state: _State, counts: Counts, present: float, rng: Generator) -> None:
    """Move σ, and stretch the intercept's distance from its usual place by the same factor.

    With few clusters the intercept is known only to within about σ. So σ can't grow far unless the
    intercept spreads out with it, nor shrink unless it comes back.
    """
    coefficients, sigma, before = state.coefficients, state.sigma, state.sigma.value
    intercept, distance = coefficients.values[0], coefficients.offset.mean() - state.usual_offset
    log_ratio = propose(sigma, rng) - log_prior_of(coefficients) - present
    coefficients.values[0] += distance * (sigma.value / before - 1)
    write_offset(coefficients)
    log_ratio += math.log(sigma.value / before)  # the Jacobian
    log_ratio += log_prior_of(coefficients)
    log_ratio += _follow_offset(state, counts) + _follow_sigma(state, counts)
    if not settle(sigma, log_ratio, rng):
        coefficients.values[0] = intercept
        write_offset(coefficients)


@inner
def _follow_offset(state: _State, counts: Counts) -> float:
    """Bring the clusters' totals up to date. Returns what `_follow_sigma` leaves out."""
    for offset in state.coefficients.offset:
        if not abs(offset) < _FURTHEST_OFFSET:
            return -math.inf
    outside_the_scores = set_means(state.stand_ins, state.coefficients.offset)
    add_up(state.heights, state.clusters, state.stand_ins)
    return outside_the_scores if counts.plain else 0.0


@inner
def _follow_sigma(state: _State, counts: Counts) -> float:
    """Bring the heights up to date. Returns their scores, under the true likelihood."""
    prior = state.sigma.value**-2
    if counts.plain:
        return score_all(state.heights, state.clusters, prior)
    # Not the scores plus the stand-ins' error: for a wild σ both are vast, and their sum is noise.
    total = score_all_without_counts(state.heights, state.clusters, prior)
    _write_eta(state)
    return total + log_likelihood(counts, state.draw.eta)


@inner
def _error(state: _State, counts: Counts) -> float:
    _write_eta(state)
    return total_error(counts, state.stand_ins, state.draw.eta)


@inner
def _write_eta(state: _State) -> None:
    for area, owner in enumerate(state.clusters.owner):
        height = state.heights.height[label_of(state.clusters, owner)]
        state.draw.eta[area] = state.coefficients.offset[area] + height


# ---- Moves of one centre


@inner
def _move_centres_in_batches(state: _State, counts: Counts, rng: Generator) -> None:
    """`stand_ins.py` says why.

    Each move's kind is drawn afresh, so a batch is as likely to be run backwards, with the opposite
    heading. A batch that is rejected therefore turns the heading round.
    """
    clusters, heights, saved = state.clusters, state.heights, state.before_batch
    length = math.ceil(state.moves_in_a_sweep * min(state.batch.sizes[0] / _BATCHES_IN_A_SWEEP, 1))
    present, prior = _error(state, counts), state.sigma.value**-2
    for _ in range(state.moves_in_a_sweep // length):
        k, heading = clusters.k[0], state.heading
        for place, label in enumerate(clusters.labels[:k]):
            saved[place, 0], saved[place, 1] = clusters.centre[label], clusters.rank[label]
            saved[place, 2] = heights.z[label]
        _move_centres(state, length, rng)
        score_all(heights, clusters, prior)
        proposed = _error(state, counts)
        if decide(state.batch, proposed - present, rng):
            present = proposed
            continue
        state.heading = -heading
        clear(clusters)
        for place in range(k):
            add_centre(clusters, int(saved[place, 0]), int(saved[place, 1]))
            heights.z[clusters.labels[place]] = saved[place, 2]
        add_up(heights, clusters, state.stand_ins)
        score_all(heights, clusters, prior)


@inner
def _move_centres(state: _State, moves: int, rng: Generator) -> None:
    for _ in range(moves):
        kind = rng.random()
        if kind < _BIRTH_OR_DEATH:
            # Births go on until one is rejected, and then deaths do, so that k wanders less idly.
            # Source: the non-reversible jumps of Gagnon and Doucet (2021).
            if not (_birth(state, rng) if state.heading > 0 else _death(state, rng)):
                state.heading = -state.heading
        elif kind < _BIRTH_OR_DEATH + _SHIFT:
            _shift(state, rng)
        elif kind < _BIRTH_OR_DEATH + _SHIFT + _RERANK:
            _rerank(state, rng)
        else:
            _renew(state, rng)


@inner
def _birth(state: _State, rng: Generator) -> bool:
    """An area that is no centre becomes one, with a random rank and a standard normal z.

    The chances of choosing it, and of choosing it again to die, cancel with the prior's of the
    centres. So only 1 − decay is left beside the scores.

    Source: the reversible jump of Green (1995).
    """
    clusters = state.clusters
    k, areas = clusters.k[0], len(clusters.owner)
    if k == areas:
        return False
    area = pick(areas, rng)
    while clusters.is_centre[area]:
        area = pick(areas, rng)
    state.heights.z[clusters.labels[k]] = rng.standard_normal()
    log_ratio = math.log1p(-state.decay.value)
    return _change(state, state.birth, k, area, free_rank(clusters, rng), log_ratio, rng)


@inner
def _death(state: _State, rng: Generator) -> bool:
    """The reverse of a birth."""
    k = state.clusters.k[0]
    if k == 1:
        return False
    none, log_ratio = signed(NONE), -math.log1p(-state.decay.value)
    return _change(state, state.death, pick(k, rng), none, none, log_ratio, rng)


@inner
def _shift(state: _State, rng: Generator) -> None:
    """A centre moves to one of its neighbours, and takes its rank and its z along."""
    clusters, place = state.clusters, pick(state.clusters.k[0], rng)
    label = clusters.labels[place]
    ways_there = neighbours_of(state.neighbours, clusters.centre[label])
    if not len(ways_there):
        return
    area = signed(ways_there[pick(len(ways_there), rng)])
    if not clusters.is_centre[area]:
        log_ratio = math.log(len(ways_there) / len(neighbours_of(state.neighbours, area)))
        _change(state, state.shift, place, area, clusters.rank[label], log_ratio, rng)


@inner
def _rerank(state: _State, rng: Generator) -> None:
    """A centre gets a new rank, and so may win or lose its ties. This does the paper's switch."""
    clusters, place = state.clusters, pick(state.clusters.k[0], rng)
    centre = clusters.centre[clusters.labels[place]]
    _change(state, state.rerank, place, centre, free_rank(clusters, rng), 0.0, rng)


@inner
def _renew(state: _State, rng: Generator) -> None:
    """Blend one cluster's z with fresh noise, in a way that keeps it standard normal."""
    heights, label = state.heights, state.clusters.labels[pick(state.clusters.k[0], rng)]
    fresh = rng.random()
    z = math.sqrt(1 - fresh) * heights.z[label] + math.sqrt(fresh) * rng.standard_normal()
    _, score = height_and_score(
        heights.cases[label], heights.means[label], z, state.sigma.value**-2
    )
    if decide(state.renew, score - heights.score[label], rng):
        heights.z[label], heights.score[label] = z, score


@inner
def _change(
    state: _State, move: Move, place: int, centre: int, rank: int, log_ratio: float, rng: Generator
) -> bool:
    """Try a change as `try_change` takes it. `log_ratio` is all of the ratio but the scores."""
    clusters, heights = state.clusters, state.heights
    label, listed = clusters.labels[place], try_change(clusters, place, centre, rank)
    hand_over(heights, clusters, state.stand_ins, label, listed)
    dying = label if centre == NONE else NONE
    gain = gain_of_trial(heights, dying, state.sigma.value**-2)
    is_accepted = decide(move, log_ratio + gain, rng)
    end_trial(heights, is_accepted)
    if is_accepted:
        keep_change(clusters, place, centre, rank)
    else:
        drop_change(clusters, place, centre, rank)
    return is_accepted
