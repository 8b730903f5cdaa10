"""Interaction with a map for each of the `modes`, which is far quicker to factor.

The lasting map belongs to the level mode, the common trend has one number in each other mode, and
the departures have a map in each. All are independent from mode to mode.

They make one term here. As three, every count would take something from each, if only times 0, and
that would join the modes together again.
"""

from dataclasses import replace

import numpy as np

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import hook
from dmtoolkit.numerics.records import Record
from dmtoolkit.numerics.vectors import copy
from dmtoolkit.priors.space_time.modes import Modes
from dmtoolkit.priors.space_time.nesting import Constants, structure_around
from dmtoolkit.priors.space_time.spatial_part import Spatial, SpatialPart, set_spatial
from dmtoolkit.sampling.structure import Structure
from dmtoolkit.sampling.terms import Precision, Term, TermState, side_by_side, white_noise


def structure_in_modes(
    part: SpatialPart, modes: Modes, one_map: Term, of_departures: Floats
) -> Structure:
    """`one_map` is a map of departures, and `of_departures` each mode's multiple of that."""
    lasting, areas = part.term, one_map.precision.size
    periods, has_level = len(of_departures), bool(of_departures[0])
    rows = max(lasting.takings + has_level, 2)
    # Each mode has a standard normal unknown for each row. One is the trend's, and the others are
    # there only for a count to take, times 0, in a row that it has no use for.
    spare = Term("spare", white_noise(periods * rows))
    whole, firsts = side_by_side([lasting, spare, *[one_map] * (periods - 1 + has_level)])

    shape = rows, periods, areas
    takes = firsts[1] + np.repeat(np.arange(rows * periods), areas).reshape(shape)
    of_trend, of_maps = np.zeros((2, *shape))
    takes[: lasting.takings, 0] = lasting.takes
    of_trend[0] = modes.of_a_walk[:, None]
    for first, mode in zip(firsts[2:], np.flatnonzero(of_departures), strict=True):
        takes[-1, mode] = first + np.arange(areas)
        of_maps[-1, mode] = of_departures[mode] * one_map.loading

    precision: Precision = replace(whole.precision, determinant="in hook")
    term = Term(part.name, precision, whole.zero_sums, unknown_of=takes.reshape(rows, -1))
    constants: Constants = {
        "of_trend": of_trend.ravel(),
        "of_maps": of_maps.ravel(),
        "cells": periods * areas,
    }
    return structure_around({"space": part}, [term], _set_terms, _State, constants)


class _State(Record):
    sigma_time: float
    sigma_interaction: float
    of_trend: Floats  # the loadings that each σ multiplies
    of_maps: Floats
    cells: int
    space: Spatial
    lasting: TermState  # and all the rest after it


@hook
def _set_terms(state: _State) -> float:
    log_density = set_spatial(state.space)
    term, single = state.lasting, state.space.single
    copy(single.weight, term.weight)
    copy(single.ridge, term.ridge)
    of_trend, of_maps = state.of_trend, state.of_maps
    for k in range(len(term.loading)):
        term.loading[k] = state.sigma_time * of_trend[k] + state.sigma_interaction * of_maps[k]
    for row in range(len(single.loading)):
        copy(single.loading[row], term.loading[row * state.cells :])
    return log_density
