"""Choosing the patterns in time for `sampling/pseudo_data/modes.py`, and whether they will serve.

Neither choice can make the draws wrong. They decide only how fast a chain mixes.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from dmtoolkit.areas import Graph
from dmtoolkit.arrays import Floats
from dmtoolkit.sampling.counts.likelihood import Counts

# The true curvature in any direction, over the one that the modes assume, must lie between these.
_LEAST_RATIO, _MOST_RATIO = 0.2, 2.5
_LEAST_PERIODS = 2  # that have counts
_LEAST_WEIGHT = 1e-3  # of a period, beside the mean, so that one without counts still has a mode
_MOST_AREAS_JUDGED = 300  # those with the most cases, where a mismatch tells the most


class Modes(NamedTuple):
    """The first mode is level, and the others sum to zero."""

    basis: Floats  # (periods, modes)
    roughness: Floats  # each mode's sum of squared steps

    @property
    def of_a_walk(self) -> Floats:
        """Each mode's standard deviation, in a centred walk with standard normal steps."""
        return np.r_[0.0, self.roughness[1:] ** -0.5]


def modes_for(weights: Floats) -> Modes:
    """Modes that are independent under a random walk, and nearly so under these periods' weights.

    With equal weights they are cosines, and each has a length of √periods.
    """
    periods = len(weights)
    weights = np.maximum(weights / weights.mean(), _LEAST_WEIGHT) if weights.any() else weights + 1
    laplacian = Graph.line(periods).laplacian.toarray()
    roughness, basis = linalg.eigh(laplacian, np.diag(weights / periods))
    basis = (basis - basis.mean(axis=0)) * np.where(basis[0] < 0, -1, 1)
    basis[:, 0], roughness[0] = 1.0, 0.0
    return Modes(np.ascontiguousarray(basis), roughness)


def serve(modes: Modes, counts: Counts, lasts: bool) -> bool:
    """Whether the counts tie the modes together so little that they can be taken apart.

    `lasts` says whether the prior's departures are smooth in time. Their size is guessed from the
    counts, since the smaller they are, the less the counts' weights matter.
    """
    basis, periods = modes.basis, len(modes.basis)
    weight = counts.weight.reshape(periods, -1)
    if np.count_nonzero(weight.any(axis=1)) < _LEAST_PERIODS:
        return False
    eta = np.divide(counts.linear, counts.weight, np.zeros(weight.size), where=counts.weight > 0)
    step_of_trend, step_of_areas = _steps(eta.reshape(weight.shape), weight)
    of_areas = modes.roughness if lasts else np.r_[0, np.full(periods - 1, 2.0 * periods)]
    largest = weight[:, np.argsort(-weight.sum(axis=0))[:_MOST_AREAS_JUDGED]]
    series = np.vstack([largest.T, weight.sum(axis=1)])
    priors = np.vstack(
        [[of_areas / step_of_areas] * largest.shape[1], modes.roughness / step_of_trend]
    )
    curvature = (basis.T * series[:, None]) @ basis + (priors + 1e-9)[..., None] * np.eye(periods)
    assumed = np.sqrt(np.diagonal(curvature, axis1=1, axis2=2))
    ratios = np.linalg.eigvalsh(curvature / assumed[:, None] / assumed[..., None])
    return bool(ratios.min() > _LEAST_RATIO and ratios.max() < _MOST_RATIO)


def _steps(eta: Floats, weight: Floats) -> tuple[float, float]:
    """Generous guesses at the variance of the trend's steps, and of the areas' own."""
    both = weight[1:] * weight[:-1] / np.maximum(weight[1:] + weight[:-1], 1e-300)
    steps, totals = np.diff(eta, axis=0), np.maximum(both.sum(axis=1, keepdims=True), 1e-300)
    common = np.sum(both * steps, axis=1, keepdims=True) / totals
    squares, used = np.sum(both * (steps - common) ** 2), np.count_nonzero(both)
    total = max(float(both.sum()), 1e-300)
    beyond_chance = max(squares - used, 0) + 2 * np.sqrt(2 * used + 1)
    of_trend = (np.sum(totals * common**2) + len(common)) / total
    return float(of_trend), float(beyond_chance / total)
