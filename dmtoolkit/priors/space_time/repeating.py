"""Terms that run through the periods. Their counts are all the areas', period after period."""

import math
from dataclasses import replace

import numpy as np

from dmtoolkit.areas import Graph
from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import inner
from dmtoolkit.numerics.pattern import unsigned
from dmtoolkit.numerics.vectors import copy
from dmtoolkit.priors.icar import icar_term
from dmtoolkit.priors.space_time.spatial_part import Spatial, SpatialPart
from dmtoolkit.sampling.terms import Precision, Term, TermState, side_by_side

# ---- A trend that all the areas share


def common_trend_term(areas: int, periods: int) -> Term:
    """A random walk that sums to zero, which is an ICAR field on a line of periods."""
    walk = icar_term("common", Graph.line(periods))
    return replace(walk, unknown_of=np.repeat(np.arange(periods), areas))


def absent_term() -> TermState:
    """For a hook to set, in place of a term that has been left out."""
    nothing = np.zeros(0)
    return TermState(nothing, nothing, nothing, 0.0, np.zeros((0, 0)), unsigned([]))


# ---- One map, which serves every period


def lasting_term(part: SpatialPart) -> Term:
    return replace(part.term, name=part.name, unknown_of=np.tile(part.term.takes, part.copies))


@inner
def set_lasting(term: TermState, spatial: Spatial, multipliers: Floats) -> None:
    """The map acts on each period times that period's multiplier."""
    copy(spatial.single.weight, term.weight)
    copy(spatial.single.ridge, term.ridge)
    _set_loadings(term, spatial, multipliers)


@inner
def _set_loadings(term: TermState, spatial: Spatial, multipliers: Floats) -> None:
    loading, cell = spatial.single.loading, 0
    for row in range(len(loading)):
        for multiplier in multipliers:
            for area in range(loading.shape[1]):
                term.loading[cell] = multiplier * loading[row, area]
                cell += 1


# ---- Several independent maps


def independent_maps_term(part: SpatialPart) -> Term:
    whole, firsts = side_by_side([part.term] * part.copies)
    precision = replace(whole.precision, determinant="in hook")
    takes = np.hstack([part.term.takes + first for first in firsts])
    return Term(part.name, precision, whole.zero_sums, unknown_of=takes)


@inner
def set_independent_maps(term: TermState, spatial: Spatial, multipliers: Floats) -> None:
    weight, ridge = spatial.single.weight, spatial.single.ridge
    for k in range(len(multipliers)):
        copy(weight, term.weight[k * len(weight) :])
        copy(ridge, term.ridge[k * len(ridge) :])
    _set_loadings(term, spatial, multipliers)


# ---- A map for each period, which remembers the one before


def autoregressive_term(part: SpatialPart) -> Term:
    """Its precision is P ⊗ Q, where Q is the spatial prior's, and P ties each period to the next.

    The edges are listed period by period, in the order in which `set_autoregressive` fills them.
    """
    single, periods = part.term, part.copies
    size, within = single.precision.size, single.precision.edges
    to_next_period = np.array([[0], [size]])
    to_itself = np.tile(np.arange(size), (2, 1))
    onwards = np.hstack([to_itself, within, within[::-1]]) + to_next_period
    edges = np.hstack(
        [np.hstack([within, onwards]) + period * size for period in range(periods - 1)]
        + [within + (periods - 1) * size]
    )
    precision = Precision(size * periods, edges, np.zeros(edges.shape[1]), determinant="in hook")
    return replace(independent_maps_term(part), precision=precision)


@inner
def set_autoregressive(
    term: TermState, spatial: Spatial, rho: float, is_stationary: bool, ones: Floats
) -> float:
    """`ones` has a 1 for each period. Return what P adds to ½ ln det of the precision.

    P has −ρ beside its diagonal. On its diagonal it has 1 + ρ², but for a 1 in the last period, and
    in the first if the process is stationary.
    """
    weight, ridge, diagonal = spatial.single.weight, spatial.single.ridge, spatial.diagonal
    copy(ridge, diagonal)
    for edge in range(len(weight)):
        diagonal[spatial.first[edge]] += weight[edge]
        diagonal[spatial.second[edge]] += weight[edge]

    last, filled = len(ones) - 1, 0
    for period in range(len(ones)):
        is_an_end = period == last or (period == 0 and is_stationary)
        own = 1.0 if is_an_end else 1 + rho * rho
        row_sum = own - (rho if period in (0, last) else 2 * rho)
        _write(row_sum, ridge, term.ridge, period * len(ridge))
        filled = _write(own, weight, term.weight, filled)
        if period < last:
            filled = _write(rho, diagonal, term.weight, filled)
            filled = _write(-rho, weight, term.weight, filled)
            filled = _write(-rho, weight, term.weight, filled)
    _set_loadings(term, spatial, ones)
    return 0.5 * spatial.rank * math.log((1 - rho) * (1 + rho)) if is_stationary else 0.0


@inner
def _write(multiplier: float, source: Floats, target: Floats, first: int) -> int:
    """Put a multiple of the source into the target, from `first` on. Return where it ends."""
    place = target[first:]
    for k in range(len(source)):
        place[k] = multiplier * source[k]
    return first + len(source)
