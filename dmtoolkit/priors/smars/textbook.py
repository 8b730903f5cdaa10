"""The SMARS paper's own sampler, written to be read.

The effects are b = Λ̂θ. The θ are the areas' independent sources, with the standard deviation σ, and
Λ̂ is the moving average. Each sweep updates θ in one block, then σ, the weights ω, and the order m.

Source: Botella-Rocamora, López-Quílez and Martínez-Beneito (2013).
"""

import math

from numpy.random import Generator

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.compiled import hook, inner
from dmtoolkit.numerics.neighbours import Neighbours, neighbours_of
from dmtoolkit.numerics.records import Record, Variable
from dmtoolkit.numerics.vectors import add_multiple, copy, dot, fill
from dmtoolkit.sampling.counts.likelihood import Counts, log_likelihood_and_slopes
from dmtoolkit.sampling.sweeps.coefficients import (
    Coefficients,
    propose_along,
    settle_along,
)
from dmtoolkit.sampling.sweeps.moves import Move, Number, decide, pick
from dmtoolkit.sampling.sweeps.slicing import redraw_scale
from dmtoolkit.sampling.sweeps.target import Draw


class State(Record):
    draw: Draw
    coefficients: Coefficients
    sigma: Number
    theta: Floats
    order: Variable  # m
    omega: Floats  # with zeros beyond m
    kernel: Floats
    moves_omega: bool
    orders: Integers  # the least and the most that m may be
    rings: Neighbours  # row k·n + i lists the areas that are exactly k steps from area i
    ring_sizes: Floats  # (rings, areas)
    ring_sums: Floats  # the same, for the sums of θ
    # `evaluate` sets these.
    row_scale: Floats  # one over the length of each row of Λ
    slopes: Floats  # of the log likelihood, in each area's η
    log_likelihood: Variable
    # Scratch space.
    squares: Floats  # the squared length of each row of Λ
    last_theta: Floats
    last_omega: Floats
    gradient: Floats
    noise: Floats
    langevin: Move
    transfer: Move  # of some weight from one ω to another
    split: Move
    merge: Move


@hook
def sweep(state: State, counts: Counts, rng: Generator) -> float:
    _sum_over_rings(state)
    evaluate(state, counts)
    move_theta(state, counts, rng)
    redraw_scale(state.sigma, len(state.theta), dot(state.theta, state.theta), rng)
    if state.moves_omega:
        for _ in range(int(state.order)):
            move_omega(state, counts, rng)
        split_or_merge(state, counts, rng)
    for direction in range(len(state.coefficients.directions)):
        log_ratio = propose_along(state.coefficients, direction, rng) - state.log_likelihood
        log_ratio += evaluate(state, counts)
        if not settle_along(state.coefficients, direction, log_ratio, rng):
            evaluate(state, counts)
    return 0.0


@inner
def evaluate(state: State, counts: Counts) -> float:
    """Work out the kernel from ω, and η from the kernel. Returns the log likelihood."""
    eta, squares, height = state.draw.eta, state.squares, 0.0
    fill(eta, 0.0)
    fill(squares, 0.0)
    for k in range(len(state.omega) - 1, -1, -1):
        height += state.omega[k]
        state.kernel[k] = height
        if height:
            add_multiple(height, state.ring_sums[k], eta)
            add_multiple(height**2, state.ring_sizes[k], squares)
    for area in range(len(eta)):
        state.row_scale[area] = 1 / math.sqrt(squares[area])
        eta[area] = state.coefficients.offset[area] + eta[area] * state.row_scale[area]
    state.log_likelihood = log_likelihood_and_slopes(counts, eta, state.slopes)
    return state.log_likelihood


@inner
def move_theta(state: State, counts: Counts, rng: Generator) -> None:
    """A Langevin step: all of θ drifts uphill, and gets some noise.

    The drift makes the way there likelier than the way back, and the ratio allows for that.

    Source: Roberts and Tweedie (1996).
    """
    theta, gradient, noise = state.theta, state.gradient, state.noise
    size = state.langevin.sizes[0] * state.sigma.value
    copy(theta, state.last_theta)
    before = _log_density_and_gradient(state)
    for area in range(len(theta)):
        noise[area] = rng.standard_normal()
    there = -0.5 * dot(noise, noise)
    add_multiple(size / 2, gradient, noise)
    add_multiple(size, noise, theta)

    _sum_over_rings(state)
    evaluate(state, counts)
    after = _log_density_and_gradient(state)
    add_multiple(size / 2, gradient, noise)  # which is now minus the noise that would lead back
    back = -0.5 * dot(noise, noise)
    if not decide(state.langevin, after - before + back - there, rng):
        copy(state.last_theta, theta)
        _sum_over_rings(state)
        evaluate(state, counts)


@inner
def move_omega(state: State, counts: Counts, rng: Generator) -> None:
    """A Metropolis step, in which one weight gives a random amount to another."""
    omega, m = state.omega, int(state.order)
    copy(omega, state.last_omega)
    giver = pick(m + 1, rng)
    taker = (giver + 1 + pick(m, rng)) % (m + 1)
    amount = state.transfer.sizes[m] * rng.standard_normal()
    omega[giver] -= amount
    omega[taker] += amount
    is_possible = omega[giver] > 0 and omega[taker] > 0
    _settle(state, state.transfer, m, 0.0 if is_possible else -math.inf, counts, rng)


@inner
def split_or_merge(state: State, counts: Counts, rng: Generator) -> None:
    """A reversible jump: the last weight is cut in two at random, or the last two are joined.

    The prior density of (m, ω) is constant, so beside the likelihoods only the Jacobian is left.
    That is the weight that was cut. A move that is impossible counts as a rejection.

    Source: Green (1995).
    """
    omega, m = state.omega, int(state.order)
    copy(omega, state.last_omega)
    least, most = state.orders[0], state.orders[1]
    if least == most:
        return
    is_split = rng.random() < 0.5
    if m == (most if is_split else least):
        decide(state.split if is_split else state.merge, -math.inf, rng)
    elif is_split:
        whole, share = omega[m], rng.random()
        omega[m], omega[m + 1] = share * whole, (1 - share) * whole
        state.order = m + 1
        _settle(state, state.split, m, math.log(whole), counts, rng)
    else:
        whole = omega[m - 1] + omega[m] if m > 1 else 1.0  # a lone weight has no rounding error
        omega[m - 1], omega[m] = whole, 0.0
        state.order = m - 1
        _settle(state, state.merge, m, -math.log(whole), counts, rng)


@inner
def _settle(
    state: State, move: Move, m: int, log_ratio: float, counts: Counts, rng: Generator
) -> None:
    """Keep the new kernel, or go back to the old one, whose order was m."""
    if log_ratio > -math.inf:
        log_ratio -= state.log_likelihood
        log_ratio += evaluate(state, counts)
    if not decide(move, log_ratio, rng, m):
        copy(state.last_omega, state.omega)
        state.order = m
        evaluate(state, counts)


@inner
def _sum_over_rings(state: State) -> None:
    """As far as one ring beyond m, which a split would need."""
    areas = len(state.theta)
    for k in range(min(int(state.order) + 1, state.orders[1]) + 1):
        for area in range(areas):
            total = 0.0
            for other in neighbours_of(state.rings, k * areas + area):
                total += state.theta[other]
            state.ring_sums[k, area] = total


@inner
def _log_density_and_gradient(state: State) -> float:
    """Of θ. Each source is pulled by the counts of all the areas that it reaches."""
    areas, precision = len(state.theta), state.sigma.value**-2
    for area in range(areas):
        state.gradient[area] = -precision * state.theta[area]
    for k in range(int(state.order) + 1):
        for area in range(areas):
            pull = 0.0
            for other in neighbours_of(state.rings, k * areas + area):
                pull += state.slopes[other] * state.row_scale[other]
            state.gradient[area] += state.kernel[k] * pull
    return state.log_likelihood - 0.5 * precision * dot(state.theta, state.theta)
