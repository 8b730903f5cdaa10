"""The terms of a prior whose parameters are all fixed, with the numbers that its hook sets."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from dmtoolkit.numerics.compiled import kernel
from dmtoolkit.sampling.counts.likelihood import make_counts
from dmtoolkit.sampling.pseudo_data.state import Point, SetTerms
from dmtoolkit.sampling.pseudo_data.target import Target
from dmtoolkit.sampling.structure import Regression, Scalar, Structure
from dmtoolkit.sampling.terms import Term


def fixed_terms(structure: Structure, scalars: Sequence[Scalar], counts: int) -> list[Term]:
    nothing = np.zeros(counts)
    no_counts = make_counts(False, nothing, nothing, nothing, nothing)
    no_regression = Regression(np.zeros((0, counts)), np.zeros(0), np.zeros(0))
    target = Target(structure, scalars, no_counts, no_regression)
    point = target.new_point(target.start)
    _call(target.pointer_to_hook(point), point)

    terms = []
    for term in structure.terms:
        state = target.term_state(term, point.terms)
        precision = term.precision
        if term is not target.terms.independent:
            precision = dataclasses.replace(
                precision,
                weight=state.weight.reshape(np.shape(precision.weight)),
                ridge=state.ridge,
                pull=None if precision.pull is None else float(state.pull),
            )
        mixing = None if term.mixing is None else state.mixing
        terms.append(
            dataclasses.replace(term, precision=precision, loading=state.loading, mixing=mixing)
        )
    return terms


@kernel
def _call(set_terms: SetTerms, point: Point) -> None:
    set_terms(point.prior_state)
