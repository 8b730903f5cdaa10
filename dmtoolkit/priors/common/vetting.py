"""A trial of a prior that a user has written, before anything is worked out from it.

A slip in a hook seldom stops the sampler. More often the chains agree on a wrong answer. So the
hook is called here at a few values of the parameters, and what it did is looked over.
"""

from collections.abc import Sequence

import numpy as np

from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.numerics.compiled import check_is_hook
from dmtoolkit.numerics.gaussian import zero_sum_groups
from dmtoolkit.numerics.numba_internals import CompileError
from dmtoolkit.numerics.records import Record
from dmtoolkit.sampling.pseudo_data.probing import Probe
from dmtoolkit.sampling.structure import Scalar, Structure
from dmtoolkit.sampling.terms import Term

_STEP = 0.37  # in each coordinate; any that is not a round number would do
_RULES = (
    "A hook is compiled, and must keep to three rules. (1) It may not make a new array, so write a "
    "loop in place of a NumPy expression. (2) It sets an array's entries, as in "
    "state.spatial.loading[:] = state.sigma, and not the array itself. (3) It reads only the "
    "fields of its state. The compiler's own words are above."
)


def vet(structure: Structure, scalars: Sequence[Scalar], counts: int) -> None:
    """Raise an InputError that names the slip, if there is one of the usual kinds."""
    check_is_hook(structure.hook)
    if not (isinstance(structure.state, type) and issubclass(structure.state, Record)):
        raise InputError("A structure's state must be a class that is declared as State(Record).")
    probe = Probe(structure, scalars, counts)
    # Scores of 0 would hide a parameter that only multiplies them.
    probe.point.local[:] += _STEP
    _call(probe)
    first, first_numbers = probe.terms(), _numbers(probe)
    for term in first:
        _check_edges(term)
        _check_proper(term)

    for coordinate, start in enumerate(probe.target.start):
        probe.point.theta[coordinate] = start + _STEP
        numbers = _numbers(probe)
        for before, after in zip(first, probe.terms(), strict=True):
            _check_determinant(before, after)
        if np.array_equal(numbers, first_numbers) and coordinate < len(probe.target.tables):
            name = scalars[list(probe.target.tables)[coordinate]].name
            remark(
                f"The hook's results don't change with {name}, so the counts can say nothing of "
                "it. Has a loading been left unset?"
            )
        probe.point.theta[coordinate] = start
    _check_loadings_are_whole(probe)


def _call(probe: Probe) -> float:
    try:
        log_density = probe.call_hook()
    except IndexError as error:
        sizes = "; ".join(
            f"{name} has {len(state.loading)} loadings, {len(state.weight)} weights and "
            f"{len(state.ridge)} ridges"
            for name, state in probe.states.items()
        )
        raise InputError(
            f"The hook went beyond the end of an array. Of the terms, {sizes}. To have a weight "
            "for each edge, give the Precision an array as its weight."
        ) from error
    except (CompileError, TypeError) as error:
        raise InputError(_RULES) from error
    if not isinstance(log_density, int | float):
        raise InputError("The hook must return a number. End it with: return 0.0")
    return log_density


def _numbers(probe: Probe) -> Floats:
    """All that the hook gives. It is called twice, which must give the same both times."""
    results = []
    for _ in range(2):
        log_density, terms = _call(probe), probe.point.terms
        arrays = terms.weight, terms.ridge, terms.loading, terms.independent_loading, terms.mixing
        results.append(np.concatenate([[log_density, terms.pull], *map(np.ravel, arrays)]))
    once, twice = results
    if not np.array_equal(once, twice, equal_nan=True):
        raise InputError(
            "Called twice with the same parameters, the hook gave different numbers. Its state "
            "lasts from one call to the next, so set each number with =, and not with *= or +=."
        )
    return once


def _check_edges(term: Term) -> None:
    pairs = np.sort(term.precision.edges, axis=0)
    if len(np.unique(pairs[0] * term.precision.size + pairs[1])) < pairs.shape[1]:
        raise InputError(
            f"The term {term.name!r} lists a pair of unknowns twice, which would double its "
            "weight. List each pair once, as edges_of does."
        )


def _check_proper(term: Term) -> None:
    """Each set of unknowns that is tied only to itself needs a zero sum to fix its level."""
    floating = zero_sum_groups(term.precision.matrix())
    held = floating[:0] if term.zero_sums is None else floating[term.zero_sums >= 0]
    if len(np.setdiff1d(floating[floating >= 0], held)):
        raise InputError(
            f"The term {term.name!r} has no finite variance. Give its precision a ridge, or give "
            "it zero_sums, with a group for each set of unknowns that its edges connect."
        )


def _check_determinant(before: Term, after: Term) -> None:
    old, new = before.precision, after.precision
    is_same = np.array_equal(old.weight, new.weight) and np.array_equal(old.ridge, new.ridge)
    if old.determinant == "constant" and not (is_same and old.pull == new.pull):
        raise InputError(
            f"The hook changes the precision of the term {before.name!r}, which was made with "
            'determinant="constant", as by icar_term or white_noise. To scale such a term, set its '
            "loading. To change its weights or its ridge, give it a Precision of your own."
        )


def _check_loadings_are_whole(probe: Probe) -> None:
    for state in probe.states.values():
        state.loading[:] = np.nan
    _call(probe)
    for name, state in probe.states.items():
        unset = np.isnan(state.loading)
        if unset.any() and not unset.all():
            raise InputError(
                f"The hook sets only {np.sum(~unset)} of the {len(unset)} loadings of the term "
                f"{name!r}. There is one for each count, however many unknowns the term has."
            )
