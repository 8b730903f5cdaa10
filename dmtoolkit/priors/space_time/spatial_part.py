"""Any normal spatial prior, rewritten as a single term with a sparse precision.

A space-time prior need then know nothing about the spatial prior inside it. Its hook calls
`set_spatial`, which calls that prior's own hook, and gathers the numbers into the single term.

| The prior has | The single term gets |
|---|---|
| several terms | all their unknowns, of which each count takes one from each |
| a pull | one more unknown, a *hub* that is tied to the others |
| a mixing matrix M | an unknown for each area, with the inverse of MMᵀ as their precision |
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.errors import InputError
from dmtoolkit.numerics import lapack
from dmtoolkit.numerics.compiled import BoundHook, bind, call, inner
from dmtoolkit.numerics.records import NoState, Record
from dmtoolkit.numerics.vectors import copy, fill
from dmtoolkit.priors.common.copies import Copies, WithCopies
from dmtoolkit.priors.common.fields import leave_unchanged
from dmtoolkit.sampling.pseudo_data.conditioning import prior_determinant
from dmtoolkit.sampling.pseudo_data.layout import Layout, SortedTerms, starts_of
from dmtoolkit.sampling.pseudo_data.probing import without_counts
from dmtoolkit.sampling.pseudo_data.state import Gaussian, Terms, Work
from dmtoolkit.sampling.structure import Structure, Sweep
from dmtoolkit.sampling.terms import Precision, Term, TermState, side_by_side, white_noise

# MMᵀ can be singular. So each area's variance gains this share of itself, as independent noise.
NUGGET = 1e-6


class Spatial(Record):
    """What a space-time hook has of the spatial prior."""

    hook: BoundHook
    own: Terms  # as that hook sets them
    single: Terms  # the same prior as one term
    first: Integers  # the two ends of each of that term's edges
    second: Integers
    weight_number: Integers  # for each of the prior's own edges, which of its weights it has
    has_hub: bool
    is_triangular: bool  # whether any mixing matrix is, and so is kept by columns
    covariance: Floats  # scratch space, if there is a mixing matrix
    diagonal: Floats  # scratch space, for each unknown
    rank: int  # the number of unknowns, less that of the zero sums
    determinants: int  # how many times ½ ln det is to be added to what the hook returns
    layout: Layout  # these three serve to find that determinant
    gaussian: Gaussian
    work: Work


class SpatialPart:
    """A spatial prior's structure, as a `Part` of a space-time one.

    Attributes:
        name: that of the term which the space-time prior makes of it.
        copies: the number of periods.
        term: the single term, with no numbers in it yet.
    """

    def __init__(
        self, name: str, prefix: str, structure: Structure, areas: int, periods: int, renews: bool
    ) -> None:
        """`prefix` goes before its parameters' names. If it `renews`, each period has a new map."""
        self.name, self.prefix, self.structure, self.copies = name, prefix, structure, periods
        self._areas, self._draws = areas, periods if renews else 1
        self._own = without_counts(structure, [], areas)
        terms = self._own.terms
        self.term = _from_mixing(terms, areas) if terms.dense else _from_precisions(terms)

    @cached_property
    def _determinants(self) -> int:
        kinds = {term.precision.determinant for term in self._own.terms.in_x}
        if "in hook" in kinds:  # which has counted one draw's
            return self._draws - 1
        return self._draws if "varies" in kinds or self._own.terms.dense else 0

    def new_state(self, offered: Mapping[str, object]) -> tuple[Spatial, Record]:
        named = {
            key.removeprefix(self.prefix): it for key, it in offered.items() if self._is_own(key)
        }
        state, own = self._own.as_a_part(named)
        terms, precision = self._own.terms, self.term.precision
        single = without_counts(Structure([self.term], leave_unchanged, NoState), [], self._areas)
        point = single.new_point(single.start)
        first_weight = starts_of([np.size(term.precision.weight) for term in terms.sparse])
        numbers = [
            term.precision.weight_numbers + first_weight[k] for k, term in enumerate(terms.sparse)
        ]
        assert self.term.zero_sums is not None
        spatial = Spatial(
            hook=bind(self.structure.hook, state),
            own=own,
            single=point.terms,
            first=precision.edges[0].copy(),
            second=precision.edges[1].copy(),
            weight_number=np.hstack([np.zeros(0, np.int64), *numbers]),
            has_hub=any(term.precision.pull is not None for term in terms.sparse),
            is_triangular=any(term.is_triangular for term in terms.dense),
            covariance=np.zeros(self._areas**2 if terms.dense else 0),
            diagonal=np.zeros(precision.size),
            rank=precision.size - int(self.term.zero_sums.max() + 1),
            determinants=self._determinants,
            layout=single.model.layout,
            gaussian=point.gaussian,
            work=single.new_work(point),
        )
        if not isinstance(self.structure.move, Sweep):
            return spatial, state
        return spatial, WithCopies(state, self._copies(offered, own))

    def _is_own(self, name: str) -> bool:
        """The outer prior's other numbers must not hide the constants of this one."""
        own = name.removeprefix(self.prefix)
        is_hidden = own in self.structure.constants and own not in self.structure.coordinates
        return (name.startswith(self.prefix) or name == "summary") and not is_hidden

    def _copies(self, offered: Mapping[str, object], own: Terms) -> Copies:
        term, layout = cast(TermState, offered[self.name]), self._own.model.layout
        scratch = without_counts(replace(self.structure, state=NoState, move=None), [], self._areas)
        point, slot = scratch.new_point(scratch.start), term.slot.reshape(self._draws, -1)
        return Copies(
            slot=slot,
            memory=cast(float, offered.get("rho_time", 0.0)),
            is_stationary=bool(offered.get("stationary", False)),
            maps=np.zeros(slot.shape),
            terms=own,
            layout=layout,
            gaussian=point.gaussian,
            work=scratch.new_work(point),
        )


def _from_precisions(terms: SortedTerms) -> Term:
    """The sparse terms' unknowns come first, then the independent term's, and last any hub."""
    in_order = terms.sparse + ([terms.independent] if terms.independent else [])
    pulled = [k for k, term in enumerate(in_order) if term.precision.pull is not None]
    whole, firsts = side_by_side(in_order + [Term("hub", white_noise(1))] * len(pulled))
    edges = [whole.precision.edges]
    for k in pulled:
        members = firsts[k] + np.arange(in_order[k].precision.size)
        edges.append(np.array([members, np.full_like(members, firsts[-1])]))
    takes = [np.atleast_2d(term.takes) + firsts[k] for k, term in enumerate(in_order)]
    return _single_term(whole.precision.size, np.hstack(edges), whole.zero_sums, np.vstack(takes))


def _from_mixing(terms: SortedTerms, areas: int) -> Term:
    mixed, *others = terms.dense + terms.sparse
    precision = mixed.precision
    is_white = not precision.edges.size and np.all(precision.ridge == 1) and not mixed.has_zero_sum
    if others or not is_white or precision.determinant != "constant":
        raise InputError(
            "Within a space-time prior, a term with a mixing matrix must mix white_noise, and any "
            "other term must be the independent one. Write the prior with precisions instead."
        )
    takes = np.arange(areas * (2 if terms.independent else 1)).reshape(-1, areas)
    pairs = np.array(np.triu_indices(areas, 1))
    return _single_term(takes.size, pairs, np.full(takes.size, -1), takes)


def _single_term(size: int, edges: Integers, zero_sums: Integers | None, takes: Integers) -> Term:
    precision = Precision(size, edges, np.zeros(edges.shape[1]), ridge=1.0, determinant="in hook")
    return Term("single", precision, zero_sums, unknown_of=takes)


@inner
def set_spatial(spatial: Spatial) -> float:
    """Set the single term's numbers. Return what the prior adds to the log density."""
    log_density = call(spatial.hook)
    if not log_density > -math.inf:
        return -math.inf
    own, single = spatial.own, spatial.single
    for row in range(len(single.loading)):
        is_in_x = row < len(own.loading)
        copy(own.loading[row] if is_in_x else own.independent_loading, single.loading[row])

    if len(spatial.covariance):
        if not _invert_covariance(spatial):
            return -math.inf
    else:
        copy(own.ridge, single.ridge)
        for edge in range(len(spatial.weight_number)):
            single.weight[edge] = own.weight[spatial.weight_number[edge]]
        if spatial.has_hub:
            _tie_to_hub(spatial)

    if spatial.determinants:
        determinant = prior_determinant(spatial.layout, single, spatial.gaussian, spatial.work)
        log_density += spatial.determinants * determinant
    return log_density


@inner
def _tie_to_hub(spatial: Spatial) -> None:
    """Give the hub a precision of 1, and put −√pull between it and each other unknown.

    Integrating the hub out then takes the pull from every entry of their precision, and leaves the
    determinant as it is.
    """
    single, root = spatial.single, math.sqrt(spatial.own.pull)
    hub = len(single.ridge) - 1
    single.ridge[hub] = 1.0
    for edge in range(len(spatial.weight_number), len(single.weight)):
        single.weight[edge] = root
        single.ridge[spatial.first[edge]] -= root  # since an edge adds to the diagonal too
        single.ridge[hub] -= root


@inner
def _invert_covariance(spatial: Spatial) -> bool:
    """Make the single term's precision the inverse of MMᵀ. Return whether there is one."""
    matrix, mixing, single = spatial.covariance, spatial.own.mixing, spatial.single
    areas = single.loading.shape[1]
    fill(matrix, 0.0)
    if spatial.is_triangular:
        lapack.add_outer(areas, areas, mixing, matrix)
    else:
        lapack.add_inner(len(mixing) // areas, areas, mixing, matrix)
    for i in range(areas):
        matrix[i * areas + i] *= 1 + NUGGET
    if not lapack.cholesky(lapack.LOWER, areas, matrix):
        return False
    lapack.invert_factor(areas, matrix)

    for i in range(areas):
        single.ridge[i] = matrix[i * areas + i]
    for edge in range(len(single.weight)):
        i, j = spatial.first[edge], spatial.second[edge]
        entry = matrix[i * areas + j]
        single.weight[edge] = -entry
        single.ridge[i] += entry
        single.ridge[j] += entry
    return True
