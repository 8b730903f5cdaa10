"""The partition paper's own sampler, written to be read.

The state is a list of centres, and a height for each. Every move of a centre proposes another list,
works out afresh which cluster each area is in, and compares the two likelihoods.

Source: Knorr-Held and Raßer (2000), whose moves are reversible jumps (Green, 1995).
"""

import math

from numpy.random import Generator

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.casts import signed
from dmtoolkit.numerics.compiled import hook, inner
from dmtoolkit.numerics.neighbours import Neighbours, neighbours_of
from dmtoolkit.numerics.records import Record, Variable
from dmtoolkit.numerics.vectors import copy, dot, fill
from dmtoolkit.priors.common.gammas import draw_log_gamma, log_density
from dmtoolkit.priors.partition.sizes import move_decay
from dmtoolkit.sampling.counts.likelihood import Counts, log_likelihood, log_likelihood_of
from dmtoolkit.sampling.sweeps.coefficients import (
    Coefficients,
    propose_along,
    settle_along,
)
from dmtoolkit.sampling.sweeps.moves import Move, Number, decide, pick, propose, settle
from dmtoolkit.sampling.sweeps.target import Draw


class Partitioning(Record):
    """A list of centres with their heights, and what follows from them."""

    k: Integers  # one entry: the length of the list
    centres: Integers
    heights: Floats
    cluster: Integers  # for each area, the place of its centre in the list
    eta: Floats


class State(Record):
    draw: Draw
    reported: Floats  # k, and then each area's centre
    neighbours: Neighbours
    sigma: Number
    decay: Number
    coefficients: Coefficients
    present: Partitioning
    trial: Partitioning
    log_likelihood: Variable  # of `present`
    queue: Integers
    gains: Floats  # for each cluster, while the heights move
    birth: Move
    death: Move
    shift: Move
    switch: Move
    heights: Move
    spread: Move  # its one size widens the proposals of heights, for those who want to try that
    moves_in_a_sweep: Variable


@hook
def sweep(state: State, counts: Counts, rng: Generator) -> float:
    """Some moves, each of a kind that is drawn with the paper's chances."""
    assign(state, state.present)
    state.log_likelihood = evaluate(state, state.present, counts)
    for _ in range(int(state.moves_in_a_sweep)):
        kind = rng.random()
        _copy(state.present, state.trial)
        if kind < 0.4:
            birth(state, counts, rng)
        elif kind < 0.8:
            death(state, counts, rng)
        elif kind < 0.85:
            shift(state, counts, rng)
        elif kind < 0.9:
            switch(state, counts, rng)
        elif kind < 0.95:
            move_heights(state, counts, rng)
        else:
            move_parameters(state, counts, rng)
    _report(state)
    return 0.0


@inner
def assign(state: State, partition: Partitioning) -> None:
    """Put each area in the cluster of its nearest centre, by spreading out from all at once.

    The centres enter the queue in the order of the list, so the earliest wins any tie.
    """
    cluster, queue, reached = partition.cluster, state.queue, partition.k[0]
    fill(cluster, -1)
    for place in range(reached):
        queue[place] = partition.centres[place]
        cluster[queue[place]] = place
    searched = 0
    while searched < reached:
        for neighbour in neighbours_of(state.neighbours, queue[searched]):
            if cluster[neighbour] < 0:
                cluster[neighbour] = cluster[queue[searched]]
                queue[reached] = neighbour
                reached += 1
        searched += 1
    for area in range(len(cluster)):
        cluster[area] = max(cluster[area], 0)  # an area that no centre can reach joins the first


@inner
def evaluate(state: State, partition: Partitioning, counts: Counts) -> float:
    """Work out each area's η, and return the log likelihood."""
    for area in range(len(partition.eta)):
        height = partition.heights[partition.cluster[area]]
        partition.eta[area] = state.coefficients.offset[area] + height
    return log_likelihood(counts, partition.eta)


@inner
def birth(state: State, counts: Counts, rng: Generator) -> None:
    """A new centre goes in at a random place in the list, with a height that suits its counts."""
    trial, k = state.trial, state.present.k[0]
    if k == len(trial.centres):
        decide(state.birth, -math.inf, rng)
        return
    area = pick(len(trial.centres), rng)
    while _is_centre(state.present, area):
        area = pick(len(trial.centres), rng)
    place = pick(k + 1, rng)
    for later in range(k, place, -1):
        trial.centres[later] = trial.centres[later - 1]
        trial.heights[later] = trial.heights[later - 1]
    trial.centres[place], trial.k[0] = area, k + 1
    assign(state, trial)
    shape, rate = fitted_gamma(state, trial, place, counts)
    trial.heights[place] = draw_log_gamma(shape, rate, rng)
    log_ratio = log_prior_over_proposal(trial.heights[place], state.sigma.value, shape, rate)
    _settle(state, state.birth, log_ratio + math.log1p(-state.decay.value), counts, rng)


@inner
def death(state: State, counts: Counts, rng: Generator) -> None:
    """A random centre leaves the list. The ratio is one over that of its birth."""
    present, trial, k = state.present, state.trial, state.present.k[0]
    if k == 1:
        decide(state.death, -math.inf, rng)
        return
    place = pick(k, rng)
    for later in range(place, k - 1):
        trial.centres[later] = trial.centres[later + 1]
        trial.heights[later] = trial.heights[later + 1]
    trial.k[0] = k - 1
    assign(state, trial)
    shape, rate = fitted_gamma(state, present, place, counts)
    log_ratio = log_prior_over_proposal(present.heights[place], state.sigma.value, shape, rate)
    _settle(state, state.death, -log_ratio - math.log1p(-state.decay.value), counts, rng)


@inner
def shift(state: State, counts: Counts, rng: Generator) -> None:
    """A centre that has a free neighbour, one that is no centre, moves to it."""
    present, trial = state.present, state.trial
    movable = _movable_centres(state, present)
    if not movable:
        decide(state.shift, -math.inf, rng)
        return
    place = pick(present.k[0], rng)
    while not _free_neighbours(state, present, place):
        place = pick(present.k[0], rng)
    neighbours = neighbours_of(state.neighbours, present.centres[place])
    while _is_centre(present, trial.centres[place]):
        trial.centres[place] = neighbours[pick(len(neighbours), rng)]
    assign(state, trial)
    ways_there = movable * _free_neighbours(state, present, place)
    ways_back = _movable_centres(state, trial) * _free_neighbours(state, trial, place)
    _settle(state, state.shift, math.log(ways_there / ways_back), counts, rng)


@inner
def switch(state: State, counts: Counts, rng: Generator) -> None:
    """Two centres trade places in the list, with their heights. That can only change ties."""
    trial, k = state.trial, state.present.k[0]
    if k == 1:
        decide(state.switch, -math.inf, rng)
        return
    a = pick(k, rng)
    b = (a + 1 + pick(k - 1, rng)) % k
    trial.centres[a], trial.centres[b] = trial.centres[b], trial.centres[a]
    trial.heights[a], trial.heights[b] = trial.heights[b], trial.heights[a]
    assign(state, trial)
    _settle(state, state.switch, 0.0, counts, rng)


@inner
def move_heights(state: State, counts: Counts, rng: Generator) -> None:
    """Each cluster is offered a new height from its fitted gamma, and decides by itself."""
    present, trial, sigma = state.present, state.trial, state.sigma.value
    for place in range(present.k[0]):
        shape, rate = fitted_gamma(state, present, place, counts)
        trial.heights[place] = draw_log_gamma(shape, rate, rng)
        new = log_prior_over_proposal(trial.heights[place], sigma, shape, rate)
        old = log_prior_over_proposal(present.heights[place], sigma, shape, rate)
        state.gains[place] = new - old
    for area in range(len(present.eta)):
        place = present.cluster[area]
        eta = state.coefficients.offset[area] + trial.heights[place]
        state.gains[place] += log_likelihood_of(counts, area, eta)
        state.gains[place] -= log_likelihood_of(counts, area, present.eta[area])
    for place in range(present.k[0]):
        if decide(state.heights, state.gains[place], rng):
            present.heights[place] = trial.heights[place]
    state.log_likelihood = evaluate(state, present, counts)


@inner
def move_parameters(state: State, counts: Counts, rng: Generator) -> None:
    """The intercept and σ, given the clusters' log risks; and any covariates' coefficients."""
    present, coefficients, sigma = state.present, state.coefficients, state.sigma
    heights = present.heights[: present.k[0]]
    redraw_intercept(coefficients, heights, sigma.value, rng)
    if sigma.is_estimated:
        before = _log_normal_density(heights, sigma.value)
        log_ratio = propose(sigma, rng)
        settle(sigma, log_ratio + _log_normal_density(heights, sigma.value) - before, rng)
    move_decay(state.decay, len(heights), len(present.eta), rng)
    for direction in range(1, len(coefficients.directions)):
        log_ratio = propose_along(coefficients, direction, rng)
        proposed = evaluate(state, present, counts)
        if settle_along(coefficients, direction, log_ratio + proposed - state.log_likelihood, rng):
            state.log_likelihood = proposed
    state.log_likelihood = evaluate(state, present, counts)


@inner
def redraw_intercept(
    coefficients: Coefficients, heights: Floats, sigma: float, rng: Generator
) -> None:
    """A Gibbs step: the intercept is the mean of the clusters' normal log risks, which are held."""
    intercept, own = coefficients.values[0], coefficients.precision[0]
    precision = own + len(heights) / sigma**2
    pull = own * (coefficients.mean[0] - intercept) + heights.sum() / sigma**2
    change = pull / precision + rng.standard_normal() / math.sqrt(precision)
    coefficients.values[0] += change
    for area in range(len(coefficients.offset)):
        coefficients.offset[area] += change
    for place in range(len(heights)):
        heights[place] -= change


@inner
def fitted_gamma(
    state: State, partition: Partitioning, place: int, counts: Counts
) -> tuple[float, float]:
    """The shape and the rate of a gamma distribution that is close to exp(height)'s posterior.

    It is the posterior under a gamma prior of about the same spread as the true, log-normal one.
    A censored count is left out of it, which costs only speed.
    """
    shape = rate = state.sigma.value**-2
    for area in range(len(partition.eta)):
        is_exact = counts.exposure[area] > 0 and counts.below[area] == 0
        if partition.cluster[area] == place and is_exact:
            cases, size = counts.observed[area], counts.exposure[area]
            odds = math.exp(state.coefficients.offset[area])
            # A binomial count is worth fewer cases: its variance is np(1 − p), and not np.
            share = 1 - cases / (size + 1) if counts.binomial else 1.0
            shape += cases * share
            rate += size * share**2 * odds
    return shape / state.spread.sizes[0] ** 2, rate / state.spread.sizes[0] ** 2


@inner
def log_prior_over_proposal(height: float, sigma: float, shape: float, rate: float) -> float:
    """A height's normal prior density, over the density with which it is proposed."""
    log_prior = -0.5 * (height / sigma) ** 2 - math.log(sigma * math.sqrt(2 * math.pi))
    return log_prior - log_density(height - math.log(shape / rate), shape)


@inner
def _settle(state: State, move: Move, log_ratio: float, counts: Counts, rng: Generator) -> None:
    """Go to the trial, or stay. `log_ratio` is all of the ratio but the likelihoods."""
    proposed = evaluate(state, state.trial, counts)
    if decide(move, log_ratio + proposed - state.log_likelihood, rng):
        _copy(state.trial, state.present)
        copy(state.trial.cluster, state.present.cluster)
        copy(state.trial.eta, state.present.eta)
        state.log_likelihood = proposed


@inner
def _copy(source: Partitioning, target: Partitioning) -> None:
    k = target.k[0] = source.k[0]
    copy(source.centres[:k], target.centres)
    copy(source.heights[:k], target.heights)


@inner
def _is_centre(partition: Partitioning, area: int) -> bool:
    return partition.centres[partition.cluster[area]] == area


@inner
def _free_neighbours(state: State, partition: Partitioning, place: int) -> int:
    free = 0
    for neighbour in neighbours_of(state.neighbours, partition.centres[place]):
        free += not _is_centre(partition, signed(neighbour))
    return free


@inner
def _movable_centres(state: State, partition: Partitioning) -> int:
    movable = 0
    for place in range(partition.k[0]):
        movable += _free_neighbours(state, partition, place) > 0
    return movable


@inner
def _log_normal_density(heights: Floats, sigma: float) -> float:
    return -0.5 * dot(heights, heights) / sigma**2 - len(heights) * math.log(sigma)


@inner
def _report(state: State) -> None:
    present = state.present
    copy(present.eta, state.draw.eta)
    state.reported[0] = present.k[0]
    for area in range(len(present.eta)):
        state.reported[1 + area] = present.centres[present.cluster[area]]
