"""Calling a prior's hook from Python, with no counts, to see what numbers it gives the terms."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from dmtoolkit.sampling.counts.likelihood import make_counts
from dmtoolkit.sampling.pseudo_data.target import TermsTarget
from dmtoolkit.sampling.structure import Regression, Scalar, Structure
from dmtoolkit.sampling.terms import Term, TermState


def without_counts(structure: Structure, scalars: Sequence[Scalar], counts: int) -> TermsTarget:
    nothing = np.zeros(counts)
    no_counts = make_counts(False, nothing, nothing, nothing, nothing)
    no_regression = Regression(np.zeros((0, counts)), np.zeros(0), np.zeros(0))
    return TermsTarget(structure, scalars, no_counts, no_regression)


class Probe:
    """One point of a model. Change it or its `states`, and then call the hook."""

    def __init__(self, structure: Structure, scalars: Sequence[Scalar], counts: int) -> None:
        self.target = without_counts(structure, scalars, counts)
        self.point = self.target.new_point(self.target.start)
        self.states: dict[str, TermState] = {
            term.name: self.target.term_state(term, self.point.terms) for term in structure.terms
        }

    def call_hook(self) -> float:
        for coordinate, (position, table) in enumerate(self.target.tables.items()):
            self.point.values[position] = table.value(self.point.theta[coordinate])
        return self.target.structure.hook(self.point.prior_state.record)

    def terms(self) -> list[Term]:
        """The terms, with copies of the numbers that they have now."""
        return [self._as_set(term) for term in self.target.structure.terms]

    def _as_set(self, term: Term) -> Term:
        state, precision = self.states[term.name], term.precision
        if term is not self.target.terms.independent:
            precision = dataclasses.replace(
                precision,
                weight=state.weight.reshape(np.shape(precision.weight)).copy(),
                ridge=state.ridge.copy(),
                pull=None if precision.pull is None else float(state.pull),
            )
        mixing = None if term.mixing is None else term.swap_order(state.mixing).copy()
        return dataclasses.replace(
            term, precision=precision, loading=state.loading.copy(), mixing=mixing
        )
