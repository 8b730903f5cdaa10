"""One sweep of the Potts prior's sampler.

1. Each area draws its level, given its neighbours'. Then ξ moves, given those levels.
2. Bonds tie the areas into patches (`patches.py`).
3. With the patches' levels summed out, the heights and the coefficients move, and levels come and
   go (`jumps.py`). A level then needs no areas of its own to be worth trying.
4. Each patch draws its level.
"""

import math

from numpy.random import Generator

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import hook, inline, inner
from dmtoolkit.numerics.elementary import exp
from dmtoolkit.numerics.neighbours import neighbours_of
from dmtoolkit.numerics.vectors import fill
from dmtoolkit.priors.common.gammas import draw_log_gamma, log_density, move_shape
from dmtoolkit.priors.potts.jumps import any_step, jump
from dmtoolkit.priors.potts.normaliser import theta_at
from dmtoolkit.priors.potts.patches import count_alike, draw_bonds, spread_levels
from dmtoolkit.priors.potts.state import (
    State,
    copy_levels,
    find_peaks,
    regroup,
    set_height,
    sum_over_levels,
    write_all_fits,
)
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.sweeps.coefficients import propose_along, settle_along
from dmtoolkit.sampling.sweeps.moves import decide, pick, propose, settle

_MOVES_OF_XI = 3  # they cost almost nothing
_ROUNDS = 8  # of a move of one height and a jump, for each drawing of the bonds
_MOST_BOOST = 600.0  # a log, so that the chances of an area with very many neighbours stay finite


@hook
def sweep(state: State, counts: Counts, rng: Generator) -> float:
    patches, present = state.patches, state.present
    _redraw_areas(state, counts, rng)
    alike = count_alike(patches)
    _move_xi(state, alike, rng)

    state.bonds, count = draw_bonds(patches, alike, state.xi.value, rng)
    regroup(state, patches.patch, count, counts)
    write_all_fits(state, present, counts)
    sum_over_levels(state.groups, present)
    for _ in range(_ROUNDS):
        _move_height(state, counts, rng)
        jump(state, counts, rng)
    _move_coefficients(state, counts, rng)
    move_shape(state.shape, present.heights[: present.k[0]], rng)

    _redraw_patches(state, rng)
    if counts.plain:
        _redraw_heights(state, rng)
    _report(state)
    return 0.0


@inner
def _redraw_areas(state: State, counts: Counts, rng: Generator) -> None:
    """A Gibbs step for each area. A neighbour multiplies the chance of its level by exp(ξ)."""
    level, k = state.patches.level, state.present.k[0]
    regroup(state, state.alone, len(level), counts)
    write_all_fits(state, state.present, counts)
    _write_likelihoods(state)
    likelihoods, chances, boost = state.trial.fits, state.chances[:k], math.exp(state.xi.value)
    for area in range(len(level)):
        neighbours = neighbours_of(state.neighbours, area)
        if len(neighbours) * state.xi.value > _MOST_BOOST:
            continue  # it still changes with its patch
        for own in range(k):
            chances[own] = likelihoods[own, area]
        for neighbour in neighbours:
            chances[level[neighbour]] *= boost
        level[area] = _choose(chances, rng)


@inner
def _redraw_patches(state: State, rng: Generator) -> None:
    _write_likelihoods(state)
    likelihoods, chances = state.trial.fits, state.chances[: state.present.k[0]]
    for patch in range(state.groups.count[0]):
        for level in range(len(chances)):
            chances[level] = likelihoods[level, patch]
        state.patches.level_of_patch[patch] = _choose(chances, rng)
    spread_levels(state.patches)


@inner
def _write_likelihoods(state: State) -> None:
    """Each group's likelihood at each level, over that at its best. The trial lends the room."""
    find_peaks(state.groups, state.present)
    peak = state.groups.peak[: state.groups.count[0]]
    for level in range(state.present.k[0]):
        fits, out = state.present.fits[level], state.trial.fits[level]
        for group in range(len(peak)):
            out[group] = exp(fits[group] - peak[group])


@inline
def _choose(chances: Floats, rng: Generator) -> int:
    """A place, in proportion to these chances. It leaves their running totals behind."""
    total = 0.0
    for place in range(len(chances)):
        total += chances[place]
        chances[place] = total
    drawn, chosen = total * rng.random(), 0
    for place in range(len(chances) - 1):
        chosen += chances[place] <= drawn
    return chosen


@inner
def _move_xi(state: State, alike: int, rng: Generator) -> None:
    """A random walk, under the density exp(ξU − θₖ(ξ))."""
    xi, table, k = state.xi, state.normaliser, state.present.k[0]
    for _ in range(_MOVES_OF_XI if xi.is_estimated else 0):
        before = xi.value * alike - theta_at(table, k, xi.value)
        log_ratio = propose(xi, rng)
        settle(xi, log_ratio + xi.value * alike - theta_at(table, k, xi.value) - before, rng)


@inner
def _move_height(state: State, counts: Counts, rng: Generator) -> None:
    """A random walk for one height, which the patches are free to follow or to leave."""
    present, trial, shape = state.present, state.trial, state.shape.value
    level = pick(present.k[0], rng)
    height = present.heights[level] + 2 * any_step(state, rng) * rng.standard_normal()
    copy_levels(state.groups, present, trial)
    set_height(state, level, height, counts)
    log_ratio = log_density(height, shape) - log_density(present.heights[level], shape)
    log_ratio += sum_over_levels(state.groups, trial) - present.log_likelihood
    if decide(state.height, log_ratio, rng):
        copy_levels(state.groups, trial, present)


@inner
def _move_coefficients(state: State, counts: Counts, rng: Generator) -> None:
    """A random walk along each direction. The heights make up for a change in a free intercept."""
    coefficients, present, trial = state.coefficients, state.present, state.trial
    patches, count, shape = state.patches.patch, state.groups.count[0], state.shape.value
    for direction in range(len(coefficients.directions)):
        before = coefficients.offset.mean()
        log_ratio = propose_along(coefficients, direction, rng)
        change, trial.k[0] = coefficients.offset.mean() - before, present.k[0]
        for level in range(present.k[0]):
            trial.heights[level] = present.heights[level] - change
            log_ratio += log_density(trial.heights[level], shape)
            log_ratio -= log_density(present.heights[level], shape)
        regroup(state, patches, count, counts)
        write_all_fits(state, trial, counts)
        log_ratio += sum_over_levels(state.groups, trial) - present.log_likelihood
        if settle_along(coefficients, direction, log_ratio, rng):
            copy_levels(state.groups, trial, present)
        else:
            regroup(state, patches, count, counts)


@inner
def _redraw_heights(state: State, rng: Generator) -> None:
    """A Gibbs step. Given its areas' Poisson counts, a level has a gamma distribution."""
    groups, k = state.groups, state.present.k[0]
    shapes, rates = state.chances[:k], state.trial.heights[:k]
    fill(shapes, state.shape.value)
    fill(rates, state.shape.value)
    for patch, level in enumerate(state.patches.level_of_patch[: groups.count[0]]):
        shapes[level] += groups.cases[patch]
        rates[level] += groups.means[patch]
    for level in range(k):
        state.present.heights[level] = draw_log_gamma(shapes[level], rates[level], rng)


@inner
def _report(state: State) -> None:
    heights, lower_levels = state.present.heights[: state.present.k[0]], state.chances
    for level, height in enumerate(heights):
        lower_levels[level] = 0
        for other in heights:
            lower_levels[level] += other < height
    state.reported[0] = len(heights)
    for area, level in enumerate(state.patches.level):
        state.draw.eta[area] = state.coefficients.offset[area] + heights[level]
        state.reported[1 + area] = lower_levels[level]
