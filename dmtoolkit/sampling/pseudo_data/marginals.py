"""Each area's mean and variance of η under the pseudo-data, without a dense inverse."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from dmtoolkit.arrays import Floats, Mask
from dmtoolkit.numerics import lapack
from dmtoolkit.numerics.cholesky import backward, copy, dot, fill, invert
from dmtoolkit.numerics.compiled import inner, kernel
from dmtoolkit.numerics.pattern import Pattern
from dmtoolkit.numerics.records import Record
from dmtoolkit.priors.structure import Inputs, Terms
from dmtoolkit.sampling.counts.likelihood import Counts, excess
from dmtoolkit.sampling.density_tables import look_up
from dmtoolkit.sampling.model import ETA, Model, Point, Work
from dmtoolkit.sampling.pseudo_data.conditioning import condition
from dmtoolkit.sampling.pseudo_data.target import Target
from dmtoolkit.sampling.pseudo_data.whitening import pull_back, realise


class Marginals(Record):
    """A row for each snapshot of a chain."""

    mean: Floats  # one Newton step, with the pseudo-data's weights, from the snapshot's η
    variance: Floats
    slope: Floats  # the true log likelihood's, at the snapshot's η
    regression: Floats  # the part of `mean` that is intercept and covariates
    values: Floats  # the prior's


def marginals(
    target: Target, snapshots: Floats, with_variance: bool = True, newton: Mask | bool = True
) -> Marginals:
    """Snapshots are rows of θ, the local coordinates and η.

    Areas without `newton` act through their pseudo-data alone, whatever the snapshot's η.
    """
    point, rows = target.new_point(target.start), len(snapshots)
    shapes = [(rows, target.structure.n)] * 4 + [(rows, len(target.values))]
    out = Marginals(*(np.full(shape, np.nan) for shape in shapes))
    own: tuple[Any, ...] = (
        point,
        target.new_work(point),
        np.ascontiguousarray(snapshots),
        with_variance,
        np.full(target.structure.n, newton),
        out,
    )
    _marginals(target.set_terms(point), *target.shared, *own)
    return out


@kernel
def _marginals(
    set_terms: Callable[[Inputs, Terms], float],
    inputs: Inputs,
    pattern: Pattern,
    model: Model,
    counts: Counts,
    point: Point,
    work: Work,
    snapshots: Floats,
    with_variance: bool,
    newton: Mask,
    out: Marginals,
) -> None:
    terms, gaussian, field = point.terms, point.gaussian, point.field
    d, n, p = len(terms.theta), len(terms.noise), len(field.beta)
    for row in range(len(snapshots)):
        snapshot, mean, variance = snapshots[row], out.mean[row], out.variance[row]
        copy(snapshot[:d], terms.theta)
        copy(snapshot[d : d + len(terms.local)], terms.local)
        for k in range(len(inputs.tables.target)):
            look_up(inputs.tables, k, terms.theta[k], terms.values)
        set_terms(inputs, terms)
        copy(terms.values, out.values[row])
        if math.isnan(condition(pattern, model, counts, terms, gaussian, work)):
            continue
        eta = snapshot[d + len(terms.local) :]
        for i in range(n):
            mean[i] = excess(counts, i, eta[i])[1] if newton[i] else 0.0
            out.slope[row, i] = mean[i] + counts.linear[i] - counts.weight[i] * eta[i]
        pull_back(pattern, model, terms, gaussian, mean, field.z, work.rows)
        # η is affine in z, so a unit step in each coefficient's z gives its share of the variance.
        for k in range(-1, p if with_variance else 0):
            if k >= 0:
                field.z[len(field.x) + k] += 1
            realise(pattern, model, counts, terms, gaussian, field, work.rows[0])
            if k < 0:
                copy(field.per_area[ETA], mean)
                fill(variance, 0.0)
                for i in range(n):
                    out.regression[row, i] = 0.0
                    for j in range(p):
                        out.regression[row, i] += field.beta[j] * model.design[j, i]
            else:
                field.z[len(field.x) + k] -= 1
                for i in range(n):
                    change = field.per_area[ETA, i] - mean[i]
                    variance[i] += change * change
        if with_variance:
            given_beta = work.rows[2][:n]
            _spatial_variance(pattern, model, point, work, given_beta)
            for i in range(n):
                keep, noise = gaussian.keep[0, i], terms.noise[i]
                variance[i] += keep * (keep * given_beta[i] + noise * noise)


@inner
def _spatial_variance(
    pattern: Pattern, model: Model, point: Point, work: Work, out: Floats
) -> None:
    """The variance of loading·x given β. This uses up the factor."""
    slot, loading, gaussian, n = model.slot, point.terms.loading, point.gaussian, len(out)
    fill(out, 0.0)
    if len(point.terms.mixing):
        copy(point.terms.mixing, work.matrix)
        lapack.solve_columns(n, gaussian.factor, work.matrix)
        for i in range(n):
            column = work.matrix[i * n : (i + 1) * n]
            out[i] = loading[0, i] * loading[0, i] * dot(column, column)
        return
    for constraint in range(len(gaussian.direction)):
        direction = gaussian.direction[constraint]
        backward(pattern, gaussian.factor, direction)
        for i in range(n):
            effect, left = 0.0, 1 - gaussian.shrink[model.group[slot[0, i]]]
            for layer in range(len(slot)):
                effect += loading[layer, i] * direction[slot[layer, i]]
            out[i] -= (1 - left * left) * effect * effect
    invert(pattern, gaussian.factor, work.rows[0], work.rows[1])
    for layer in range(len(slot)):
        for i in range(n):
            inverse = gaussian.factor[pattern.start[slot[layer, i]]]
            out[i] += loading[layer, i] * loading[layer, i] * inverse
    for i in range(len(model.cross_entry)):
        out[i] += 2 * loading[0, i] * loading[1, i] * gaussian.factor[model.cross_entry[i]]
