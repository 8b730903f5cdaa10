"""The linear map B from the unknowns x to their summed effect on each count.

A sparse term gives each count one unknown, times a loading. A dense one gives it a row of a mixing
matrix times all its unknowns, times a loading. If there is a dense term, the factor is dense too,
and the slots are in the unknowns' own order.
"""

import math

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics import lapack
from dmtoolkit.numerics.compiled import inner
from dmtoolkit.numerics.vectors import add_multiple, copy, fill
from dmtoolkit.sampling.pseudo_data.layout import EffectMap, Layout
from dmtoolkit.sampling.pseudo_data.state import Terms, Work


@inner
def to_counts(effect_map: EffectMap, terms: Terms, x: Floats, out: Floats, spare: Floats) -> None:
    """out ← Bx"""
    slot, loading = effect_map.slot, terms.loading
    fill(out, 0.0)
    for term in range(len(slot)):
        for i in range(len(out)):
            out[i] += loading[term, i] * x[slot[term, i]]
    for dense in range(len(loading) - len(slot)):
        first, stop = effect_map.first_slot[dense], effect_map.first_slot[dense + 1]
        mixing = terms.mixing[effect_map.first_mixing[dense] :]
        if effect_map.is_triangular[dense]:
            copy(x[first:stop], spare)
            lapack.multiply_by_triangle(lapack.PLAIN, len(out), mixing, spare)
        else:
            lapack.multiply(lapack.TRANSPOSED, stop - first, len(out), mixing, x[first:], spare)
        for i in range(len(out)):
            out[i] += loading[len(slot) + dense, i] * spare[i]


@inner
def to_slots(effect_map: EffectMap, terms: Terms, y: Floats, out: Floats, spare: Floats) -> None:
    """out ← Bᵀy, where y has a number for each count."""
    slot, loading = effect_map.slot, terms.loading
    fill(out, 0.0)
    for term in range(len(slot)):
        for i in range(len(y)):
            out[slot[term, i]] += loading[term, i] * y[i]
    for dense in range(len(loading) - len(slot)):
        first, stop = effect_map.first_slot[dense], effect_map.first_slot[dense + 1]
        mixing = terms.mixing[effect_map.first_mixing[dense] :]
        for i in range(len(y)):
            spare[i] = loading[len(slot) + dense, i] * y[i]
        if effect_map.is_triangular[dense]:
            copy(spare[: len(y)], out[first:])
            lapack.multiply_by_triangle(lapack.TRANSPOSED, len(y), mixing, out[first:])
        else:
            lapack.multiply(lapack.PLAIN, stop - first, len(y), mixing, spare, out[first:])


@inner
def add_data_precision(
    layout: Layout, terms: Terms, weight: Floats, precision: Floats, work: Work
) -> None:
    """Add Bᵀ·diag(weight)·B, which is what the pseudo-data tell us about x."""
    slot, loading, diagonal = layout.effect_map.slot, terms.loading, layout.pattern.start
    if len(loading) > len(slot):
        if len(loading) == 1 and layout.effect_map.is_triangular[0]:
            _add_precision_of_triangle(terms, weight, precision, work)
        else:
            write_rows(layout.effect_map, terms, weight, work.matrix)
            lapack.add_outer(len(layout.slot), len(weight), work.matrix, precision)
        return
    cross_entry, pair = layout.effect_map.cross_entry, 0
    for term in range(len(slot)):
        for i in range(len(weight)):
            precision[diagonal[slot[term, i]]] += weight[i] * loading[term, i] * loading[term, i]
        for other in range(term + 1, len(slot)):
            for i in range(len(weight)):
                precision[cross_entry[pair, i]] += weight[i] * loading[term, i] * loading[other, i]
            pair += 1


@inner
def _add_precision_of_triangle(terms: Terms, weight: Floats, precision: Floats, work: Work) -> None:
    """The same, where the whole of B is one lower triangle. Its zeros are never touched."""
    n, scale = len(weight), work.spare
    for i in range(n):
        scale[i] = math.sqrt(weight[i]) * terms.loading[0, i]
    for j in range(n):
        first, stop = j * n + j, j * n + n  # of column j, from the diagonal down
        source, target, of_rows = terms.mixing[first:stop], work.matrix[first:stop], scale[j:]
        for i in range(len(source)):
            target[i] = of_rows[i] * source[i]
    lapack.square_triangle(n, work.matrix)
    for j in range(n):
        first, stop = j * n + j, j * n + n
        add_multiple(1.0, work.matrix[first:stop], precision[first:stop])


@inner
def write_rows(effect_map: EffectMap, terms: Terms, weight: Floats, out: Floats) -> None:
    """Write B out in full, row after row, with each row times the root of its weight."""
    slot, loading, first_slot = effect_map.slot, terms.loading, effect_map.first_slot
    slots = first_slot[-1]
    for i in range(len(weight)):
        row, root = out[i * slots :], math.sqrt(weight[i])
        fill(row[: first_slot[0]], 0.0)
        for term in range(len(slot)):
            row[slot[term, i]] = root * loading[term, i]
        for dense in range(len(loading) - len(slot)):
            size = first_slot[dense + 1] - first_slot[dense]
            mixing = terms.mixing[effect_map.first_mixing[dense] :]
            target = row[first_slot[dense] :]
            scale = root * loading[len(slot) + dense, i]
            if effect_map.is_triangular[dense]:  # and so kept by columns
                for j in range(size):
                    target[j] = scale * mixing[j * size + i]
            else:
                source = mixing[i * size :]
                for j in range(size):
                    target[j] = scale * source[j]
