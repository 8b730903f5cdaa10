"""The field that some terms add up to, for a prior that does not write its own out."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg, sparse

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.errors import InputError
from dmtoolkit.numerics.gaussian import indicators, zero_sum_groups
from dmtoolkit.priors.common.fields import DenseField, MarkovField
from dmtoolkit.sampling.terms import Term

_ROUNDING = 1e-15  # of an eigenvalue, beside the largest


def as_markov_field(terms: Sequence[Term], areas: int) -> MarkovField | None:
    """The sparse form, if all are independent but for one term on the areas themselves."""
    independent = [term for term in terms if term.is_independent]
    others = [term for term in terms if not term.is_independent]
    noise = np.sqrt(sum((np.square(term.loading) for term in independent), np.zeros(areas)))
    if noise.any() and not noise.all():
        return None
    if not others:
        return MarkovField(sparse.eye_array(areas), noise)
    term, *more = others
    if more or term.mixing is not None or term.unknown_of is not None:
        return None
    if term.precision.pull and term.has_zero_sum:
        return None
    matrix = term.precision.matrix()
    declared = np.full(areas, -1) if term.zero_sums is None else term.zero_sums
    if not _is_same_grouping(declared, zero_sum_groups(matrix)):
        return None
    return MarkovField(matrix, term.loading, noise, term.precision.pull or 0.0)


def as_dense_field(terms: Sequence[Term]) -> DenseField:
    return DenseField.from_covariance(np.sum([covariance_of(term) for term in terms], axis=0))


def covariance_of(term: Term) -> Floats:
    """The covariance matrix of a term's effects on the counts, by plain dense algebra."""
    size = term.precision.size
    precision = term.precision.matrix().toarray() - (term.precision.pull or 0.0)
    free = np.eye(size)  # its columns span the values that the unknowns may take
    if term.zero_sums is not None and term.has_zero_sum:
        free = linalg.null_space(indicators(term.zero_sums).T.toarray())
    eigenvalues, vectors = linalg.eigh(free.T @ precision @ free)
    if not np.all(eigenvalues > _ROUNDING * eigenvalues.max(initial=0)):
        raise InputError(
            f"The precision of the term {term.name!r} is not positive definite at these "
            "parameters, so its effects have no finite variance. Keep the parameters, and the ends "
            "of their sliders, within the range where it is."
        )
    root = free @ vectors / np.sqrt(eigenvalues)
    if term.mixing is not None:
        effects = term.mixing @ root * np.reshape(term.loading, (-1, 1))
    else:
        takes = np.atleast_2d(term.takes)
        loading = np.broadcast_to(np.ravel(term.loading), takes.size).reshape(*takes.shape, 1)
        effects = np.sum(root[takes] * loading, axis=0)
    return effects @ effects.T


def _is_same_grouping(first: Integers, second: Integers) -> bool:
    """Whether these put the same unknowns together, however they number the groups."""
    pairs = np.unique([first, second], axis=1).shape[1]
    return pairs == len(set(first)) == len(set(second)) and np.array_equal(first < 0, second < 0)
