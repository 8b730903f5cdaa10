"""Random walks for the parameters that change the precision matrix Q.

The effects' log density is ½ ln det Q − bᵀQb/(2σ²) − n ln σ, so each step needs a determinant.
"""

import math

import numpy as np
from numpy.random import Generator

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.cholesky import factorise, forward
from dmtoolkit.numerics.compiled import inner
from dmtoolkit.numerics.pattern import Pattern, analyse
from dmtoolkit.numerics.records import Record
from dmtoolkit.numerics.vectors import copy, dot, fill
from dmtoolkit.priors.common.blend import sum_series
from dmtoolkit.priors.common.textbook.ties import Parts, Ties, reweigh, sum_of_squares
from dmtoolkit.sampling.sweeps.moves import (
    Move,
    Number,
    decide,
    new_move,
    pick,
    place,
    place_at_value,
    propose,
    settle,
)


@inner
def move_share(share: Number, series: Floats, ties: Ties, sigma: float, rng: Generator) -> None:
    """ρ or λ, which gives two parts the weights 1 − share and share."""
    before = _with_share(share, series, ties, sigma)
    log_ratio = propose(share, rng)
    if not settle(share, log_ratio + _with_share(share, series, ties, sigma) - before, rng):
        _set_share(ties, share.value)


@inner
def _with_share(share: Number, series: Floats, ties: Ties, sigma: float) -> float:
    _set_share(ties, share.value)
    return sum_series(series, share.position) - 0.5 * sum_of_squares(ties) / sigma**2


@inner
def _set_share(ties: Ties, share: float) -> None:
    ties.weights[0], ties.weights[1] = 1 - share, share
    reweigh(ties)


class Mixing(Record):
    """What it takes to move a list of weights that has a Dirichlet prior."""

    concentrations: Floats  # none, if there is no such list
    move: Move
    last_weights: Floats
    pattern: Pattern  # of Q's Cholesky factor
    edges: Integers
    edge_class: Integers
    edge_entry: Integers  # where each edge goes in the factor
    diagonal_entry: Integers
    factor: Floats
    spare: Floats


def new_mixing(parts: Parts, concentrations: Floats) -> Mixing:
    areas = parts.ridge.shape[1]
    used = slice(None if len(concentrations) else 0)
    edges = np.array(parts.edges[:, used], np.int64, order="C")
    pattern, slot = analyse(areas, *edges)
    return Mixing(
        concentrations,
        new_move(len(concentrations)),
        concentrations.copy(),
        pattern,
        edges,
        parts.edge_class[used].astype(np.int64),
        pattern.locate(slot[edges[0]], slot[edges[1]]),
        pattern.start[slot],
        pattern.empty_factor(),
        np.zeros(areas),
    )


@inner
def move_weights(mixing: Mixing, ties: Ties, sigma: Number, rng: Generator) -> None:
    """Multiply a few weights in turn by a random factor, and scale the list back to a sum of 1.

    An estimated σ is scaled too, so that the other parts' precisions, weight/σ², stay the same. On
    the scale of the logs of σ and of the weights' ratios, that is a plain random walk.
    """
    weights, present = ties.weights, _log_density(mixing, ties, sigma)
    for _ in range(2):
        part, position = pick(len(weights), rng), sigma.position
        copy(weights, mixing.last_weights)
        weights[part] *= math.exp(mixing.move.sizes[part] * rng.standard_normal())
        total, log_ratio = weights.sum(), 0.0
        for k in range(len(weights)):
            weights[k] /= total
        if sigma.is_estimated:
            old = sigma.value
            log_ratio -= place_at_value(sigma, old)
            log_ratio += place_at_value(sigma, old / math.sqrt(total)) - 0.5 * math.log(total)
        proposed = _log_density(mixing, ties, sigma)
        if decide(mixing.move, log_ratio + proposed - present, rng, part):
            present = proposed
        else:
            copy(mixing.last_weights, weights)
            if sigma.is_estimated:
                place(sigma, position)
    reweigh(ties)


@inner
def _log_density(mixing: Mixing, ties: Ties, sigma: Number) -> float:
    """Of the effects, and of the logs of the weights' ratios."""
    reweigh(ties)
    total = _half_log_determinant(mixing, ties) - 0.5 * sum_of_squares(ties) / sigma.value**2
    for k in range(len(ties.weights)):
        total += mixing.concentrations[k] * math.log(ties.weights[k])
    total -= len(ties.effects) * math.log(sigma.value)
    return total if total < math.inf else -math.inf  # which is also what NaN becomes


@inner
def _half_log_determinant(mixing: Mixing, ties: Ties) -> float:
    factor, diagonal, spare = mixing.factor, mixing.diagonal_entry, mixing.spare
    fill(factor, 0.0)
    for area in range(len(diagonal)):
        factor[diagonal[area]] = ties.ridge[area]
    for edge in range(len(mixing.edge_class)):
        tie = ties.tie[mixing.edge_class[edge]]
        factor[mixing.edge_entry[edge]] = -tie
        factor[diagonal[mixing.edges[0, edge]]] += tie
        factor[diagonal[mixing.edges[1, edge]]] += tie
    half_log_det = factorise(mixing.pattern, factor, spare)
    if ties.pull:  # det(Q − pull·11ᵀ) = det Q × (1 − pull·1ᵀQ⁻¹1)
        fill(spare, 1.0)
        forward(mixing.pattern, factor, spare)
        half_log_det += 0.5 * math.log1p(-ties.pull * dot(spare, spare))
    return half_log_det
