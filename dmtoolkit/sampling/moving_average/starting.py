"""Where a chain of the moving average starts.

A kernel with a peak at its centre keeps the sign of every pattern in z, and a flatter one reverses
the finest patterns. Between the two lie kernels that can't make such a pattern at all. If the
counts show it clearly, no path gets across. So each chain first looks for a good kernel with z
integrated out, where far less stands in its way. The stronger the counts, the longer it looks.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from dmtoolkit.arrays import Floats
from dmtoolkit.sampling.counts.likelihood import strength_of
from dmtoolkit.sampling.moving_average.density import Point
from dmtoolkit.sampling.moving_average.marginals import MovingAverageMarginals
from dmtoolkit.sampling.moving_average.target import MovingAverageTarget

_FIRST_ORDERS = 1, 3  # the least and the most
_LOG_PEAKS = 0.5, 2.5  # a peak at the kernel's centre lets z fit any map without being extreme
_SCALES = np.arange(-2.0, 3.0)  # coordinates of σ to choose from, in spreads of its hyperprior
# Kernels are first drawn at random, and then the best is altered. For each unit of the counts'
# strength there are this many of both, at the cost of a factorisation each.
_TRIALS_PER_STRENGTH, _MOST_TRIALS = 8, 60
_WIDEST_ALTERATION = 1.2  # of a weight's logarithm
_FINER_FOR_SIGMA = 6  # the counts tell far more of σ than of a weight
_STARTING_STEPS = 50  # of the solver for z
_STRANDED = 3.0  # below the best chain's log probability: about twenty times less probable
_SECOND_OPINIONS = 5  # states of a chain, that are rated before it is given up


class _Guess(NamedTuple):
    scale: Floats  # σ's coordinate; empty if σ is fixed
    weights: Floats  # one for each disc, up to the order; empty if they are fixed


def search_length(target: MovingAverageTarget) -> int:
    """How many guesses each chain tries. With weak counts it takes the first that comes."""
    trials = min(int(_TRIALS_PER_STRENGTH * strength_of(target.counts)), _MOST_TRIALS)
    return 2 * trials if target.scores else 0


class Search:
    """One chain's search. Each has its own, so that their agreement in the end means something."""

    def __init__(self, target: MovingAverageTarget, rng: np.random.Generator) -> None:
        self._target, self._rng, self._length = target, rng, search_length(target)
        self._marginals = MovingAverageMarginals(target)
        self._scales = [np.zeros(0)]
        for position, table in target.tables.items():
            start, spread = table.start_and_width(target.scalars[position].start)
            offsets = _SCALES[:, None] + rng.uniform(-0.5, 0.5)
            self._scales = list(start + min(spread, 1.0) * offsets)
        weights = _peaked_weights(target, rng) if target.scores else np.zeros(0)
        self._best = _Guess(self._scales[len(self._scales) // 2], weights)
        self._best_rating = -math.inf

    def try_another(self, number: int) -> None:
        """Choose σ first. Then draw kernels from their prior, and after half way alter the best."""
        target, rng = self._target, self._rng
        if number == 0:
            for scale in self._scales:
                self._consider(self._best._replace(scale=scale))
        if number < self._length // 2:
            weights = rng.exponential(size=_first_order(target, rng) + 1)
            self._consider(self._best._replace(weights=weights))
        else:
            self._consider(_altered(target, self._best, rng))

    def place(self, point: Point) -> None:
        """Put a point at the best guess, with noise and coefficients that suit it."""
        target = self._target
        target.revisit(point, target.theta_for(*self._best), np.zeros(0))
        mixing = point.values[0] * target.average.matrix(point.kernel.heights)
        z, coefficients = _first_effects(target, mixing, self._rng)
        point.z[:] = z
        point.parameters[: len(coefficients)] = coefficients

    def _consider(self, guess: _Guess) -> None:
        rating = self._marginals.log_probability(self._target.theta_for(*guess))
        if rating > self._best_rating:
            self._best, self._best_rating = guess, rating


def find_stranded(
    target: MovingAverageTarget, present: Sequence[Floats], recent: Floats
) -> list[tuple[int, int]]:
    """The chains whose kernels are far less probable than the best chain's, each with that chain.

    A kernel can be better than all those near it and yet hopeless, and a path can't leap away from
    it. Chains in modes of about equal weight are left alone, so they still have to agree. One
    state's rating is noisy, so a chain that looks stranded is judged again by its `recent` θ.
    """
    rate = MovingAverageMarginals(target).log_probability
    ratings = np.array([rate(theta) for theta in present])
    best = int(ratings.argmax())
    suspects = np.flatnonzero(ratings < ratings[best] - _STRANDED).tolist()
    if not suspects:
        return []
    usual = {
        chain: np.mean([rate(theta) for theta in recent[chain, -_SECOND_OPINIONS:]])
        for chain in (best, *suspects)
    }
    return [(chain, best) for chain in suspects if usual[chain] < usual[best] - _STRANDED]


def _first_order(target: MovingAverageTarget, rng: np.random.Generator) -> int:
    orders = target.average.orders
    return int(np.clip(rng.integers(*_FIRST_ORDERS, endpoint=True), orders[0], orders[-1]))


def _peaked_weights(target: MovingAverageTarget, rng: np.random.Generator) -> Floats:
    units = target.model.kernel_prior.unit[: _first_order(target, rng) + 1]
    weights = units * rng.uniform(0.3, 1, len(units))
    weights[0] *= math.exp(rng.uniform(*_LOG_PEAKS))
    return weights


def _altered(target: MovingAverageTarget, guess: _Guess, rng: np.random.Generator) -> _Guess:
    """Change σ and the weights by a random amount, and perhaps add or drop a disc."""
    size, (scale, weights) = _WIDEST_ALTERATION * rng.random(), guess
    order = len(weights) - 1 + rng.choice([-1, 0, 0, 1])
    if order in target.average.orders:
        weights = np.r_[weights, weights[-1] * rng.random()][: order + 1]
    weights = weights * np.exp(size * rng.standard_normal(len(weights)))
    return _Guess(scale + size / _FINER_FOR_SIGMA * rng.standard_normal(len(scale)), weights)


def _first_effects(
    target: MovingAverageTarget, mixing: sparse.csr_array, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Roughly a draw of z under the pseudo-data, and the coefficients that fit those best."""
    counts, (design, mean, precision) = target.counts, target.regression
    curvature = (design * counts.weight) @ design.T + np.diag(precision)
    coefficients = np.linalg.solve(curvature, design @ counts.linear + precision * mean)

    root = np.sqrt(counts.weight)
    noise, errors = rng.standard_normal((2, target.size))
    pseudo_data = np.divide(counts.linear, root, out=np.zeros(target.size), where=root > 0)
    left = pseudo_data + errors - root * (coefficients @ design + mixing @ noise)
    correction = lsqr(sparse.diags_array(root) @ mixing, left, damp=1, iter_lim=_STARTING_STEPS)[0]
    return noise + correction, coefficients.astype(float)
