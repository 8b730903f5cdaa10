"""The Gaussian fields that priors with fixed parameters are: covariance, draws and TCV."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.banded import BandedFactor
from dmtoolkit.numerics.compiled import hook
from dmtoolkit.numerics.gaussian import SparseGaussian, indicators, zero_sum_groups
from dmtoolkit.numerics.records import NoState
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.moving_average.target import MovingAverage, MovingAverageTarget
from dmtoolkit.sampling.pseudo_data.target import TermsTarget
from dmtoolkit.sampling.structure import Regression, Scalar, Structure
from dmtoolkit.sampling.target import Target
from dmtoolkit.sampling.terms import Precision, Term, independent_term, white_noise

_SINGULAR = 1e-10  # a square root's smallest singular value over its largest
_ROUNDING = 1e-13
_TRACE_OF_NOISE = 1e-11  # of a variance: a little above the rounding in a large factor


class Field(ABC):
    """A Gaussian vector b with mean zero."""

    @abstractmethod
    def times_covariance(self, rows: Floats) -> Floats: ...

    @abstractmethod
    def variances(self) -> Floats: ...

    @abstractmethod
    def sample(self, size: int, rng: np.random.Generator) -> Floats: ...

    @abstractmethod
    def conditional_variances(self, levels: Integers) -> Floats:
        """Var(bᵢ | all other b), where each group numbered in `levels` has an unknown mean."""

    @abstractmethod
    def target(self, counts: Counts, regression: Regression) -> Target:
        """The posterior of a model whose effects are this field."""


def _target_of_terms(terms: list[Term], counts: Counts, regression: Regression) -> Target:
    return TermsTarget(Structure(terms, leave_unchanged, NoState), [], counts, regression)


@hook
def leave_unchanged(state: NoState) -> float:
    return 0.0


def _free_levels(diagonal: Floats, members: Floats, times_precision: Floats) -> Floats:
    """The diagonal of Q − QU(UᵀQU)⁻UᵀQ: the precision once the levels U are integrated out."""
    if not len(members):
        return diagonal
    inverse = linalg.pinvh(times_precision @ members.T, atol=1e-12 * diagonal.max(), rtol=0)
    return diagonal - np.sum(times_precision * (inverse @ times_precision), axis=0)


@dataclass
class MarkovField(Field):
    """b = loading·x + noise·v, where x has precision Q − pull·11ᵀ and v is white.

    x sums to zero within each connected block of Q whose rows sum to zero, unless `groups`
    says otherwise.
    """

    precision: sparse.csr_array
    loading: Floats | float
    noise: Floats | float = 0.0
    pull: float = 0.0
    groups: Integers | None = None

    def __post_init__(self) -> None:
        self.n = self.precision.shape[0]
        self.precision = sparse.csr_array(self.precision)
        self._groups = self._floating if self.groups is None else self.groups
        self._loading = np.broadcast_to(self.loading, self.n)
        self._noise = np.broadcast_to(self.noise, self.n)

    @cached_property
    def _floating(self) -> Integers:
        return zero_sum_groups(self.precision)

    @property
    def is_intrinsic(self) -> bool:
        return bool((self._groups >= 0).any())

    @property
    def _felt_pull(self) -> float:
        """A pull acts on Σx, so a field that sums to zero doesn't feel it."""
        return 0.0 if self.is_intrinsic else self.pull

    @cached_property
    def _x(self) -> SparseGaussian:
        return SparseGaussian(self.precision, self._groups, self._felt_pull)

    def times_covariance(self, rows: Floats) -> Floats:
        spatial = self._loading * self._x.times_covariance(rows * self._loading)
        return spatial + rows * self._noise**2

    def variances(self) -> Floats:
        return self._loading**2 * self._x.variances() + self._noise**2

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        white = rng.standard_normal((size, 2 * self.n + 1))
        return self._loading * self._x.colour(white[:, self.n :]) + self._noise * white[:, : self.n]

    @cached_property
    def _given_b(self) -> tuple[SparseGaussian, Floats]:
        informed = self.precision + sparse.diags_array((self._loading / self._noise) ** 2)
        given = SparseGaussian(informed, self._groups, self._felt_pull)
        return given, given.variances()

    def conditional_variances(self, levels: Integers) -> Floats:
        members = indicators(levels).T.toarray()
        if not self._noise.any():
            if len(members) and self.is_intrinsic and not np.array_equal(levels, self._groups):
                covariance = self.times_covariance(np.eye(self.n))
                return DenseField.from_covariance(covariance).conditional_variances(levels)
            scaled = members / self._loading
            product = scaled @ self.precision - self.pull * scaled.sum(axis=1, keepdims=True)
            diagonal = (self.precision.diagonal() - self.pull) / self._loading**2
            return 1 / _free_levels(diagonal, members, product / self._loading)
        # Woodbury: b's precision follows from the covariance of x given b, which is sparse too.
        white, gain = self._noise**-2.0, self._loading / self._noise**2
        given, variances = self._given_b
        product = members * white - gain * given.times_covariance(members * gain)
        return 1 / _free_levels(white - gain**2 * variances, members, product)

    def spatial_term(self) -> Term:
        """The part loading·x."""
        plain = Precision.from_matrix(self.precision)
        precision = replace(
            plain,
            ridge=np.where(self._floating >= 0, 0.0, plain.ridge),  # there it is only rounding
            pull=self._felt_pull or None,
            determinant="constant",
        )
        return Term("spatial", precision, zero_sums=self._groups, loading=self._loading)

    def target(self, counts: Counts, regression: Regression) -> Target:
        terms = [self.spatial_term(), independent_term("independent", self.n, self._noise)]
        return _target_of_terms(terms, counts, regression)


@dataclass
class DenseField(Field):
    """b = root·v, where v is white."""

    root: Floats

    @classmethod
    def from_covariance(cls, covariance: Floats) -> "DenseField":
        root, failed = linalg.lapack.dpotrf(covariance, lower=True)
        if not failed and np.all(np.diag(root) ** 2 > _ROUNDING * np.diag(covariance)):
            return cls(root)
        eigenvalues, vectors = linalg.eigh(covariance)
        eigenvalues[eigenvalues < _ROUNDING * eigenvalues.max()] = 0
        return cls(vectors * np.sqrt(eigenvalues))

    def times_covariance(self, rows: Floats) -> Floats:
        return (rows @ self.root) @ self.root.T

    def variances(self) -> Floats:
        return np.sum(self.root**2, axis=1)

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        return rng.standard_normal((size, self.root.shape[1])) @ self.root.T

    @cached_property
    def _inverse_root(self) -> Floats | None:
        factors, pivots, singular = linalg.lapack.dgetrf(self.root)
        norm = abs(self.root).sum(axis=0).max()
        if singular or linalg.lapack.dgecon(factors, norm)[0] < _SINGULAR:
            return None
        return linalg.lapack.dgetri(factors, pivots, lwork=64 * len(pivots))[0]

    def conditional_variances(self, levels: Integers) -> Floats:
        members = indicators(levels).T.toarray()
        if (inverse := self._inverse_root) is not None:
            product = (members @ inverse.T) @ inverse
            return 1 / _free_levels(np.sum(inverse**2, axis=0), members, product)
        # An area that enters an exact linear relation is determined by the others.
        means = members.T @ (members / members.sum(axis=1, keepdims=True))
        vectors, singular_values, _ = linalg.svd(self.root - means @ self.root)
        kept = singular_values > _SINGULAR * singular_values[0]
        relations = vectors[:, ~kept] - means @ vectors[:, ~kept]
        free = np.sum(relations**2, axis=1) < 1e-12
        precisions = np.sum((vectors[:, kept] / singular_values[kept]) ** 2, axis=1)
        return np.divide(1, precisions, out=np.zeros(len(free)), where=free & (precisions > 0))

    def target(self, counts: Counts, regression: Regression) -> Target:
        term = Term("spatial", white_noise(self.root.shape[1]), mixing=self.root)
        return _target_of_terms([term], counts, regression)


@dataclass
class MovingAverageField(Field):
    """b = sigma·M·v, where v is white and M is the sparse matrix of a fixed moving average."""

    average: MovingAverage
    sigma: float

    @cached_property
    def _root(self) -> sparse.csr_array:
        return self.sigma * self.average.matrix(np.cumsum(self.average.weights[::-1])[::-1])

    def times_covariance(self, rows: Floats) -> Floats:
        return (rows @ self._root) @ self._root.T

    def variances(self) -> Floats:
        return np.full(self._root.shape[0], self.sigma**2)

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        return rng.standard_normal((size, self._root.shape[0])) @ self._root.T

    def conditional_variances(self, levels: Integers) -> Floats:
        """M can be singular. With a trace of noise, an area that the others fix gets about 0."""
        factor = BandedFactor(self._root, _TRACE_OF_NOISE * self.variances(), self.average.banding)
        members = indicators(levels).T.toarray()
        return 1 / _free_levels(factor.inverse_diagonal(), members, factor.solve(members.T).T)

    def target(self, counts: Counts, regression: Regression) -> Target:
        sigma = Scalar("sigma", self.sigma, 0.0, np.inf, self.sigma)
        return MovingAverageTarget(self.average, [sigma], counts, regression)
