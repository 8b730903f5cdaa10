"""Each count's mean and variance of η under the pseudo-data, without a dense inverse."""

from contextlib import nullcontext

import numpy as np

from dmtoolkit.arrays import Floats, Mask
from dmtoolkit.numerics import lapack
from dmtoolkit.numerics.cholesky import backward, invert
from dmtoolkit.numerics.compiled import inner, kernel
from dmtoolkit.numerics.vectors import add_multiple, copy, dot, fill
from dmtoolkit.sampling.counts.likelihood import Counts, excess
from dmtoolkit.sampling.pseudo_data.conditioning import evaluate
from dmtoolkit.sampling.pseudo_data.effect_map import to_counts, write_rows
from dmtoolkit.sampling.pseudo_data.layout import Layout
from dmtoolkit.sampling.pseudo_data.state import Model, Point, SetTerms, Work
from dmtoolkit.sampling.pseudo_data.target import TermsTarget
from dmtoolkit.sampling.pseudo_data.whitening import pull_back, realise
from dmtoolkit.sampling.snapshots import Marginals, Snapshots, empty_marginals


class TermsMarginals:
    """The `MarginalFinder` of a sum of terms. It keeps its scratch space from call to call."""

    def __init__(self, target: TermsTarget) -> None:
        self._target = target = target.count_by_count()
        self._point = target.new_point(target.start)
        self._work = target.new_work(self._point)
        self._set_terms = target.pointer_to_hook(self._point)

    def __call__(
        self,
        snapshots: Snapshots,
        newton: Mask | bool = True,
        with_variance: bool = True,
        counts: Counts | None = None,
    ) -> Marginals:
        target = self._target if counts is None else self._target.with_counts(counts)
        out = empty_marginals(snapshots, len(self._point.values))
        # A panel is too small to share among BLAS's threads, which would only wait for each other.
        with lapack.serial_blas() if target.model.layout.pattern.in_panels else nullcontext():
            _marginals(
                self._set_terms,
                target.model,
                self._point,
                self._work,
                snapshots,
                with_variance,
                np.full(target.size, newton),
                out,
            )
        return out


@kernel
def _marginals(
    set_terms: SetTerms,
    model: Model,
    point: Point,
    work: Work,
    snapshots: Snapshots,
    with_variance: bool,
    newton: Mask,
    out: Marginals,
) -> None:
    counts, effects = model.counts, point.effects
    for row in range(len(snapshots.eta)):
        copy(snapshots.theta[row], point.theta)
        copy(snapshots.local[row], point.local)
        is_possible = evaluate(set_terms, model, point, work)
        copy(point.values, out.values[row])
        if not is_possible:
            continue

        # The mode of N(z) × exp(excess), if the excess were linear, is at z = its gradient.
        eta, mean, regression = snapshots.eta[row], out.mean[row], out.regression[row]
        for i in range(len(eta)):
            effects.slope[i] = excess(counts, i, eta[i]).slope if newton[i] else 0.0
            out.slope[row, i] = effects.slope[i] + counts.linear[i] - counts.weight[i] * eta[i]
        pull_back(model, point, effects.slope, effects.z, work)
        realise(model, point, work)
        copy(effects.eta, mean)
        fill(regression, 0.0)
        for k in range(len(model.design)):
            add_multiple(effects.coefficients[k], model.design[k], regression)
        if with_variance:
            _variances(model, point, work, mean, out.variance[row])


@inner
def _variances(model: Model, point: Point, work: Work, mean: Floats, out: Floats) -> None:
    """Add up the variance that comes from β, from x given β, and from the independent term."""
    effects, given_beta = point.effects, work.kept_linear
    # η is linear in z, so a unit step in each coefficient's z gives its share of the variance.
    fill(out, 0.0)
    for k in range(len(model.design)):
        effects.z.for_coefficients[k] += 1
        realise(model, point, work)
        effects.z.for_coefficients[k] -= 1
        for i in range(len(out)):
            out[i] += (effects.eta[i] - mean[i]) * (effects.eta[i] - mean[i])

    fill(given_beta, 0.0)
    _subtract_constrained(model.layout, point, work, given_beta)
    if len(point.terms.mixing):
        _add_dense_variances(model.layout, point, work, given_beta)
    else:
        _add_sparse_variances(model.layout, point, work, given_beta)
    for i in range(len(out)):
        keep, loading = point.gaussian.keep[i], point.terms.independent_loading[i]
        out[i] += keep * (keep * given_beta[i] + loading * loading)


@inner
def _subtract_constrained(layout: Layout, point: Point, work: Work, out: Floats) -> None:
    """Take away the variance that the constraints remove. This uses up their directions."""
    gaussian, effect = point.gaussian, work.per_count
    for round_ in range(len(gaussian.direction)):
        direction = gaussian.direction[round_]
        backward(layout.pattern, gaussian.factor, direction)
        to_counts(layout.effect_map, point.terms, direction, effect, work.spare)
        for i in range(len(out)):
            left = 1 - gaussian.shrink[round_, layout.constraints.block_of_count[i]]
            out[i] -= (1 - left * left) * effect[i] * effect[i]


@inner
def _add_dense_variances(layout: Layout, point: Point, work: Work, out: Floats) -> None:
    """Add the squared length of each column of L⁻¹Bᵀ."""
    slots = len(layout.slot)
    fill(work.per_count, 1.0)
    write_rows(layout.effect_map, point.terms, work.per_count, work.matrix)
    lapack.solve_columns(slots, len(out), point.gaussian.factor, work.matrix)
    for i in range(len(out)):
        column = work.matrix[i * slots : (i + 1) * slots]
        out[i] += dot(column, column)


@inner
def _add_sparse_variances(layout: Layout, point: Point, work: Work, out: Floats) -> None:
    """Add the diagonal of BΣBᵀ, which needs x's covariance Σ only where the factor has entries.

    This uses up the factor.
    """
    covariance, loading = point.gaussian.factor, point.terms.loading
    slot, cross_entry, pair = layout.effect_map.slot, layout.effect_map.cross_entry, 0
    invert(layout.pattern, covariance, work.spare, work.second_spare)
    for term in range(len(slot)):
        for i in range(len(out)):
            variance = covariance[layout.pattern.start[slot[term, i]]]
            out[i] += loading[term, i] * loading[term, i] * variance
        for other in range(term + 1, len(slot)):
            for i in range(len(out)):
                out[i] += (
                    2 * loading[term, i] * loading[other, i] * covariance[cross_entry[pair, i]]
                )
            pair += 1
