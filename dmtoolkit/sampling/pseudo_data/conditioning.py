"""The Gaussian posterior under the pseudo-data: one Cholesky factor for each value of θ.

The independent part v integrates out area by area. β and the zero sums are dense, so they stay
out of the factor: β is handled by a Schur complement, and a zero sum is a projection of the
white noise.
"""

import math

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics import lapack
from dmtoolkit.numerics.cholesky import copy, dot, factorise, fill, forward
from dmtoolkit.numerics.compiled import inner
from dmtoolkit.numerics.elementary import sqrt
from dmtoolkit.numerics.pattern import Pattern
from dmtoolkit.priors.structure import JITTER, Terms
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.model import Gaussian, Model, Work

_LARGEST_SCALE = 1e7


@inner
def condition(
    pattern: Pattern, model: Model, counts: Counts, terms: Terms, gaussian: Gaussian, work: Work
) -> float:
    """Fill `gaussian`; return the log marginal likelihood, or NaN if the numbers fail."""
    n = len(terms.noise)
    weight, linear = work.rows[3][:n], work.rows[4][:n]
    total, product = 0.0, 1.0
    for i in range(n):
        variance = terms.noise[i] * terms.noise[i]
        keep = 1 / (1 + counts.weight[i] * variance)
        gaussian.keep[0, i], gaussian.keep[1, i] = keep, sqrt(keep)
        weight[i], linear[i] = keep * counts.weight[i], keep * counts.linear[i]
        total += 0.5 * variance * linear[i] * counts.linear[i]
    for i in range(n):
        product *= gaussian.keep[1, i]
        if product < 1e-100:
            total, product = total + math.log(product), 1.0
    total += math.log(product)
    if _too_large(terms.loading, terms.noise, counts.weight):
        return math.nan

    _write_prior_precision(pattern.start, model.slot, model.edges, terms, gaussian.factor)
    if model.determinant_varies:
        gaussian.log_density[1] = _half_log_determinant(pattern, gaussian.factor, terms.pull, work)
    _add_data_precision(
        pattern.start, model.slot, model.cross_entry, terms, weight, gaussian.factor, work.matrix
    )
    total += gaussian.log_density[1] - factorise(pattern, gaussian.factor, work.rows[0])
    if math.isnan(total):
        return total
    total -= _find_directions(pattern, model, terms.pull[0], gaussian, work.rows[0])

    p = len(model.design)
    for j in range(p + 1):
        weighted, column = work.rows[2][:n], gaussian.columns[j]
        for i in range(n):
            weighted[i] = weight[i] * model.design[j, i] if j < p else linear[i]
        to_slots(model.slot, terms.loading, terms.mixing, weighted, column, work.rows[0])
        forward(pattern, gaussian.factor, column)
        project(model.runs, gaussian.direction, gaussian.shrink, column, work.rows[0])
        for k in range(min(j + 1, p)):
            gaussian.schur[k, j] = dot(weighted, model.design[k]) - dot(column, gaussian.columns[k])
    total += 0.5 * dot(gaussian.columns[p], gaussian.columns[p])
    return total + _eliminate_coefficients(gaussian.schur, model.coefficient_prior)


@inner
def _too_large(loading: Floats, noise: Floats, weight: Floats) -> bool:
    """Beyond this, η is a difference of huge numbers, and rounding could pass for a good fit."""
    found = False
    for layer in range(len(loading)):
        for i in range(len(weight)):
            found |= (loading[layer, i] + noise[i] > _LARGEST_SCALE) & (weight[i] > 0)
    return found


@inner
def _write_prior_precision(
    diagonal: Integers, slot: Integers, edges: Integers, terms: Terms, factor: Floats
) -> None:
    fill(factor, 0.0)
    for layer in range(len(slot)):
        for i in range(slot.shape[1]):
            factor[diagonal[slot[layer, i]]] = terms.ridge[layer, i]
    for e in range(len(edges)):
        weight = terms.weight[edges[e, 3]]
        factor[edges[e, 2]] = -weight
        factor[diagonal[edges[e, 0]]] += weight * JITTER
        factor[diagonal[edges[e, 1]]] += weight * JITTER


@inner
def _half_log_determinant(pattern: Pattern, precision: Floats, pull: Floats, work: Work) -> float:
    copy(precision, work.matrix)
    total = factorise(pattern, work.matrix, work.rows[0])
    if pull[0] > 0:
        ones = work.rows[0][: len(pattern.start) - 1]
        fill(ones, 1.0)
        forward(pattern, work.matrix, ones)
        total += 0.5 * math.log(1 - pull[0] * dot(ones, ones))
    return total


@inner
def _add_data_precision(
    diagonal: Integers,
    slot: Integers,
    cross_entry: Integers,
    terms: Terms,
    weight: Floats,
    factor: Floats,
    scaled: Floats,
) -> None:
    n, loading = len(weight), terms.loading
    if len(terms.mixing):
        for i in range(n):
            scale = sqrt(weight[i]) * loading[0, i]
            row, target = terms.mixing[i * n : (i + 1) * n], scaled[i * n : (i + 1) * n]
            for j in range(n):
                target[j] = scale * row[j]
        lapack.add_outer(n, scaled, factor)
        return
    for layer in range(len(slot)):
        for i in range(n):
            factor[diagonal[slot[layer, i]]] += weight[i] * loading[layer, i] * loading[layer, i]
    for i in range(len(cross_entry)):
        factor[cross_entry[i]] += weight[i] * loading[0, i] * loading[1, i]


@inner
def _find_directions(
    pattern: Pattern, model: Model, pull: float, gaussian: Gaussian, sums: Floats
) -> float:
    """Find where each group's sum lies in white noise; return its ½ ln det.

    Groups don't touch, so one solve serves them all.
    """
    runs, groups, total = model.runs, len(gaussian.shrink) - 1, 0.0
    for layer in range(len(gaussian.direction)):
        direction = gaussian.direction[layer]
        fill(direction, 0.0)
        for i in range(model.slot.shape[1]):
            direction[model.slot[layer, i]] = 1.0
        forward(pattern, gaussian.factor, direction)
        project(runs, gaussian.direction[:layer], gaussian.shrink, direction, sums)
        _sum_by_group(runs, direction, direction, sums[: groups + 1])
        for g in range(groups):
            squeeze = 1 - pull * sums[g] if model.has_pull else sums[g]
            total += 0.5 * math.log(squeeze)
            gaussian.shrink[g] = 1 - 1 / sqrt(squeeze) if model.has_pull else 1.0
            sums[g] = 1 / sqrt(sums[g])
        for s in range(len(direction)):
            direction[s] *= sums[model.group[s]]
    return total


@inner
def _sum_by_group(runs: Integers, first: Floats, second: Floats, sums: Floats) -> None:
    fill(sums, 0.0)
    for k in range(len(runs)):
        total = 0.0
        for s in range(runs[k, 0], runs[k, 1]):
            total += first[s] * second[s]
        sums[runs[k, 2]] += total


@inner
def project(runs: Integers, directions: Floats, shrink: Floats, x: Floats, sums: Floats) -> None:
    """Take each group's sum out of a whitened vector."""
    for layer in range(len(directions)):
        direction = directions[layer]
        _sum_by_group(runs, direction, x, sums[: len(shrink)])
        for k in range(len(runs)):
            loss = sums[runs[k, 2]] * shrink[runs[k, 2]]
            for s in range(runs[k, 0], runs[k, 1]):
                x[s] -= loss * direction[s]


@inner
def to_slots(
    slot: Integers, loading: Floats, mixing: Floats, per_area: Floats, out: Floats, spare: Floats
) -> None:
    """Multiply by the transpose of the map from x to the effects."""
    n = len(per_area)
    if len(mixing):
        for i in range(n):
            spare[i] = loading[0, i] * per_area[i]
        lapack.multiply(lapack.PLAIN, n, mixing, spare, out)
        return
    for layer in range(len(slot)):
        for i in range(n):
            out[slot[layer, i]] = loading[layer, i] * per_area[i]


@inner
def _eliminate_coefficients(schur: Floats, prior: Floats) -> float:
    """Add β's prior, and factor its precision as UᵀU; the last column becomes U⁻ᵀ·response."""
    p, total = len(schur), 0.0
    for k in range(p):
        schur[k, k] += prior[1, k]
        schur[k, p] += prior[1, k] * prior[0, k]
        for j in range(k, p + 1):
            for earlier in range(k):
                schur[k, j] -= schur[earlier, k] * schur[earlier, j]
        pivot = sqrt(schur[k, k]) if schur[k, k] > 0 else math.nan
        for j in range(k, p + 1):
            schur[k, j] /= pivot
        total += 0.5 * schur[k, p] * schur[k, p] - math.log(pivot)
    return total
