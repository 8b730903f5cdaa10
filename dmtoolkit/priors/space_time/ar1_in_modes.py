"""A stationary AR1 with a map for each of the `modes`, which is far quicker to factor.

Among the modes, the precision in time is a full matrix P̃, but little of it lies off the diagonal.
The terms have that diagonal alone, and `_remainder` puts the rest back.
"""

import math
from dataclasses import replace

import numpy as np

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics import lapack
from dmtoolkit.numerics.compiled import hook, inner
from dmtoolkit.numerics.records import Record
from dmtoolkit.priors.space_time.modes import Modes
from dmtoolkit.priors.space_time.nesting import Constants, structure_around
from dmtoolkit.priors.space_time.repeating import (
    absent_term,
    independent_maps_term,
    set_independent_maps,
)
from dmtoolkit.priors.space_time.spatial_part import Spatial, SpatialPart, set_spatial
from dmtoolkit.sampling.structure import Structure
from dmtoolkit.sampling.terms import Term, TermState, white_noise


def structure_in_modes(part: SpatialPart, modes: Modes, has_trend: bool) -> Structure:
    periods, areas = len(modes.basis), part.term.takes.shape[-1]
    terms, of_trend = [independent_maps_term(part)], np.zeros(0)
    if has_trend:
        each_mode = np.repeat(np.arange(periods), areas)
        terms.append(Term("common", white_noise(periods), unknown_of=each_mode))
        of_trend = modes.of_a_walk[each_mode]

    # P = I − ρ·beside + ρ²·within, as `repeating.set_autoregressive` describes it.
    beside = np.eye(periods, k=1) + np.eye(periods, k=-1)
    within = np.diag(np.r_[0.0, np.ones(periods - 2), 0.0])
    unknowns = part.term.precision.size
    constants: Constants = {
        "powers": modes.basis.T @ np.array([np.eye(periods), -beside, within]) @ modes.basis,
        "log_determinant": float(np.linalg.slogdet(modes.basis)[1]),
        "of_trend": of_trend,
        "common": absent_term(),
    }
    structure = structure_around({"space": part}, terms, _set_terms, _State, constants)
    scratch = {
        "of_modes": (periods,),
        "ties": (periods, periods),
        "maps": (unknowns, periods),
        "tied": (unknowns, periods),
        "pulled": (unknowns, periods),
    }
    return replace(structure, remainder=_remainder, scratch=scratch)


class _State(Record):
    rho_time: float
    sigma_time: float
    powers: Floats  # P̃ is the first of these, plus ρ times the second, plus ρ² times the third
    log_determinant: float  # of the basis
    of_trend: Floats  # the common trend's loadings at σ = 1
    space: Spatial
    changing: TermState
    common: TermState
    x: Floats
    slope_in_x: Floats
    of_modes: Floats  # each one's scale. This and the rest are scratch space.
    ties: Floats
    maps: Floats
    tied: Floats
    pulled: Floats


@inner
def _precision(state: _State, row: int, column: int) -> float:
    powers, rho = state.powers, state.rho_time
    return powers[0, row, column] + rho * (powers[1, row, column] + rho * powers[2, row, column])


@inner
def _find_scales(state: _State) -> None:
    """Each mode's map is scaled so that, given the others, it is a draw from the spatial prior."""
    for k in range(len(state.of_modes)):
        state.of_modes[k] = 1 / math.sqrt(_precision(state, k, k))


@hook
def _set_terms(state: _State) -> float:
    log_density = set_spatial(state.space)
    _find_scales(state)
    set_independent_maps(state.changing, state.space, state.of_modes)
    for k in range(len(state.of_trend)):
        state.common.loading[k] = state.sigma_time * state.of_trend[k]

    rho = state.rho_time
    in_time = state.log_determinant + 0.5 * math.log((1 - rho) * (1 + rho))  # ½ ln det P̃
    for sd in state.of_modes:
        in_time += math.log(sd)
    return log_density + state.space.rank * in_time


@hook
def _remainder(state: _State) -> float:
    """−½ Σ P̃_kl·x_kᵀQx_l over pairs of different modes, with P̃ scaled as the maps are."""
    maps, tied, pulled, slot = state.maps, state.tied, state.pulled, state.changing.slot
    unknowns, periods = maps.shape
    _find_scales(state)
    for k in range(periods):
        for other in range(periods):
            tie = _precision(state, k, other) * state.of_modes[k] * state.of_modes[other]
            state.ties[k, other] = tie * (other != k)
        for j in range(unknowns):
            maps[j, k] = state.x[slot[k * unknowns + j]]
    lapack.write_product(periods, unknowns, periods, state.ties, periods, maps, periods, tied)
    _times_precision(state.changing, state.space.first, state.space.second, tied, pulled)

    total = 0.0
    for k in range(periods):
        for j in range(unknowns):
            state.slope_in_x[slot[k * unknowns + j]] = -pulled[j, k]
            total += maps[j, k] * pulled[j, k]
    return -0.5 * total


@inner
def _times_precision(
    term: TermState, first: Integers, second: Integers, maps: Floats, out: Floats
) -> None:
    """out ← Q·maps. The term starts with Q's numbers, and unlike `Spatial` it follows the chain."""
    for j in range(len(maps)):
        for k in range(maps.shape[1]):
            out[j, k] = term.ridge[j] * maps[j, k]
    for edge in range(len(first)):
        i, j, weight = first[edge], second[edge], term.weight[edge]
        for k in range(maps.shape[1]):
            pull = weight * (maps[i, k] - maps[j, k])
            out[i, k] += pull
            out[j, k] -= pull
