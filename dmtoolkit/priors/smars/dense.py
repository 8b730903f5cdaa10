"""SMARS as the usual engine takes it, on a small map: white noise, mixed by a full matrix.

This file has the hook that fills that matrix, and the reversible jump that splits and merges
weights. Larger maps have an engine of their own, in `sampling/moving_average/`.
"""

import math
from functools import partial

import numpy as np
from numpy.random import Generator

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.compiled import hook, inner
from dmtoolkit.numerics.pattern import unsigned
from dmtoolkit.numerics.records import Record, Variable
from dmtoolkit.numerics.vectors import dot, fill
from dmtoolkit.priors.common.coordinates import log_normal_cdf
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.moving_average.target import MovingAverage
from dmtoolkit.sampling.proposals import Proposal
from dmtoolkit.sampling.pseudo_data.state import Effects
from dmtoolkit.sampling.structure import Jump, Structure
from dmtoolkit.sampling.terms import Term, TermState, white_noise

# For `_proposal_by_order`.
_RAREST_ORDER = 0.005  # a rarer one has too few draws to fit, but the jump still reaches it
_MOVES_PER_EFFECTIVE_DRAW = 6
_SD_OF_POSITION = 0.24  # so that most proposals fall within their own order
_FLATTENING = 0.8  # a power, which proposes the rare orders a little more often than they were seen


def dense_structure(average: MovingAverage, steps: Integers) -> Structure:
    """`steps` is between every two areas. `_set_terms` says how θ gives m and the weights."""
    areas, largest = len(steps), len(average.rings) - 1
    coordinates: dict[str, Floats | float] = {"cuts": np.zeros(0)}
    move = None
    if len(average.orders) > 1:
        coordinates = {"cuts": np.zeros(largest), "position": min(2, (largest + 1) / 2)}
        move = Jump(split_or_merge, refit=partial(_proposal_by_order, largest))
    elif not average.weights:
        coordinates = {"cuts": np.zeros(average.orders[0])}
    return Structure(
        [Term("spatial", white_noise(areas), mixing=np.eye(areas))],
        _set_terms,
        _State,
        constants={
            "rings": unsigned(steps),
            "ring_sizes": np.array([ring.sum(axis=1) for ring in average.rings]),
            "fixed_omega": np.array(average.weights, float),
            "position": float(average.orders[0]),  # unless it is among the coordinates
        },
        coordinates=coordinates,
        reported=average.reported,
        hyperpriors=average.hyperpriors,
        move=move,
    )


class _State(Record):
    sigma: float
    cuts: Floats  # scores, of which the first m cut a stick of length 1 into the weights
    position: Variable  # its whole part is m, which lets moves of θ treat it like any coordinate
    fixed_omega: Floats  # empty if the weights are estimated
    rings: Integers  # the steps between each two areas
    ring_sizes: Floats  # for each number of steps, how many areas are that far from each area
    m: Variable
    omega: Floats
    kernel: Floats
    spatial: TermState


@hook
def _set_terms(state: _State) -> float:
    if not 0 <= state.position < len(state.omega):
        return -math.inf
    m = int(state.position)
    state.m = m
    log_density = _set_weights(state, m)

    kernel, mixing = state.kernel, state.spatial.mixing
    for i in range(len(mixing)):
        squared_length = 0.0
        for steps in range(m + 1):
            squared_length += state.ring_sizes[steps, i] * kernel[steps] * kernel[steps]
        state.spatial.loading[i] = state.sigma / math.sqrt(squared_length)
        for j in range(len(mixing)):
            ring = state.rings[i, j]
            mixing[i, j] = kernel[ring] if ring <= m else 0.0
    return log_density


@inner
def _set_weights(state: _State, m: int) -> float:
    """Break a stick into ω, and return the log prior density of the cuts and of m.

    Weight k takes the share Φ(cut k) of what is left of the stick, and weight m takes all the rest.
    What is left before weight k is also the kernel at k steps. The cuts beyond m are idle: they
    keep their standard normal prior, and so θ has the same length at every order.

    The prior Pr(m) ∝ 1/m! needs no line of its own. The density of (m, ω) is constant, and the
    lists of m + 1 weights fill a volume of 1/m!.
    """
    omega, kernel = state.omega, state.kernel
    fill(omega, 0.0)
    fill(kernel, 0.0)
    log_density = -0.5 * dot(state.cuts, state.cuts)
    left = 1.0
    for k in range(m + 1):
        kernel[k] = left
        if len(state.fixed_omega):
            omega[k] = state.fixed_omega[k]
        elif k < m:
            omega[k] = left * math.exp(log_normal_cdf(state.cuts[k]))
            log_density += math.log(left)  # the Jacobian of this cut
        else:
            omega[k] = left
        left -= omega[k]
    return log_density


@hook
def split_or_merge(state: _State, effects: Effects, counts: Counts, rng: Generator) -> float:
    """Split the last weight w into (uw, (1 − u)w), or merge the last two weights into one.

    Target: the order m and the weights, with everything else held.

    Proposal: a coin chooses, unless m is at an end of its range. A split raises m by 1, which makes
    `_set_weights` cut the stick once more, at a share u that is drawn here from a uniform
    distribution. A merge lowers m, and leaves that cut idle. The Jacobian of a split, which is w,
    is part of the density that `_set_weights` returns.

    Source: the reversible jump (Green, 1995) of Botella-Rocamora, López-Quílez and Martínez-Beneito
    (2013).
    """
    m, largest = int(state.position), len(state.cuts)
    splits = m == 0 or (m < largest and rng.random() < 0.5)
    new_m = m + 1 if splits else m - 1
    state.position = new_m + rng.random()  # anywhere with that whole part

    last_cut = min(m, new_m)
    old_score = state.cuts[last_cut]
    new_score = rng.standard_normal()  # so that u = Φ(score) is uniform
    state.cuts[last_cut] = new_score

    chance_there = 0.5 if 0 < m < largest else 1.0
    chance_back = 0.5 if 0 < new_m < largest else 1.0
    # Drawing the score from its own prior cancels that prior, which `_set_weights` counts.
    of_the_scores = 0.5 * (new_score * new_score - old_score * old_score)
    return math.log(chance_back / chance_there) + of_the_scores


def _proposal_by_order(cuts: int, proposal: Proposal, chains: Floats) -> Proposal:
    """Give each order a component of its own, so that fresh draws can skip an unlikely order.

    θ holds any coordinate of σ, then the cuts, and last the position.
    """
    draws = chains.reshape(-1, chains.shape[-1])
    size, orders = draws.shape[1], draws[:, -1].astype(int)
    shares = np.bincount(orders) / len(orders)
    common = np.flatnonzero(shares > _RAREST_ORDER)
    # Idle cuts are proposed from their prior, which is standard normal.
    centres, roots = np.zeros((len(common), size)), np.tile(np.eye(size), (len(common), 1, 1))
    for centre, root, m in zip(centres, roots, common, strict=True):
        used = size - 1 - cuts + m
        seen = draws[orders == m, :used]
        centre[:used] = seen.mean(axis=0)
        scatter = (seen - centre[:used]).T @ (seen - centre[:used]) / len(seen)
        # The fewer moves were accepted at this order, the more it borrows from all the orders.
        effective = len(np.unique(seen[:, :1])) / _MOVES_PER_EFFECTIVE_DRAW if used else 1
        doubt = (used + 1) / (used + 1 + effective)
        variance = (np.diag(scatter) + proposal.sd[:used] ** 2 * doubt) / (1 + doubt)
        root[:used, :used] = np.linalg.cholesky((1 - doubt) * scatter + doubt * np.diag(variance))
        centre[-1] = m + 0.5
        root[-1, -1] = _SD_OF_POSITION
    weight = shares[common] ** _FLATTENING
    return proposal.replace(weight=weight / weight.sum(), centre=centres, root=roots)
