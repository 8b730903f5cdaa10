"""A Gaussian vector given by a sparse precision matrix, without forming its covariance."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.errors import InputError
from dmtoolkit.numerics import cholesky
from dmtoolkit.numerics.pattern import analyse

_ZERO_ROW_SUM = 1e-13


def zero_sum_groups(precision: sparse.csr_array) -> Integers:
    """Number the connected blocks whose rows sum to zero, and so have no level; -1 elsewhere."""
    links = precision if precision.data.all() else precision != 0  # a stored 0 joins nothing
    count, labels = connected_components(links, directed=False)
    anchored = abs(precision.sum(axis=1)) > _ZERO_ROW_SUM * precision.diagonal()
    floating = np.bincount(labels, anchored, count) == 0
    return np.where(floating, np.cumsum(floating) - 1, -1)[labels]


def indicators(groups: Integers) -> sparse.csr_array:
    """One 0/1 column for each group."""
    members = np.flatnonzero(groups >= 0)
    shape = len(groups), groups.max(initial=-1) + 1
    return sparse.csr_array((np.ones(len(members)), (members, groups[members])), shape=shape)


class Factor:
    """The Cholesky factor of a positive definite matrix. Right-hand sides are rows."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        n = matrix.shape[0]
        upper = sparse.triu(matrix, 1, format="coo")
        self.pattern, self.slot = analyse(n, upper.row, upper.col)
        self.diagonal_entry = self.pattern.start[self.slot]
        self._upper_entry = self.pattern.locate(self.slot[upper.row], self.slot[upper.col])
        self.refactor(upper.data, matrix.diagonal())

    def refactor(self, upper: Floats, diagonal: Floats) -> float:
        """Factor a matrix of the same pattern, from above and on its diagonal; return ½ ln det."""
        self.values = self.pattern.empty_factor()
        self.values[self._upper_entry], self.values[self.diagonal_entry] = upper, diagonal
        half_log_det = cholesky.factorise(self.pattern, self.values, np.zeros(len(diagonal)))
        if np.isnan(half_log_det):
            raise InputError(
                "These parameters give a precision matrix that is singular to working accuracy. "
                "Move them away from the ends of their ranges."
            )
        return half_log_det

    def solve(self, rows: Floats) -> Floats:
        permuted = np.empty(rows.shape)
        permuted[..., self.slot] = rows
        for row in np.atleast_2d(permuted):
            cholesky.forward(self.pattern, self.values, row)
        return self.colour(permuted)

    def colour(self, noise: Floats) -> Floats:
        """Turn white noise into draws whose precision is the matrix."""
        out = np.array(noise, dtype=float, order="C")
        for row in np.atleast_2d(out):
            cholesky.backward(self.pattern, self.values, row)
        return out[..., self.slot]

    def mean_inverse(self, matrices: Iterable[tuple[Floats, Floats]]) -> Floats:
        """Of several matrices on this pattern, each given as `refactor` takes it."""
        (inverse, total), count = np.zeros((2, self.pattern.n, self.pattern.n)), 0
        for matrix in matrices:
            self.refactor(*matrix)
            cholesky.invert_fully(self.pattern, self.values, inverse)
            total += inverse
            count += 1
        return total[np.ix_(self.slot, self.slot)] / count

    def inverse_diagonal(self) -> Floats:
        inverse, n = self.values.copy(), self.pattern.n
        cholesky.invert(self.pattern, inverse, np.zeros(n), np.zeros(n))
        return inverse[self.diagonal_entry]


class SparseGaussian:
    """Precision Q − pull·11ᵀ, with mean zero, summing to zero within each of `groups`.

    Groups are whole connected blocks of Q. A singular block is made regular by tying one of its
    members down; centring then gives the pseudo-inverse exactly.
    """

    def __init__(self, precision: sparse.csr_array, groups: Integers, pull: float = 0.0) -> None:
        self.n = precision.shape[0]
        self.groups, self.pull = groups, pull
        self._members = indicators(groups)
        singular = zero_sum_groups(precision)
        strongest_first = np.argsort(-precision.diagonal(), kind="stable")
        blocks, first = np.unique(singular[strongest_first], return_index=True)
        tied = np.zeros(self.n)
        tied[strongest_first[first[blocks >= 0]]] = 1
        self._factor = Factor(precision + sparse.diags_array(tied * precision.diagonal()))
        self._singular = singular >= 0

    @cached_property
    def _response(self) -> Floats:
        return self._factor.solve(np.ones(self.n))

    def _totals(self, rows: Floats) -> Floats:
        """Each entry's sum over its group; 0 outside every group."""
        return (rows @ self._members) @ self._members.T

    @cached_property
    def _shares(self) -> Floats:
        """How a group's excess is taken from its members: evenly, or by kriging."""
        direction = np.where(self._singular, 1.0, self._response)
        totals = self._totals(direction)
        return np.divide(direction, totals, out=np.zeros(self.n), where=self.groups >= 0)

    def _constrain(self, rows: Floats) -> Floats:
        return rows - self._shares * self._totals(rows)

    @cached_property
    def _global_part(self) -> Floats:
        """The vector whose outer product the pull adds to the covariance."""
        return self._response * np.sqrt(self.pull / (1 - self.pull * self._response.sum()))

    def times_covariance(self, rows: Floats) -> Floats:
        solved = self._factor.solve(rows - self._totals(rows * self._shares))
        spread = np.multiply.outer(rows @ self._global_part, self._global_part)
        return self._constrain(solved) + spread

    def variances(self) -> Floats:
        shares, response = self._shares, self._response
        constrained = shares * (shares * self._totals(response) - 2 * response)
        return self._factor.inverse_diagonal() + constrained + self._global_part**2

    def colour(self, noise: Floats) -> Floats:
        """Draws from rows of n + 1 standard normals."""
        local = self._constrain(self._factor.colour(noise[..., :-1]))
        return local + noise[..., -1:] * self._global_part
