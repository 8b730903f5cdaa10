"""A move of both fields and both of their scales at once, along a Hamiltonian path.

The engine's own moves hold the shares and J's precisions still, and those hold the fields' broad
patterns and their scales nearly still too. This move depends on neither.
"""

import math

from numpy.random import Generator

from dmtoolkit.numerics.cholesky import backward, forward, solve_two
from dmtoolkit.numerics.compiled import inline, inner
from dmtoolkit.numerics.vectors import add_multiple, dot, fill
from dmtoolkit.priors.lawson_clark.handing_over import hand_over
from dmtoolkit.priors.lawson_clark.shares import differentiate_roughly
from dmtoolkit.priors.lawson_clark.state import RIDGE, Glider, State, Terrain
from dmtoolkit.priors.lawson_clark.surface import (
    JUMPING,
    SMOOTH,
    centre,
    coordinate_of,
    copy_fields,
    land,
    log_density,
    place,
    roughness,
    take_off,
)
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.density_tables import slopes_at
from dmtoolkit.sampling.metropolis import accepts, learn, varied_step
from dmtoolkit.sampling.pseudo_data.state import Effects

# These were found by trial, and only the speed depends on them.
_STRIDES, _STRIDE = 16, 2  # in a path, on average; and the steps in each
_HANDINGS_OVER = 3  # that are tried before each path
_MASSES = 0.5, 1.5  # of each field. J is the heavier, since a step across a corner makes an error.
_MASS_OF_A_SCALE = 0.03  # for each area
_CALM = 0.3  # a chain tunes this step alone, so it learns more slowly than those that pool theirs


@inner
def glide(state: State, effects: Effects, counts: Counts, rng: Generator) -> None:
    """Try `hand_over`, follow a path, and then draw each area's share from its four choices.

    Target: both fields and their scales, with each area's share summed over its choices, and with
    J's precisions integrated out. So those must be drawn afresh afterwards.

    Proposal: give them a random velocity, and follow their path as if they slid without friction on
    the surface −ln(density). The force need only be close to that surface's slope, since the test
    at the end of a path uses the exact density.

    Source: Hamiltonian Monte Carlo (Neal, 2011).
    """
    glider = state.workspace
    take_off(state, effects)
    before = log_density(state, counts)
    for _ in range(_HANDINGS_OVER):
        before = hand_over(state, counts, before, rng)
    copy_fields(glider.position, glider.start)
    log_ratio = _follow_path(state, counts, rng)
    log_ratio += log_density(state, counts) - before
    learn(glider.tally, log_ratio, _CALM * state.learning_rate)
    if not accepts(log_ratio, rng):
        copy_fields(glider.start, glider.position)
        log_density(state, counts)  # for the weights of the choices
    land(state, effects, rng)


@inner
def _follow_path(state: State, counts: Counts, rng: Generator) -> float:
    """Make leapfrog steps from a fresh velocity. Return the kinetic energy that was lost.

    The corners of J's density call for short steps. All the other forces change gently, so they are
    worked out only once in each *stride* of several steps (Tuckerman, Berne and Martyna, 1992).
    """
    glider = state.workspace
    step = varied_step(glider.tally, rng)
    steps = _STRIDE * int(_STRIDES * (0.5 + rng.random()))
    _draw_velocity(state, rng)
    before = _kinetic_energy(state)
    for done in range(steps + 1):
        time = step if 0 < done < steps else step / 2
        fill(glider.push[JUMPING], 0.0)
        _push_across_borders(state.terrain, glider, time, step)
        if done % _STRIDE:
            _kick_jumping_field(state)
        else:
            _push_gently(state, counts, _STRIDE * time, _STRIDE * step)
            _kick_everything(state)
        if done < steps:
            for field in (SMOOTH, JUMPING):
                add_multiple(step, glider.velocity[field], glider.position[field])
    return before - _kinetic_energy(state)


@inner
def _draw_velocity(state: State, rng: Generator) -> None:
    """Its covariance is the inverse of the mass, and it keeps the zero sums."""
    glider, terrain, areas = state.workspace, state.terrain, len(state.scores)
    for field in (SMOOTH, JUMPING):
        velocity, by_slot = glider.velocity[field], glider.by_slot[field]
        for slot in range(areas):
            by_slot[slot] = rng.standard_normal() / math.sqrt(_MASSES[field])
        backward(terrain.pattern, terrain.factor, by_slot)
        for i in range(areas):
            velocity[i] = by_slot[terrain.slot[i]]
        centre(terrain, velocity)
        of_scale = rng.standard_normal() / math.sqrt(_MASS_OF_A_SCALE * areas)
        velocity[areas] = of_scale if coordinate_of(state, field).is_estimated else 0.0


@inner
def _kinetic_energy(state: State) -> float:
    areas, total = len(state.scores), 0.0
    for field in (SMOOTH, JUMPING):
        velocity = state.workspace.velocity[field]
        in_areas = velocity[:areas]
        of_field = roughness(state.terrain, in_areas) + RIDGE * dot(in_areas, in_areas)
        total += _MASSES[field] * of_field + _MASS_OF_A_SCALE * areas * velocity[areas] ** 2
    return total / 2


@inner
def _kick_jumping_field(state: State) -> None:
    """Change J's velocity by its push over its mass."""
    glider, terrain = state.workspace, state.terrain
    _to_slots(terrain, glider, JUMPING)
    forward(terrain.pattern, terrain.factor, glider.by_slot[JUMPING])
    backward(terrain.pattern, terrain.factor, glider.by_slot[JUMPING])
    _add_to_velocity(terrain, glider, JUMPING)


@inner
def _kick_everything(state: State) -> None:
    glider, terrain, areas = state.workspace, state.terrain, len(state.scores)
    for field in (SMOOTH, JUMPING):
        centre(terrain, glider.push[field])
        _to_slots(terrain, glider, field)
    solve_two(terrain.pattern, terrain.factor, glider.by_slot[SMOOTH], glider.by_slot[JUMPING])
    for field in (SMOOTH, JUMPING):
        _add_to_velocity(terrain, glider, field)
        glider.velocity[field, areas] += glider.push[field, areas] / (_MASS_OF_A_SCALE * areas)


@inner
def _to_slots(terrain: Terrain, glider: Glider, field: int) -> None:
    push, by_slot = glider.push[field], glider.by_slot[field]
    for i in range(len(terrain.slot)):
        by_slot[terrain.slot[i]] = push[i]


@inner
def _add_to_velocity(terrain: Terrain, glider: Glider, field: int) -> None:
    velocity, by_slot, gain = glider.velocity[field], glider.by_slot[field], 1 / _MASSES[field]
    for i in range(len(terrain.slot)):
        velocity[i] += gain * by_slot[terrain.slot[i]]


@inner
def _push_gently(state: State, counts: Counts, time: float, stride: float) -> None:
    """Add the pushes of the counts, of the scales' hyperpriors and of the smooth field's prior."""
    glider, choices, areas = state.workspace, state.workspace.choices, len(state.scores)
    place(state)
    differentiate_roughly(counts, choices)

    # The smooth field's prior pushes by −Ru, which is ridge·u − (R + ridge)u. R + ridge is the
    # mass, so the second part changes the velocity by just −u, and needs no solving. Leapfrog steps
    # keep the energy of a spring that is weaker by stride²/(4·mass), so it is firmer by as much.
    smooth = glider.position[SMOOTH, :areas]
    fill(glider.push[SMOOTH], 0.0)
    firmer = time * (1 + stride**2 / (4 * _MASSES[SMOOTH]))
    add_multiple(firmer * RIDGE, smooth, glider.push[SMOOTH])
    add_multiple(-firmer / _MASSES[SMOOTH], smooth, glider.velocity[SMOOTH])

    for field, scale, sign in ((SMOOTH, state.sigma, 1.0), (JUMPING, state.jump, -1.0)):
        push, position = glider.push[field], glider.position[field]
        by_scale = 0.0
        for i in range(areas):
            by_scaled_field = 0.5 * (choices.by_middle[i] + sign * choices.by_half_gap[i])
            push[i] += time * scale * by_scaled_field
            by_scale += position[i] * by_scaled_field
        if coordinate_of(state, field).is_estimated:
            of_its_prior, rise = slopes_at(coordinate_of(state, field), position[areas])
            push[areas] = time * (of_its_prior + rise * by_scale)


@inner
def _push_across_borders(terrain: Terrain, glider: Glider, time: float, rounding: float) -> None:
    """J's prior draws neighbours together, as hard across a small gap as across a large one.

    The corner of |gap| is rounded off, over about the distance that one step covers.
    """
    jumping, push, steepness = glider.position[JUMPING], glider.push[JUMPING], 1 / rounding
    for e in range(len(terrain.edges)):
        i, j = terrain.edges[e, 0], terrain.edges[e, 1]
        pull = time * _sign(steepness * (jumping[i] - jumping[j]))
        push[i] -= pull
        push[j] += pull
    for i in terrain.islands:
        push[i] -= time * _sign(steepness * jumping[i])


@inline
def _sign(x: float) -> float:
    """The sign of x, but passing gradually from −1 to 1. An `if` here would be far slower."""
    return 0.5 * (abs(x + 1) - abs(x - 1))
