"""The normal distribution of a space-time prior whose parameters are all fixed.

Each of them is a sum of *layers*. In a layer, some maps are drawn independently from one spatial
field, and each is multiplied by a pattern in time. So a layer's covariance is a Kronecker product,
(patterns·patternsᵀ) ⊗ (the field's covariance), and its two factors can be worked on apart.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg

from dmtoolkit.areas import Graph
from dmtoolkit.areas.lookup import mainlands
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.gaussian import indicators
from dmtoolkit.priors.common.fields import DenseField, Field
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.structure import Regression
from dmtoolkit.sampling.target import Target

_ROUNDING = 1e-12  # of an eigenvalue, beside the largest
_SLIGHT = 1e-9  # of a squared entry, in a vector of length 1


class Layer(NamedTuple):
    patterns: Floats  # (periods, maps)
    space: Field

    @property
    def in_time(self) -> Floats:
        return self.patterns @ self.patterns.T


def random_walk_patterns(periods: int) -> Floats:
    """Those of a walk with standard normal steps, less its own mean."""
    walk = np.tri(periods, periods - 1, -1)
    return walk - walk.mean(axis=0)


def common_trend_layer(sigma: float, areas: int, periods: int) -> Layer:
    return Layer(sigma * random_walk_patterns(periods), DenseField(np.ones((areas, 1))))


@dataclass
class SpaceTimeField(Field):
    """Its vectors have an entry for each cell: all the areas, period after period."""

    layers: Sequence[Layer]
    graph: Graph
    make_target: Callable[[Counts, Regression], Target]

    def times_covariance(self, rows: Floats) -> Floats:
        maps = rows.reshape(-1, self.graph.n)
        by_period = (-1, len(self.layers[0].patterns), self.graph.n)
        total = sum(
            layer.in_time @ layer.space.times_covariance(maps).reshape(by_period)
            for layer in self.layers
        )
        return np.reshape(total, rows.shape)

    def variances(self) -> Floats:
        parts = [np.outer(np.diag(it.in_time), it.space.variances()) for it in self.layers]
        return np.sum(parts, axis=0).ravel()

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        total = np.zeros(1)
        # Each layer has its own stream, so that changing one leaves the others' noise alone.
        for layer, stream in zip(self.layers, rng.spawn(len(self.layers)), strict=True):
            maps = layer.space.sample(size * layer.patterns.shape[1], stream)
            total = total + layer.patterns @ maps.reshape(size, -1, self.graph.n)
        return total.reshape(size, -1)

    def target(self, counts: Counts, regression: Regression) -> Target:
        return self.make_target(counts, regression)

    def conditional_variances(self, levels: Integers) -> Floats:
        """`levels` numbers groups of areas, whose means are unknown in every period.

        In a suitable basis of time, the field is one independent map for each basis vector. So
        only matrices as large as the map are ever inverted.
        """
        in_space = [_without_means(self._dense(it.space), levels) for it in self.layers]
        duals, variances = _common_basis([layer.in_time for layer in self.layers])
        maps = np.tensordot(variances, in_space, 1)
        sizes = [np.trace(matrix) for matrix in maps]
        inverses, nulls = zip(*(_inverse_and_null(it, max(sizes)) for it in maps), strict=True)

        # A cell that enters an exact relation is determined by the others.
        in_relations = [self._beyond_zero_sums(null) for null in nulls]
        is_free = (duals**2 / np.sum(duals**2, axis=0)) @ np.array(in_relations) < _SLIGHT
        if not is_free.any():
            return np.zeros(is_free.size)
        precisions = _pseudo_inverse_diagonal(duals, np.array(inverses), nulls)
        is_free &= precisions > 0
        return np.divide(1, precisions, out=np.zeros(is_free.shape), where=is_free).ravel()

    def _beyond_zero_sums(self, null: Floats) -> Floats:
        """Each area's share in these relations, but for those that only make a map sum to zero."""
        if np.ptp(null, axis=0).max(initial=0) ** 2 < _SLIGHT:  # one sum, over any islands too
            return np.zeros(len(null))
        sums = linalg.orth(indicators(mainlands(self.graph)).toarray())
        return np.sum((null - sums @ (sums.T @ null)) ** 2, axis=1)

    def _dense(self, space: Field) -> Floats:
        return space.times_covariance(np.eye(self.graph.n))


def _without_means(covariance: Floats, levels: Integers) -> Floats:
    members = indicators(levels).toarray()
    means = members / members.sum(axis=0)
    once = covariance - members @ (means.T @ covariance)
    return once - (once @ means) @ members.T


def _common_basis(covariances: Sequence[Floats]) -> tuple[Floats, Floats]:
    """A matrix W that makes every WᵀKW diagonal; and those diagonals, a column for each K.

    There is one for any two covariance matrices, and for more that commute. It is found from two
    mixtures of them. The weights are irrational, lest they make distinct eigenvalues equal.
    """
    alike = [matrix / np.trace(matrix) for matrix in covariances if matrix.any()]
    total = sum(alike[1:], alike[0])
    unreached = linalg.null_space(total, _ROUNDING)
    mixture = sum(math.sqrt(k) * matrix for k, matrix in enumerate(alike, start=1))
    _, duals = linalg.eigh(mixture, total + unreached @ unreached.T)
    variances = np.array([np.sum(duals * (matrix @ duals), axis=0) for matrix in covariances]).T
    return duals, np.where(variances > _ROUNDING * variances.max(axis=0), variances, 0.0)


def _inverse_and_null(covariance: Floats, largest_trace: float) -> tuple[Floats, Floats]:
    """A matrix's pseudo-inverse, and columns that span what it leaves out."""
    eigenvalues, vectors = linalg.eigh(covariance, driver="evd")
    least = max(_ROUNDING * eigenvalues[-1], _ROUNDING**2 * largest_trace)
    is_kept = eigenvalues > least
    kept = vectors[:, is_kept]
    return (kept / eigenvalues[is_kept]) @ kept.T, vectors[:, ~is_kept]


def _pseudo_inverse_diagonal(duals: Floats, inverses: Floats, nulls: Sequence[Floats]) -> Floats:
    """The diagonal of ΠGΠ, as (periods, areas).

    G is the inverse that the maps' own inverses make, and Π projects the null space away.
    """
    diagonal = duals**2 @ np.diagonal(inverses, axis1=1, axis2=2)
    columns = np.hstack([np.kron(duals[:, [k]], null) for k, null in enumerate(nulls)])
    if not columns.size:
        return diagonal
    null, _ = linalg.qr(columns, mode="economic")
    by_map = np.tensordot(duals.T, null.reshape(*diagonal.shape, -1), 1)
    product = np.tensordot(duals, inverses @ by_map, 1).reshape(null.shape)
    correction = np.sum(null * (null @ (null.T @ product) - 2 * product), axis=1)
    return diagonal + correction.reshape(diagonal.shape)
