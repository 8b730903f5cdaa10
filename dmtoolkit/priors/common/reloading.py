"""A step for sweeps: give one area new loadings, and move its effects to suit them.

Where counts are large, η can hardly move. So a new loading would nearly always be rejected, unless
the area's unknowns changed with it. Here they are integrated out under the pseudo-data, and then
drawn afresh. To keep a zero sum, whatever the area gains in a term is taken from a partner in the
same component of the map.

This serves priors with one or two intrinsic terms on the map's own graph, and an independent one.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import inline
from dmtoolkit.priors.common.links import Links
from dmtoolkit.sampling.counts.likelihood import Counts, excess
from dmtoolkit.sampling.metropolis import accepts
from dmtoolkit.sampling.pseudo_data.state import Effects
from dmtoolkit.sampling.terms import TermState


class Loadings(NamedTuple):
    first: float
    second: float  # 0 if there is only one spatial term
    independent: float


class _Quadratic(NamedTuple):
    """A log density of the shifts s in the two terms: slopeᵀs − sᵀ·precision·s/2."""

    first_precision: float
    cross_precision: float
    second_precision: float
    first_slope: float
    second_slope: float


class _Shifts(NamedTuple):
    """The shifts' normal distribution; and the integral over them, which is scale·exp(exponent)."""

    first_pivot: float  # these three are the Cholesky factor L of the precision
    cross: float
    second_pivot: float
    first_mean: float  # the mean, times Lᵀ
    second_mean: float
    scale: float
    exponent: float


@inline
def try_loadings(
    links: Links,
    spatial: tuple[TermState, ...],
    independent: TermState,
    effects: Effects,
    counts: Counts,
    i: int,
    new: Loadings,
    log_ratio: float,
    rng: Generator,
) -> bool:
    """Try new loadings for area i, and return whether they were accepted.

    Target: the area's loadings and unknowns, and its partner's unknowns, given everything else.

    Proposal: the caller's for the loadings, whose prior and proposal make up `log_ratio`. The
    unknowns come from their normal distribution given those loadings, under the pseudo-data.

    Source: a block update as in Knorr-Held and Rue (2002), for one area.
    """
    x, eta = effects.x, effects.eta
    first, second, has_second = spatial[0], spatial[-1], len(spatial) == 2
    j = _partner(links, counts.weight, i, rng)
    has_partner = j != i

    # What the prior and the partner's pseudo-datum say of the shifts.
    first_precision, first_slope = _prior_along(links, first, x, i, j)
    second_precision, second_slope = 1.0, 0.0
    if has_second:
        second_precision, second_slope = _prior_along(links, second, x, i, j)
    partner = Loadings(
        first.loading[j] * has_partner, second.loading[j] * (has_partner and has_second), 0.0
    )
    partner_slope = counts.linear[j] - counts.weight[j] * eta[j]
    rest = _Quadratic(
        first_precision + counts.weight[j] * partner.first * partner.first,
        counts.weight[j] * partner.first * partner.second,
        second_precision + counts.weight[j] * partner.second * partner.second,
        first_slope - partner_slope * partner.first,
        second_slope - partner_slope * partner.second,
    )

    # Add the area's own pseudo-datum, under the old loadings and under the new.
    old = Loadings(first.loading[i], second.loading[i] * has_second, independent.loading[i])
    first_x, second_x = x[first.slot[i]], x[second.slot[i]]
    old_mean = eta[i] - old.independent * effects.independent[i]
    mean = old_mean + (new.first - old.first) * first_x + (new.second - old.second) * second_x
    weight, linear = counts.weight[i], counts.linear[i]
    before = _integrate(rest, old, old_mean, weight, linear)
    after = _integrate(rest, new, mean, weight, linear)

    # Draw the shifts, and then the independent unknown.
    second_shift = 0.0
    if has_second:
        second_shift = (after.second_mean + rng.standard_normal()) / after.second_pivot
    first_shift = after.first_mean + rng.standard_normal() - after.cross * second_shift
    first_shift /= after.first_pivot
    mean += new.first * first_shift + new.second * second_shift
    keep = 1 / (1 + weight * new.independent * new.independent)
    own = keep * new.independent * (linear - weight * mean)
    own += math.sqrt(keep) * rng.standard_normal()
    new_eta = mean + new.independent * own
    partner_eta = eta[j] - partner.first * first_shift - partner.second * second_shift

    log_ratio += after.exponent - before.exponent + math.log(after.scale / before.scale)
    log_ratio += excess(counts, i, new_eta).value - excess(counts, i, eta[i]).value
    log_ratio += excess(counts, j, partner_eta).value - excess(counts, j, eta[j]).value
    if not accepts(log_ratio, rng):
        return False

    eta[j] = partner_eta
    eta[i] = new_eta
    effects.independent[i] = own
    independent.loading[i] = new.independent
    _shift(first, x, i, j, new.first, first_shift)
    if has_second:
        _shift(second, x, i, j, new.second, second_shift)
    return True


@inline
def _shift(term: TermState, x: Floats, i: int, j: int, loading: float, shift: float) -> None:
    term.loading[i] = loading
    x[term.slot[i]] += shift
    if j != i:
        x[term.slot[j]] -= shift


@inline
def _partner(links: Links, weight: Floats, i: int, rng: Generator) -> int:
    """Of two other areas from i's component, the one with fewer data. An island gets itself."""
    first, size = np.int64(links.component_start[i]), np.int64(links.component_size[i])
    best = i
    for _ in range(2 if size > 1 else 0):
        j = np.int64(links.by_component[first + int(rng.random() * (size - 1))])
        if j == i:  # the component's last area, which can't be drawn, takes its place
            j = np.int64(links.by_component[first + size - 1])
        if best == i or weight[j] < weight[best]:
            best = int(j)
    return best


@inline
def _prior_along(links: Links, term: TermState, x: Floats, i: int, j: int) -> tuple[float, float]:
    """The precision and the slope of a term's log density, as x_i rises and x_j falls as much."""
    slot, has_one_weight = term.slot, len(term.weight) == 1
    precision = term.ridge[i]
    slope = -term.ridge[i] * x[slot[i]]
    for area, other, sign in ((i, j, 1.0), (j, i, -1.0)):
        for k in range(links.start[area], links.start[area + 1]):
            weight = term.weight[0] if has_one_weight else term.weight[links.edge[k]]
            precision += 2 * weight if links.area[k] == other else weight
            slope -= sign * weight * (x[slot[area]] - x[slot[links.area[k]]])
    return precision, slope


@inline
def _integrate(
    rest: _Quadratic, loadings: Loadings, mean: float, weight: float, linear: float
) -> _Shifts:
    """Integrate the independent unknown, and then the shifts, out of `rest` times a pseudo-datum.

    `mean` is the area's η without the shifts or the independent term.
    """
    first, second, independent = loadings
    keep = 1 / (1 + weight * independent * independent)
    slope, curvature = keep * (linear - weight * mean), keep * weight
    first_pivot = math.sqrt(rest.first_precision + curvature * first * first)
    cross = (rest.cross_precision + curvature * first * second) / first_pivot
    second_pivot = math.sqrt(rest.second_precision + curvature * second * second - cross * cross)
    first_mean = (rest.first_slope + slope * first) / first_pivot
    second_mean = (rest.second_slope + slope * second - cross * first_mean) / second_pivot
    spread = independent * linear
    exponent = keep * (mean * (linear - 0.5 * weight * mean) + 0.5 * spread * spread)
    exponent += 0.5 * (first_mean * first_mean + second_mean * second_mean)
    scale = math.sqrt(keep) / (first_pivot * second_pivot)
    return _Shifts(first_pivot, cross, second_pivot, first_mean, second_mean, scale, exponent)
