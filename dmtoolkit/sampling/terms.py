"""A Gaussian model is a sum of terms.

Each count has a linear predictor η, which is the regression plus one effect from every term:

    η = Xβ + Σ_terms loading ∘ (M x).

A term has its own vector x of unknowns. It is made of three things:

- the `Precision` of x, whose mean is 0;
- constraints, which make some groups of the unknowns sum to zero;
- a map M from the unknowns to the counts, and a `loading` that scales each count's share.

A spatial term has an unknown for each area, and usually each count takes the unknown of its own
area. But nothing here needs that. With counts in several years, all the years of an area can take
the same unknown, and a second term can have an unknown for each year.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, Self

import numpy as np
from scipy import sparse

from dmtoolkit.areas.lookup import edges_of
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.errors import InputError
from dmtoolkit.numerics.records import Record, Variable

# A precision with a zero sum is singular. The sampler multiplies its diagonal by this, which keeps
# the last pivot of its Cholesky factor above the rounding error.
JITTER = 1 + 1e-11


@dataclass(frozen=True)
class Precision:
    """The precision matrix of a term's unknowns, as a graph with weights:

        −2 ln p(x) = Σ_edges weight·(x_i − x_j)² + Σ_i ridge·x_i² − pull·(Σ_i x_i)² + constant.

    An edge ties two unknowns together, and the ridge ties each one to zero. Every symmetric matrix
    can be written so: a weight is minus an entry above the diagonal, and a ridge is a row's sum.
    The pull puts one number into every cell of the
    matrix, which would otherwise take an edge for every pair.
    """

    size: int
    edges: Integers = field(default_factory=lambda: np.zeros((2, 0), int))  # a column for each pair
    weight: Floats | float = 1.0  # one for all the edges, or one for each, or one for each class
    edge_class: Integers | None = None  # edges of one class share their weight
    ridge: Floats | float = 0.0
    pull: float | None = None  # None where there is never one. Only one term may have a pull.
    # The density of x needs the matrix's determinant. The default is always right, and costs one
    # more factorisation a step. That is saved if the hook never changes the matrix ("constant"), or
    # if it allows for the determinant in the log density that it returns ("in hook").
    determinant: Literal["varies", "constant", "in hook"] = "varies"

    def __post_init__(self) -> None:
        if not isinstance(self.size, int | np.integer):
            raise InputError(
                "A precision's size is its number of unknowns, such as the number of regions; "
                f"got {type(self.size).__name__}."
            )
        _keep_as_indices(self, "edges", "edge_class")

    @classmethod
    def from_matrix(cls, matrix: sparse.csr_array | Floats) -> Self:
        """The precision that is this symmetric matrix, with a weight for each of its edges."""
        whole = sparse.csr_array(matrix, dtype=float)
        edges, entries = edges_of(whole)
        return cls(whole.shape[0], edges, weight=-entries, ridge=whole.sum(axis=1))

    @property
    def weight_numbers(self) -> Integers:
        """For each edge, which of the weights it has."""
        if self.edge_class is not None:
            return self.edge_class
        if np.ndim(self.weight):
            return np.arange(np.size(self.weight))
        return np.zeros(self.edges.shape[-1], int)

    def matrix(self) -> sparse.csr_array:
        """The matrix itself, but for any pull."""
        weights = np.ravel(self.weight)[self.weight_numbers].astype(float)
        ties = sparse.csr_array((weights, tuple(self.edges)), shape=(self.size, self.size))
        ties = ties + ties.T
        return sparse.diags_array(ties.sum(axis=1) + self.ridge) - ties


@dataclass(frozen=True)
class Term:
    """One part of the random effects. Numbers that the hook never sets keep the values given here.

    By default count i takes unknown i. `unknown_of` or `mixing` gives another map.

    A count may take several of the unknowns, all different. `unknown_of` then has a row for each of
    them, and so has `loading`. The hook finds those rows end to end.

    A triangular mixing matrix is kept column by column, which is the order in which LAPACK works on
    it fastest. So the hook finds its transpose in `TermState.mixing`.
    """

    name: str  # under which the hook finds its `TermState`
    precision: Precision
    zero_sums: Integers | None = None  # each unknown's group, or −1 if it is in none
    unknown_of: Integers | None = None  # for each count, the unknown that it takes
    mixing: Floats | None = None  # (counts, unknowns): each count takes a weighted sum of them all
    loading: Floats | float = 1.0  # one for all the counts, or one for each
    is_independent: bool = False  # see `independent_term`
    is_triangular: bool = False  # a promise that `mixing` is square, and 0 above its diagonal

    def __post_init__(self) -> None:
        _keep_as_indices(self, "zero_sums", "unknown_of")

    @property
    def takes(self) -> Integers:
        """For each count, the unknown that it takes, in a term with no mixing matrix."""
        return np.arange(self.precision.size) if self.unknown_of is None else self.unknown_of

    @property
    def takings(self) -> int:
        """How many loadings each count has."""
        return len(np.atleast_2d(self.takes)) if self.mixing is None else 1

    def swap_order(self, mixing: Floats) -> Floats:
        """A mixing matrix as this term keeps it; or, given that, the matrix itself."""
        return mixing.T if self.is_triangular else mixing

    @property
    def has_zero_sum(self) -> bool:
        return self.zero_sums is not None and bool((self.zero_sums >= 0).any())


def _keep_as_indices(owner: Precision | Term, *names: str) -> None:
    """As 64-bit integers. Narrower ones, such as a category's codes, would wrap round."""
    for name in names:
        if (given := getattr(owner, name)) is None:
            continue
        indices = np.asarray(given)
        if indices.size and indices.dtype.kind not in "iu":
            raise InputError(
                f"{name} takes whole numbers, counted from 0. To number some names, use "
                "pandas.factorize."
            )
        object.__setattr__(owner, name, indices.astype(np.int64, copy=False))


def white_noise(size: int) -> Precision:
    """The precision of independent standard normal unknowns."""
    return Precision(size, ridge=1.0, determinant="constant")


def side_by_side(terms: Sequence[Term]) -> tuple[Term, list[int]]:
    """One term with all these terms' unknowns, edges and zero sums; and where each one's begin.

    It has a weight for each edge, and no pull, loadings or map to the counts as yet.
    """
    firsts, size, groups = [], 0, 0
    edges, weights, ridges, zero_sums = [], [], [], []
    for term in terms:
        own = term.precision
        edges.append(own.edges + size)
        weights.append(np.ravel(own.weight)[own.weight_numbers])
        ridges.append(np.broadcast_to(own.ridge, own.size))
        given = np.full(own.size, -1) if term.zero_sums is None else np.maximum(term.zero_sums, -1)
        numbered = np.unique(np.r_[-1, given], return_inverse=True)[1][1:] - 1
        zero_sums.append(np.where(numbered < 0, -1, numbered + groups))
        firsts.append(size)
        size, groups = size + own.size, groups + numbered.max() + 1
    numbers = np.hstack(weights).astype(float)
    precision = Precision(size, np.hstack(edges), numbers, ridge=np.hstack(ridges).astype(float))
    return Term("all", precision, np.hstack(zero_sums)), firsts


def independent_term(name: str, counts: int, loading: Floats | float = 0.0) -> Term:
    """A standard normal unknown for each count. The hook may set only its loading.

    Such a term costs almost nothing, because the sampler can integrate it out count by count.
    """
    return Term(name, white_noise(counts), loading=loading, is_independent=True)


class TermState(Record):
    """A term's numbers at one value of the parameters, which a prior's hook sets."""

    loading: Floats  # for each count, however many unknowns there are
    weight: Floats  # as many as the `Precision` was given, so just one if it was given a number
    ridge: Floats  # for each unknown
    pull: Variable
    mixing: Floats  # with no rows, unless the term has one; transposed, if that is triangular
    slot: Integers  # where each unknown is kept in the sampler's x, for a sweep to find it
