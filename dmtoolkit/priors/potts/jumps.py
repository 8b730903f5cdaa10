"""The moves that add a level or take one away, given the bonds.

The paper splits a level, and must deal its areas out between the two halves as it does so. Here
the levels of the patches are summed out, so there is nothing to deal. The target is

    p(k) p(ξ) × Π g(height) × (exp(ξ) − 1)^bonds × exp(−θₖ(ξ)) × Π_patches Σ_levels likelihood,

where g is the density of the log of a gamma variable, and p(k) is constant.

With one more level, the same ξ would make far fewer bonds than there are. So ξ usually changes too,
by just enough to keep their expected number. That shift has a Jacobian of 1.

Source: the reversible jump of Green (1995), with the pairs of moves of Richardson and Green (1997).
"""

import math

from numpy.random import Generator

from dmtoolkit.numerics.compiled import inner
from dmtoolkit.numerics.vectors import copy
from dmtoolkit.priors.common.gammas import draw_log_gamma, log_density
from dmtoolkit.priors.potts.normaliser import theta_at, xi_for_bonds
from dmtoolkit.priors.potts.state import State, copy_levels, set_height, sum_over_levels
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.sweeps.moves import Move, decide, pick, place, place_at_value

_FROM_PRIOR = 0.3  # the share of births. The others are near a level that exists.
_WITH_SHIFT = 0.8  # the share of jumps that move ξ. It can't follow where it is at its limit.
_LONGEST_STEP = 1.0


@inner
def any_step(state: State, rng: Generator) -> float:
    """A scale for a change of height. Many cases pin some levels down, and few the others."""
    return state.shortest_step * (_LONGEST_STEP / state.shortest_step) ** rng.random()


@inner
def jump(state: State, counts: Counts, rng: Generator) -> None:
    k, scale = state.present.k[0], any_step(state, rng)
    goes_up, splits = rng.random() < 0.5, rng.random() < 0.5
    if k == (len(state.present.heights) if goes_up else 1):
        return
    copy_levels(state.groups, state.present, state.trial)
    if goes_up and splits:
        _settle(state, state.split, _split(state, scale, counts, rng), rng)
    elif goes_up:
        _settle(state, state.birth, _birth(state, scale, counts, rng), rng)
    elif splits:
        _settle(state, state.merge, _merge(state, scale, counts, rng), rng)
    else:
        _settle(state, state.death, -_ratio_of_birth(state, _remove_one(state, rng), scale), rng)


@inner
def _birth(state: State, scale: float, counts: Counts, rng: Generator) -> float:
    """Each proposal changes the trial and returns the heights' part of the ratio."""
    trial, k = state.trial, state.trial.k[0]
    if rng.random() < _FROM_PRIOR:
        height = draw_log_gamma(state.shape.value, state.shape.value, rng)
    else:
        height = trial.heights[pick(k, rng)] + scale * rng.standard_normal()
    log_ratio = _ratio_of_birth(state, height, scale)
    set_height(state, k, height, counts)
    trial.k[0] = k + 1
    return log_ratio


@inner
def _ratio_of_birth(state: State, height: float, scale: float) -> float:
    """A new height's prior density, over the density of proposing it beside the trial's."""
    log_prior, others = log_density(height, state.shape.value), state.trial.k[0]
    near = 0.0
    for other in state.trial.heights[:others]:
        near += math.exp(_log_normal(height - other, scale) - log_prior) / others
    return -math.log(_FROM_PRIOR + (1 - _FROM_PRIOR) * near)


@inner
def _split(state: State, scale: float, counts: Counts, rng: Generator) -> float:
    """One height becomes two, at the same distance on either side of it."""
    trial, k = state.trial, state.trial.k[0]
    level, half_gap = pick(k, rng), scale * rng.standard_normal()
    middle = trial.heights[level]
    set_height(state, level, middle - half_gap, counts)
    set_height(state, k, middle + half_gap, counts)
    trial.k[0] = k + 1
    return _ratio_of_split(middle, half_gap, scale, state.shape.value)


@inner
def _merge(state: State, scale: float, counts: Counts, rng: Generator) -> float:
    first = _remove_one(state, rng)
    level = pick(state.trial.k[0], rng)
    second = state.trial.heights[level]
    set_height(state, level, (first + second) / 2, counts)
    return -_ratio_of_split((first + second) / 2, (first - second) / 2, scale, state.shape.value)


@inner
def _ratio_of_split(middle: float, half_gap: float, scale: float, shape: float) -> float:
    """The 2 is the Jacobian."""
    halves = log_density(middle - half_gap, shape) + log_density(middle + half_gap, shape)
    return halves - log_density(middle, shape) + math.log(2) - _log_normal(half_gap, scale)


@inner
def _remove_one(state: State, rng: Generator) -> float:
    """Take a random level out of the trial, and return its height."""
    trial, level = state.trial, pick(state.trial.k[0], rng)
    height, last = trial.heights[level], trial.k[0] - 1
    trial.heights[level], trial.k[0] = trial.heights[last], last
    copy(trial.fits[last, : state.groups.count[0]], trial.fits[level])
    return height


@inner
def _settle(state: State, move: Move, log_ratio: float, rng: Generator) -> None:
    """Shift ξ to suit the trial's k, and accept or reject the whole."""
    xi, table, position = state.xi, state.normaliser, state.xi.position
    k, new_k = state.present.k[0], state.trial.k[0]
    log_ratio -= log_chance_of_bonds(state, k)
    if xi.is_estimated and rng.random() < _WITH_SHIFT:
        shift = xi_for_bonds(table, new_k, state.bonds) - xi_for_bonds(table, k, state.bonds)
        value = xi.value
        log_ratio -= place_at_value(xi, value)
        log_ratio += place_at_value(xi, value + shift)
    log_ratio += log_chance_of_bonds(state, new_k)
    if log_ratio > -math.inf:
        log_ratio += sum_over_levels(state.groups, state.trial) - state.present.log_likelihood
    if decide(move, log_ratio, rng):
        copy_levels(state.groups, state.trial, state.present)
    elif xi.is_estimated:
        place(xi, position)


@inner
def log_chance_of_bonds(state: State, k: int) -> float:
    """The part of the target that holds ξ, but for its hyperprior."""
    xi = state.xi.value
    of_bonds = state.bonds * math.log(math.expm1(xi)) if state.bonds else 0.0
    return of_bonds - theta_at(state.normaliser, k, xi)


@inner
def _log_normal(gap: float, sd: float) -> float:
    return -0.5 * (gap / sd) ** 2 - math.log(sd * math.sqrt(2 * math.pi))
