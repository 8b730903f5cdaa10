"""Where everything is kept: a model's terms, laid out for compiled code.

The unknowns of all the terms make up one vector x, with one precision matrix. Its entries are kept
in *slots*, in an order that keeps that matrix's Cholesky factor sparse. All of this is worked out
once, and shared by the chains.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from dmtoolkit.arrays import Floats, Integers, Mask
from dmtoolkit.errors import InputError
from dmtoolkit.numerics.pattern import (
    Pattern,
    analyse,
    analyse_with_panels,
    components,
    dense_pattern,
    unsigned,
)
from dmtoolkit.numerics.records import Record
from dmtoolkit.sampling.terms import Term


class Edges(Record):
    """The edges of all the terms' precisions, in the order in which the factor stores them."""

    first: Integers  # the slots at the two ends
    second: Integers
    entry: Integers  # where the factor stores the pair
    weight: Integers  # which of the weights it has


class EffectMap(Record):
    """How x reaches the counts. The sparse terms come before those with a mixing matrix.

    A sparse term of which each count takes several unknowns is here like so many terms.
    """

    slot: Integers  # (sparse terms, counts): the slot that each count takes
    cross_entry: Integers  # (pairs of sparse terms, counts): where the factor joins those slots
    first_slot: Integers  # of each dense term, and then their end
    first_mixing: Integers  # the same, within the array of all their matrices
    is_triangular: Mask  # for each dense term


class Constraints(Record):
    """The zero sums, and any pull, arranged so that one solve deals with many of them.

    A *block* is a set of slots that nothing joins to the others, such as a map's mainland. Round r
    holds the r-th constraint of every block. A *run* is a stretch of slots within one block.
    """

    members: Floats  # (rounds, slots): 1 for the slots that a constraint adds up, and otherwise 0
    is_pull: Mask  # (rounds, blocks)
    run_start: Integers
    run_stop: Integers
    run_block: Integers
    block_of_count: Integers  # one past the last block, for a count with no constraint


class Layout(Record):
    pattern: Pattern
    slot: Integers  # of each unknown, term after term
    edges: Edges
    effect_map: EffectMap
    constraints: Constraints
    has_independent: bool
    determinant_varies: bool


class SortedTerms(NamedTuple):
    """A model's terms, by how the engine treats them."""

    sparse: list[Term]
    dense: list[Term]
    independent: Term | None  # integrated out, and so no part of x

    @property
    def in_x(self) -> list[Term]:
        return self.sparse + self.dense


def sort_terms(terms: Sequence[Term], counts: int) -> SortedTerms:
    for term in terms:
        _check(term, counts)
    if len({term.name for term in terms}) < len(terms):
        raise InputError("Each term needs a name of its own.")
    if sum(term.precision.pull is not None for term in terms) > 1:
        raise InputError("Only one term may have a pull. Give the others an edge for every pair.")
    if {"varies", "in hook"} <= {term.precision.determinant for term in terms}:
        raise InputError(
            'If one term\'s determinant "varies", the sampler works out those of all the terms. So '
            'none may be "in hook".'
        )
    independent = next((term for term in terms if term.is_independent), None)
    others = [term for term in terms if term is not independent]
    return SortedTerms(
        sparse=[term for term in others if term.mixing is None],
        dense=[term for term in others if term.mixing is not None],
        independent=independent,
    )


def _check(term: Term, counts: int) -> None:
    """Compiled code checks no index, so a term that doesn't fit must be stopped here."""
    size, edges = term.precision.size, term.precision.edges
    weights, classes = np.size(term.precision.weight), term.precision.weight_numbers
    if term.mixing is None:
        takes = np.atleast_2d(term.takes)
        is_mapped = takes.shape[1:] == (counts,) and _all_below(takes, size)
        is_mapped = is_mapped and bool(np.diff(np.sort(takes, axis=0), axis=0).all())
        mapping = (
            f"an unknown_of with a number from 0 to {size - 1} for each of the {counts} counts"
        )
    else:
        is_mapped = term.mixing.shape == (counts, size) and term.unknown_of is None
        mapping = f"a mixing matrix of {counts} rows and {size} columns, and no unknown_of"
    has_pairs = edges.ndim == 2 and len(edges) == 2 and _all_below(edges, size)
    rules = {
        mapping: is_mapped,
        f"edges that are two rows of different unknowns, from 0 to {size - 1}": (
            has_pairs and (edges[0] != edges[1]).all()
        ),
        "one weight for all its edges, or for each edge, or for each class of them": (
            classes.shape == edges.shape[1:] and _all_below(classes, weights)
        ),
        "one ridge, or one for each unknown": np.size(term.precision.ridge) in (1, size),
        "one loading, or one for each count": np.size(term.loading) in (1, term.takings * counts),
        "a zero-sum group for each unknown": term.zero_sums is None or len(term.zero_sums) == size,
        "a square mixing matrix with zeros above its diagonal, if it is triangular": (
            not term.is_triangular or _is_lower_triangle(term.mixing)
        ),
        "to be made by independent_term, if it is independent": (
            not term.is_independent or _is_plain_noise(term)
        ),
    }
    for rule, holds in rules.items():
        if not holds:
            raise InputError(f"The term {term.name!r} needs {rule}.")


def _is_lower_triangle(matrix: Floats | None) -> bool:
    return matrix is not None and len(matrix) == matrix.shape[-1] and not np.triu(matrix, 1).any()


def _is_plain_noise(term: Term) -> bool:
    precision = term.precision
    extras = term.unknown_of, term.mixing, term.zero_sums, precision.pull
    is_white = not precision.edges.size and bool(np.all(precision.ridge == 1))
    return is_white and all(extra is None for extra in extras)


def _all_below(indices: Integers, stop: int) -> bool:
    return not indices.size or bool(indices.min() >= 0 and indices.max() < stop)


def starts_of(sizes: Sequence[int]) -> list[int]:
    """Where each of some arrays would start if they lay end to end; and then where they end."""
    return np.cumsum([0, *sizes]).tolist()


def lay_out(terms: SortedTerms, counts: int, may_use_panels: bool = False) -> Layout:
    first_unknown = starts_of([term.precision.size for term in terms.in_x])
    first_weight = starts_of([np.size(term.precision.weight) for term in terms.in_x])
    unknowns = first_unknown[-1]

    # Number the unknowns, and the weights, through all the terms.
    edges, weights = [np.zeros((2, 0), int)], [np.zeros(0, int)]
    for k, term in enumerate(terms.in_x):
        edges.append(term.precision.edges + first_unknown[k])
        weights.append(term.precision.weight_numbers + first_weight[k])
    taken = [
        row + first_unknown[k]
        for k, term in enumerate(terms.sparse)
        for row in np.atleast_2d(term.takes)
    ]
    # A count joins the unknowns that it takes from two terms, as an edge would.
    crossings = [np.array(pair) for pair in combinations(taken, 2)]
    joined = np.hstack(edges + crossings)

    if terms.dense:
        pattern, slot = dense_pattern(unknowns), unsigned(np.arange(unknowns))
    else:
        pattern, slot = (analyse_with_panels if may_use_panels else analyse)(unknowns, *joined)
    first, second = slot[np.hstack(edges)]
    entry = pattern.locate(first, second)
    in_order = np.argsort(entry)
    cross_entry = [pattern.locate(*slot[pair]) for pair in crossings]
    effect_map = EffectMap(
        slot=unsigned([slot[unknown] for unknown in taken]).reshape(-1, counts),
        cross_entry=unsigned(cross_entry).reshape(-1, counts),
        first_slot=np.array(first_unknown[len(terms.sparse) :], np.int64),
        first_mixing=np.array(
            starts_of([counts * term.precision.size for term in terms.dense]), np.int64
        ),
        is_triangular=np.array([term.is_triangular for term in terms.dense], bool),
    )
    return Layout(
        pattern=pattern,
        slot=slot,
        edges=Edges(*(unsigned(it[in_order]) for it in (first, second, entry, np.hstack(weights)))),
        effect_map=effect_map,
        constraints=_arrange_constraints(terms, first_unknown, slot, joined, effect_map),
        has_independent=terms.independent is not None,
        determinant_varies=any(term.precision.determinant == "varies" for term in terms.in_x),
    )


def _arrange_constraints(
    terms: SortedTerms,
    first_unknown: list[int],
    slot: Integers,
    joined: Integers,
    effect_map: EffectMap,
) -> Constraints:
    number, member, pull = _list_constraints(terms, first_unknown)
    leader = member[np.unique(number, return_index=True)[1]]  # one unknown of each constraint
    if terms.dense or not len(leader):
        component = np.zeros(len(slot), int)
    else:
        component = components(len(slot), *np.hstack([joined, [member, leader[number]]]))

    # The blocks are the components that have a constraint.
    constrained, block_of_constraint = np.unique(component[leader], return_inverse=True)
    blocks = len(constrained)
    block_of_component = np.full(component.max(initial=0) + 1, blocks)
    block_of_component[constrained] = np.arange(blocks)
    block_of_slot = np.empty(len(slot), int)
    block_of_slot[slot] = block_of_component[component]

    round_of_constraint, rounds_so_far = np.empty(len(leader), int), np.zeros(blocks, int)
    for k, block in enumerate(block_of_constraint):
        round_of_constraint[k] = rounds_so_far[block]
        rounds_so_far[block] += 1
    rounds = rounds_so_far.max(initial=0)
    members, is_pull = np.zeros((rounds, len(slot))), np.zeros((rounds, blocks), bool)
    members[round_of_constraint[number], slot[member]] = 1
    if pull is not None:
        is_pull[round_of_constraint[pull], block_of_constraint[pull]] = True

    ends = np.flatnonzero(np.diff(block_of_slot, prepend=-1, append=-1))
    is_constrained = block_of_slot[ends[:-1]] < blocks
    run_start, run_stop = ends[:-1][is_constrained], ends[1:][is_constrained]
    counts = effect_map.slot.shape[1]
    block_of_count = block_of_slot[effect_map.slot[0]] if terms.sparse else np.zeros(counts)
    return Constraints(
        members=members,
        is_pull=is_pull,
        run_start=unsigned(run_start),
        run_stop=unsigned(run_stop),
        run_block=unsigned(block_of_slot[run_start]),
        block_of_count=unsigned(block_of_count),
    )


def _list_constraints(
    terms: SortedTerms, first_unknown: list[int]
) -> tuple[Integers, Integers, int | None]:
    """Pairs of a constraint's number and an unknown that is in it; and the number of any pull.

    A pull only weakens the precision along a sum, where a constraint removes that sum. The algebra
    is nearly the same, provided that the pull comes last.
    """
    numbers, members, total, pull = [np.zeros(0, int)], [np.zeros(0, int)], 0, None
    for k, term in enumerate(terms.in_x):
        if term.zero_sums is not None:
            inside = np.flatnonzero(term.zero_sums >= 0)
            groups, group = np.unique(term.zero_sums[inside], return_inverse=True)
            numbers.append(total + group)
            members.append(first_unknown[k] + inside)
            total += len(groups)
    for k, term in enumerate(terms.in_x):
        if term.precision.pull is not None:
            pull = total
            numbers.append(np.full(term.precision.size, pull))
            members.append(first_unknown[k] + np.arange(term.precision.size))
    return np.hstack(numbers), np.hstack(members), pull
