"""A move that hands one area's effect over from one field to the other.

A city whose risk is unlike that around it gives the posterior two modes. Either the smooth field
rises there and the city's share p is near 1, or J does and p is near 0. To pass gradually between
them both fields would have to rise, which their priors make unlikely. So a path seldom does, and
the fields' scales, which differ between the modes, are held back too.
"""

import math

from numpy.random import Generator

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.cholesky import backward, forward
from dmtoolkit.numerics.compiled import inner
from dmtoolkit.numerics.vectors import add_multiple, fill
from dmtoolkit.priors.lawson_clark.state import State, Terrain
from dmtoolkit.priors.lawson_clark.surface import (
    JUMPING,
    SMOOTH,
    centre,
    copy_fields,
    log_density,
    place,
)
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.metropolis import accepts


@inner
def hand_over(state: State, counts: Counts, before: float, rng: Generator) -> float:
    """Let the two fields trade their values in one area.

    `before` is what `log_density` gave for the fields as they are. Its new value is returned.

    Target: both fields given their scales, on the density of `surface.py`.

    Proposal: choose an area, favouring those with large counts and a wide gap between the fields.
    Lower one field and raise the other by a hill that has its top there, until they have traded
    values. Their sum stays as it was in every area. The chosen area's likelihood does too, since it
    is summed over shares p that come in pairs, p and 1 − p. Its share follows later, in `land`.
    The move is linear, and doing it twice leads back, so it changes no volume.

    Source: a deterministic proposal, as in Green (1995).
    """
    glider = state.workspace
    total_urgency = _total_urgency(counts, glider.choices.half_gap)
    if not total_urgency > 0:
        return before
    area = _choose_area(counts, glider.choices.half_gap, total_urgency * rng.random())

    copy_fields(glider.position, glider.start)
    trade_values(state, area)
    after = log_density(state, counts)
    # The area's own urgency is as it was, so its chance of being chosen changes only by the total.
    choosing = math.log(total_urgency / _total_urgency(counts, glider.choices.half_gap))
    if accepts(after - before + choosing, rng):
        return after
    copy_fields(glider.start, glider.position)
    place(state)
    return before


@inner
def trade_values(state: State, area: int) -> None:
    glider = state.workspace
    smooth, jumping = glider.position[SMOOTH], glider.position[JUMPING]
    gap = state.sigma * smooth[area] - state.jump * jumping[area]
    _write_hill(state.terrain, area, glider.hill, glider.by_slot[SMOOTH])
    height = gap / glider.hill[area]
    add_multiple(-height / state.sigma, glider.hill, smooth)
    add_multiple(height / state.jump, glider.hill, jumping)


@inner
def _write_hill(terrain: Terrain, area: int, hill: Floats, by_slot: Floats) -> None:
    """The shape that an elastic sheet takes if it is lifted at one area. It keeps the zero sums."""
    fill(by_slot, 0.0)
    by_slot[terrain.slot[area]] = 1.0
    forward(terrain.pattern, terrain.sheet_factor, by_slot)
    backward(terrain.pattern, terrain.sheet_factor, by_slot)
    for i in range(len(hill)):
        hill[i] = by_slot[terrain.slot[i]]
    centre(terrain, hill)


@inner
def _urgency(counts: Counts, half_gap: Floats, i: int) -> float:
    """Any function would be exact that is the same for a gap of either sign."""
    return (counts.weight[i] * half_gap[i]) ** 2


@inner
def _total_urgency(counts: Counts, half_gap: Floats) -> float:
    total = 0.0
    for i in range(len(half_gap)):
        total += _urgency(counts, half_gap, i)
    return total


@inner
def _choose_area(counts: Counts, half_gap: Floats, left: float) -> int:
    """The area at which the running total of the urgencies passes `left`."""
    for i in range(len(half_gap)):
        left -= _urgency(counts, half_gap, i)
        if left < 0:
            return i
    return len(half_gap) - 1
