"""The moves of the sweep, but for those in `gliding.py` and `handing_over.py`."""

import math

from numpy.random import Generator

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import inner
from dmtoolkit.numerics.vectors import copy
from dmtoolkit.priors.common.coordinates import propose_score
from dmtoolkit.priors.common.reloading import Loadings, try_loadings
from dmtoolkit.priors.lawson_clark.shares import share_of
from dmtoolkit.priors.lawson_clark.state import State
from dmtoolkit.sampling.counts.likelihood import Counts, total_excess
from dmtoolkit.sampling.density_tables import set_from
from dmtoolkit.sampling.metropolis import accepts
from dmtoolkit.sampling.pseudo_data.state import Effects

TURNS = 2  # in each sweep
_RESCALINGS, _WIDEST_STEP = 5, 3.0  # of σ_v in each turn; and on the scale of its coordinate
# An area with several times the usual count holds both fields still, so its share gets more tries.
_LARGE_COUNT, _TRIES_IF_LARGE = 4, 2


@inner
def redraw_each_share(
    state: State, effects: Effects, counts: Counts, turn: int, rng: Generator
) -> None:
    """Offer the areas whose turn it is a new share p, together with effects that suit it.

    Target: one area's share and unknowns, given all the rest.

    Proposal: `propose_score` for the share, and `try_loadings` for the unknowns.

    Source: our own.
    """
    scores, spatial = state.scores, (state.smooth, state.jumping)
    large = _LARGE_COUNT * (counts.weight.mean() + 1)
    for i in range(len(scores)):
        tries = _TRIES_IF_LARGE * int(counts.weight[i] / large)
        if i % TURNS == turn:
            tries += 1
        for _ in range(tries):
            score, log_ratio = propose_score(scores[i], rng)
            p, new_log_density = share_of(state.alpha, score)
            _, old_log_density = share_of(state.alpha, scores[i])
            log_ratio += new_log_density - old_log_density
            new = Loadings(state.sigma * p, state.jump * (1 - p), state.sigma_iid)
            if try_loadings(
                state.links, spatial, state.independent, effects, counts, i, new, log_ratio, rng
            ):
                scores[i] = score


@inner
def rescale_independent(state: State, effects: Effects, counts: Counts, rng: Generator) -> None:
    """Offer the independent part a new scale, together with unknowns that suit it.

    Target: σ_v and the independent unknowns, given the rest of every η.

    Proposal: steps of random sizes for σ_v. Each unknown keeps its place, in standard deviations,
    within its normal distribution under the pseudo-data.

    Source: as for the engine's own move of θ, but with nothing to factor.
    """
    coordinate, room = state.sigma_iid_coordinate, state.workspace
    here = set_from(coordinate, coordinate.position)
    here += total_excess(counts, effects.eta, room.choices.slope, room.choices.curvature)
    for _ in range(_RESCALINGS):
        old = state.sigma_iid
        position = coordinate.position + _WIDEST_STEP * rng.random() * rng.standard_normal()
        there = set_from(coordinate, position)
        log_ratio = _rescale(old, state.sigma_iid, effects, counts, room.eta, room.independent)
        there += total_excess(counts, room.eta, room.choices.slope, room.choices.curvature)
        if accepts(log_ratio + there - here, rng):
            coordinate.position, here = position, there
            copy(room.eta, effects.eta)
            copy(room.independent, effects.independent)
        else:
            set_from(coordinate, coordinate.position)


@inner
def _rescale(
    old: float, new: float, effects: Effects, counts: Counts, eta: Floats, unknowns: Floats
) -> float:
    """Write what goes with a new σ_v. Return the gain in the pseudo-data's marginal likelihood."""
    gain = 0.0
    for i in range(len(eta)):
        weight, rest = counts.weight[i], effects.eta[i] - old * effects.independent[i]
        pull = counts.linear[i] - weight * rest
        old_variance, new_variance = 1 / (1 + weight * old**2), 1 / (1 + weight * new**2)
        old_mean, new_mean = old_variance * old * pull, new_variance * new * pull
        widening = math.sqrt(new_variance / old_variance)
        unknowns[i] = new_mean + widening * (effects.independent[i] - old_mean)
        eta[i] = rest + new * unknowns[i]
        gain += math.log(widening) + 0.5 * pull * (new * new_mean - old * old_mean)
    return gain


@inner
def swap_fields(state: State, x: Floats, rng: Generator) -> None:
    """Let the two fields trade places. They are so alike that each often has a mode in the lead.

    Target: both fields, their scales and all the shares, with J's precisions integrated out. So
    those must be drawn afresh straight afterwards.

    Proposal: swap the scaled fields, swap σ and jump (allowing for the fields' different sizes),
    and replace each p by 1 − p. No η changes, and doing it twice leads back.

    Source: a deterministic proposal with its Jacobian, as in Green (1995).
    """
    of_sigma, of_jump = state.sigma_coordinate, state.jump_coordinate
    old_sigma, old_jump = state.sigma, state.jump
    sigma_position = of_jump.position + state.log_size_ratio
    jump_position = of_sigma.position - state.log_size_ratio
    log_ratio = -set_from(of_sigma, of_sigma.position) - set_from(of_jump, of_jump.position)
    log_ratio += set_from(of_sigma, sigma_position) + set_from(of_jump, jump_position)
    to_smooth, to_jumping = old_jump / state.sigma, old_sigma / state.jump
    log_ratio += state.rank * math.log(to_smooth * to_jumping)  # the Jacobian

    links, smooth, jumping = state.links, state.smooth.slot, state.jumping.slot
    for i in range(len(smooth)):
        if links.start[i] == links.start[i + 1]:
            log_ratio += _gain_by_swapping(x[smooth[i]], x[jumping[i]], to_smooth, to_jumping)
        for k in range(links.start[i], links.start[i + 1]):
            j = links.area[k]
            if j > i:
                smooth_gap, jumping_gap = x[smooth[i]] - x[smooth[j]], x[jumping[i]] - x[jumping[j]]
                log_ratio += _gain_by_swapping(smooth_gap, jumping_gap, to_smooth, to_jumping)

    if accepts(log_ratio, rng):
        of_sigma.position = sigma_position
        of_jump.position = jump_position
        for i in range(len(smooth)):
            x[smooth[i]], x[jumping[i]] = to_smooth * x[jumping[i]], to_jumping * x[smooth[i]]
            state.scores[i] = -state.scores[i]
    set_from(of_sigma, of_sigma.position)
    set_from(of_jump, of_jump.position)


@inner
def _gain_by_swapping(smooth: float, jumping: float, to_smooth: float, to_jumping: float) -> float:
    """The change in log density at one border, from the two fields' steps across it."""
    new_smooth, new_jumping = to_smooth * jumping, to_jumping * smooth
    before = -0.5 * smooth * smooth - abs(jumping)
    return -0.5 * new_smooth * new_smooth - abs(new_jumping) - before


@inner
def redraw_precisions(state: State, x: Floats, rng: Generator) -> None:
    """Draw the precision of each border, and of each island, afresh.

    Target and proposal: their full conditional distribution given J, so none is ever rejected.

    Source: Park and Casella (2008).
    """
    links, slot = state.links, state.jumping.slot
    for i in range(len(slot)):
        if links.start[i] == links.start[i + 1]:
            state.island_precision[i] = _inverse_gaussian(x[slot[i]], rng)
        for k in range(links.start[i], links.start[i + 1]):
            if links.area[k] > i:
                gap = x[slot[i]] - x[slot[links.area[k]]]
                state.edge_precision[links.edge[k]] = _inverse_gaussian(gap, rng)


@inner
def _inverse_gaussian(gap: float, rng: Generator) -> float:
    """A draw with mean 1/|gap| and shape 1, in a form that stays exact near gap = 0."""
    noise, size = rng.standard_normal(), abs(gap)
    half = noise * noise / 2
    variance = size + half + math.sqrt(half * (half + 2 * size))
    return 1 / variance if rng.random() * (variance + size) < variance else variance / (size * size)
