"""A Metropolis step that gives one area new loadings, and moves its effects to suit them.

Where counts are large, η can hardly move, so a new ψ or p is only accepted if the area's x and v
change with it. They are integrated out under the pseudo-data, and then drawn afresh. To keep the
zero sum, what area i gains in each layer is taken from a partner j in the same component.
"""

import math

import numpy as np
from numpy.random import Generator

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.compiled import inline
from dmtoolkit.numerics.elementary import sqrt
from dmtoolkit.priors.structure import Links
from dmtoolkit.sampling.counts.likelihood import Counts, excess
from dmtoolkit.sampling.model import ETA, WHITE, Point

Loadings = tuple[float, float, float]  # of two layers, and of v
Quadratic = tuple[float, float, float, float, float]  # precision 11, 12, 22; linear terms 1, 2


@inline
def try_loadings(
    links: Links,
    slot: Integers,
    counts: Counts,
    point: Point,
    i: int,
    new: Loadings,
    log_ratio: float,
    rng: Generator,
) -> bool:
    terms, x, state = point.terms, point.field.x, point.field.per_area
    loading, two = terms.loading, len(slot) == 2
    j = _partner(links.peers, counts.weight, i, rng)
    q1, h1 = _prior_along(links, slot[0], terms.weight, terms.ridge[0, i], x, i, j, False)
    q2, h2, own2, old2, partner2 = 1.0, 0.0, 0.0, 0.0, 0.0
    if two:
        q2, h2 = _prior_along(links, slot[1], terms.weight, terms.ridge[1, i], x, i, j, True)
        own2, old2, partner2 = x[slot[1, i]], loading[1, i], loading[1, j] * (j != i)
    partner1, weight = loading[0, j] * (j != i), counts.weight[j]
    slope = counts.linear[j] - weight * state[ETA, j]
    rest = (
        q1 + weight * partner1 * partner1,
        weight * partner1 * partner2,
        q2 + weight * partner2 * partner2,
        h1 - slope * partner1,
        h2 - slope * partner2,
    )
    own1, old = x[slot[0, i]], (loading[0, i], old2, terms.noise[i])
    fixed = state[ETA, i] - old[0] * own1 - old[1] * own2 - old[2] * state[WHITE, i]
    weight, linear = counts.weight[i], counts.linear[i]
    mean = fixed + new[0] * own1 + new[1] * own2
    exponent, scale, (l11, l21, l22, y1, y2) = _integrate(rest, new, mean, weight, linear)
    before = _integrate(rest, old, fixed + old[0] * own1 + old[1] * own2, weight, linear)

    shift2 = (y2 + rng.standard_normal()) / l22 if two else 0.0
    shift1 = (y1 + rng.standard_normal() - l21 * shift2) / l11
    mean += new[0] * shift1 + new[1] * shift2
    keep = 1 / (1 + weight * new[2] * new[2])
    white = keep * new[2] * (linear - weight * mean) + sqrt(keep) * rng.standard_normal()
    eta, partner_eta = mean + new[2] * white, state[ETA, j] - partner1 * shift1 - partner2 * shift2
    log_ratio += (
        exponent - before[0] + excess(counts, i, eta)[0] - excess(counts, i, state[ETA, i])[0]
    )
    log_ratio += excess(counts, j, partner_eta)[0] - excess(counts, j, state[ETA, j])[0]
    if not rng.random() < math.exp(log_ratio) * scale / before[1]:
        return False
    state[ETA, j] = partner_eta
    state[ETA, i], state[WHITE, i], terms.noise[i] = eta, white, new[2]
    for layer in range(len(slot)):
        shift = shift2 if layer else shift1
        loading[layer, i] = new[layer]
        x[slot[layer, i]] += shift
        x[slot[layer, j]] -= shift * (j != i)
    return True


@inline
def _partner(peers: Integers, weight: Floats, i: int, rng: Generator) -> int:
    """Of two areas drawn from i's component, the one with fewer data; an island gets itself."""
    first, size, best = np.int64(peers[1, i]), np.int64(peers[2, i]), i
    for _ in range(2 if size > 1 else 0):
        j = np.int64(peers[0, first + int(rng.random() * (size - 1))])
        j = np.int64(peers[0, first + size - 1]) if j == i else j
        best = int(j) if best == i or weight[j] < weight[best] else best
    return best


@inline
def _prior_along(
    links: Links,
    slot: Integers,
    weights: Floats,
    ridge: float,
    x: Floats,
    i: int,
    j: int,
    own: bool,
) -> tuple[float, float]:
    """One layer's precision and slope along eᵢ − eⱼ. With `own`, each edge has its own weight."""
    precision, slope = ridge, -ridge * x[slot[i]]
    for area, other, sign in ((i, j, 1.0), (j, i, -1.0)):
        for k in range(links.start[area], links.start[area + 1]):
            weight = weights[1 + links.edge[k]] if own else 1.0
            precision += 2 * weight if links.area[k] == other else weight
            slope -= sign * weight * (x[slot[area]] - x[slot[links.area[k]]])
    return precision, slope


@inline
def _integrate(
    rest: Quadratic, loadings: Loadings, mean: float, weight: float, linear: float
) -> tuple[float, float, Quadratic]:
    """The integral over shifts and v, as scale·exp(exponent); and the shifts' factor and mean."""
    first, second, noise = loadings
    keep = 1 / (1 + weight * noise * noise)
    slope, curvature = keep * (linear - weight * mean), keep * weight
    l11 = sqrt(rest[0] + curvature * first * first)
    l21 = (rest[1] + curvature * first * second) / l11
    l22 = sqrt(rest[2] + curvature * second * second - l21 * l21)
    y1 = (rest[3] + slope * first) / l11
    y2 = (rest[4] + slope * second - l21 * y1) / l22
    exponent = keep * (mean * (linear - 0.5 * weight * mean) + 0.5 * (noise * linear) ** 2)
    scale = sqrt(keep) / (l11 * l22)
    return exponent + 0.5 * (y1 * y1 + y2 * y2), scale, (l11, l21, l22, y1, y2)
