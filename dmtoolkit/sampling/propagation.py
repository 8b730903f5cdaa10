"""Expectation propagation (Minka, 2001): pseudo-data that match each area's mean and variance.

Take the Gaussian posterior under the pseudo-data, and divide out one area's own pseudo-datum: what
is left is the cavity. Cavity times true likelihood is a better, skewed posterior for that area. The
pseudo-datum is reset to give the same mean and variance, in all areas at once, until none moves.
Expanding about the mode instead, as Laplace's method does, overstates every risk on sparse counts.
"""

from typing import NamedTuple

import numpy as np

from dmtoolkit.arrays import Floats
from dmtoolkit.sampling.marginals import marginals
from dmtoolkit.sampling.quadrature import tilted_moments
from dmtoolkit.sampling.target import Target

_MOST_SWEEPS = 200
_TOLERANCE = 0.02  # of a sweep's change in any mean or sd, as a share of that sd
_LEAST_PRECISION = 1e-9  # of a cavity, beside the posterior's: a lone count has a flat cavity
_LEAST_DAMPING = 0.02


class Tilted(NamedTuple):
    """Each area's cavity for η, and the moments of that cavity times the likelihood."""

    cavity_mean: Floats
    cavity_variance: Floats
    mean: Floats
    variance: Floats


def propagate(target: Target) -> Tilted | None:
    """Refit the pseudo-data, for a prior with no free parameter. None if they never settle."""
    counts, used = target.counts, target.counts.exposure > 0
    damping, last_move = 1.0, np.zeros(len(used))
    before = np.full((2, len(used)), np.inf)
    for sweep in range(_MOST_SWEEPS):
        found = marginals(target, np.zeros((1, len(used))), newton=False)
        mean, variance = found.mean[0], found.variance[0]
        if not (np.isfinite(mean).all() and (variance > 0).all()):
            return None
        precision = np.maximum(1 / variance - counts.weight, _LEAST_PRECISION / variance)
        centre = mean + (counts.weight * mean - counts.linear) / precision
        tilted = Tilted(
            centre, 1 / precision, *tilted_moments(counts, centre, 1 / precision, mean)[1:]
        )

        now = np.array([mean, np.sqrt(variance)])
        move = (now - before) / now[1]
        if abs(move).max() < _TOLERANCE * damping:
            return tilted
        if sweep:
            damping, last_move = _next_damping(damping, move[0], last_move), move[0]
        before = now

        weight = np.maximum(1 / tilted.variance - precision, 0.01 * counts.weight)
        linear = weight * tilted.mean + precision * (tilted.mean - centre)
        counts.weight[used] += damping * (weight - counts.weight)[used]
        counts.linear[used] += damping * (linear - counts.linear)[used]
    return None


def _next_damping(damping: float, move: Floats, last_move: Floats) -> float:
    """Areas that are all updated at once can overshoot together: then take shorter steps."""
    if move @ last_move < -0.5 * (last_move @ last_move):
        return max(damping / 2, _LEAST_DAMPING)
    return min(damping * 1.2, 1.0)
