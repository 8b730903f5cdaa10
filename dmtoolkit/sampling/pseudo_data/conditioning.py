"""For one value of θ, the normal posterior of the effects under the pseudo-data.

A pseudo-datum has the log likelihood linear·η − weight·η²/2. With a normal prior, the posterior is
then normal too, and its precision is the prior's plus the data's. One Cholesky factor of that gives
its mean, its draws, and the marginal likelihood of θ.

Three things would spoil the factor's sparsity or add to its size, and so stay outside it:

- the independent term is integrated out, count by count;
- the constraints are projections, in `constraints.py`;
- the coefficients β get a small dense factor of their own, of what is left after x.

Source: Knorr-Held and Rue (2002); Rue and Held (2005).
"""

import math

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.cholesky import factorise, forward
from dmtoolkit.numerics.compiled import inner
from dmtoolkit.numerics.vectors import copy, dot, fill
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.density_tables import look_up
from dmtoolkit.sampling.pseudo_data.constraints import find_directions, project
from dmtoolkit.sampling.pseudo_data.effect_map import add_data_precision, to_slots
from dmtoolkit.sampling.pseudo_data.layout import Layout
from dmtoolkit.sampling.pseudo_data.state import Gaussian, Model, Point, SetTerms, Terms, Work
from dmtoolkit.sampling.terms import JITTER

# Beyond this, η is a difference of huge numbers, and rounding could pass for a good fit.
_LARGEST_LOADING = 1e7


@inner
def evaluate(set_terms: SetTerms, model: Model, point: Point, work: Work) -> bool:
    """Work out all that follows from a point's θ. Return whether that θ is possible."""
    log_density = set_parameters(model, point) + set_terms(point.prior_state)
    if log_density > -math.inf:
        log_density += condition(model, point.terms, point.gaussian, work)
    is_possible = math.isfinite(log_density)
    point.log_density = log_density if is_possible else -math.inf
    return is_possible


@inner
def set_parameters(model: Model, point: Point) -> float:
    """Give each estimated parameter its value. Return the log density of their hyperpriors."""
    log_density = 0.0
    for k in range(len(model.hyperpriors.target)):
        log_density += look_up(model.hyperpriors, k, point.theta[k], point.values)
    return log_density


@inner
def condition(model: Model, terms: Terms, gaussian: Gaussian, work: Work) -> float:
    """Fill `gaussian`. Return the log marginal likelihood, or NaN if the numbers fail."""
    layout = model.layout
    if _is_too_large(terms, model.counts):
        return math.nan
    total = _integrate_out_independent(model.counts, terms, gaussian, work)

    _write_prior_precision(layout, terms, gaussian.factor)
    if layout.determinant_varies:
        copy(gaussian.factor, work.matrix)
        gaussian.log_normaliser = _factorise_constrained(layout, work.matrix, terms, gaussian, work)
    add_data_precision(layout, terms, work.kept_weight, gaussian.factor, work)
    if len(gaussian.direction) > 1:
        # Until their sums are fixed, two intrinsic terms can trade levels whatever the counts say.
        # So the jitter must outweigh the rounding in the data's part too.
        for s in range(len(layout.slot)):
            gaussian.factor[layout.pattern.start[s]] *= JITTER
    total += gaussian.log_normaliser
    total -= _factorise_constrained(layout, gaussian.factor, terms, gaussian, work)
    if math.isnan(total):
        return total

    through_factor(layout, terms, gaussian, work.kept_linear, gaussian.mean, work.spare)
    total += 0.5 * dot(gaussian.mean, gaussian.mean)
    _write_coefficient_precision(model, terms, gaussian, work)
    return total + _factorise_coefficients(gaussian.coefficient_factor, gaussian.coefficient_mean)


@inner
def prior_determinant(layout: Layout, terms: Terms, gaussian: Gaussian, work: Work) -> float:
    """½ ln det of the prior's precision alone, under its constraints. This uses up `gaussian`."""
    _write_prior_precision(layout, terms, gaussian.factor)
    return _factorise_constrained(layout, gaussian.factor, terms, gaussian, work)


@inner
def through_factor(
    layout: Layout, terms: Terms, gaussian: Gaussian, y: Floats, out: Floats, spare: Floats
) -> None:
    """out ← L⁻¹Bᵀy, less its part along the constraints. y has a number for each count."""
    to_slots(layout.effect_map, terms, y, out, spare)
    from_slots(layout, gaussian, out, spare)


@inner
def from_slots(layout: Layout, gaussian: Gaussian, out: Floats, spare: Floats) -> None:
    """out ← L⁻¹·out, less its part along the constraints."""
    forward(layout.pattern, gaussian.factor, out)
    project(layout.constraints, gaussian, len(gaussian.direction), out, spare)


@inner
def _is_too_large(terms: Terms, counts: Counts) -> bool:
    loading, independent, found = terms.loading, terms.independent_loading, False
    for term in range(len(loading)):
        for i in range(len(independent)):
            found |= (loading[term, i] + independent[i] > _LARGEST_LOADING) & (counts.weight[i] > 0)
    return found


@inner
def _integrate_out_independent(
    counts: Counts, terms: Terms, gaussian: Gaussian, work: Work
) -> float:
    """Weaken each pseudo-datum by the variance that the independent term adds to it.

    Returns that integral's part of the log marginal likelihood.
    """
    total = 0.0
    for i in range(len(counts.weight)):
        variance = terms.independent_loading[i] * terms.independent_loading[i]
        keep = 1 / (1 + counts.weight[i] * variance)
        gaussian.keep[i] = keep
        gaussian.root_keep[i] = math.sqrt(keep)
    for i in range(len(counts.weight)):
        variance = terms.independent_loading[i] * terms.independent_loading[i]
        work.kept_weight[i] = gaussian.keep[i] * counts.weight[i]
        work.kept_linear[i] = gaussian.keep[i] * counts.linear[i]
        total += 0.5 * variance * work.kept_linear[i] * counts.linear[i]
    product = 1.0
    for i in range(len(counts.weight)):
        product *= gaussian.root_keep[i]
        if product < 1e-100:  # one logarithm serves for many counts
            total += math.log(product)
            product = 1.0
    return total + math.log(product)


@inner
def _write_prior_precision(layout: Layout, terms: Terms, precision: Floats) -> None:
    diagonal, edges = layout.pattern.start, layout.edges
    fill(precision, 0.0)
    for unknown in range(len(layout.slot)):
        precision[diagonal[layout.slot[unknown]]] = terms.ridge[unknown]
    for e in range(len(edges.entry)):
        weight = terms.weight[edges.weight[e]]
        precision[edges.entry[e]] -= weight
        precision[diagonal[edges.first[e]]] += weight * JITTER
        precision[diagonal[edges.second[e]]] += weight * JITTER


@inner
def _factorise_constrained(
    layout: Layout, precision: Floats, terms: Terms, gaussian: Gaussian, work: Work
) -> float:
    """Factor a precision in place. Return ½ ln det of what the constraints leave of it."""
    half_log_determinant = factorise(layout.pattern, precision, work.spare)
    if math.isnan(half_log_determinant):
        return half_log_determinant
    return half_log_determinant + find_directions(
        layout, precision, terms.pull, gaussian, work.spare
    )


@inner
def _write_coefficient_precision(
    model: Model, terms: Terms, gaussian: Gaussian, work: Work
) -> None:
    """β's precision and linear term, once x is integrated out: the Schur complement."""
    weighted, precision = work.per_count, gaussian.coefficient_factor
    for j in range(len(model.design)):
        covariate, column = model.design[j], gaussian.design[j]
        for i in range(len(weighted)):
            weighted[i] = work.kept_weight[i] * covariate[i]
        through_factor(model.layout, terms, gaussian, weighted, column, work.spare)
        for k in range(j + 1):
            precision[k, j] = dot(weighted, model.design[k]) - dot(column, gaussian.design[k])
        from_data = dot(work.kept_linear, covariate) - dot(gaussian.mean, column)
        from_prior = model.coefficient_precision[j] * model.coefficient_mean[j]
        precision[j, j] += model.coefficient_precision[j]
        gaussian.coefficient_mean[j] = from_data + from_prior


@inner
def _factorise_coefficients(precision: Floats, linear: Floats) -> float:
    """Replace an upper triangle by U, where it is UᵀU, and the linear term by U⁻ᵀ times that.

    Returns the log of the integral over β.
    """
    total = 0.0
    for k in range(len(linear)):
        for earlier in range(k):
            linear[k] -= precision[earlier, k] * linear[earlier]
            for j in range(k, len(linear)):
                precision[k, j] -= precision[earlier, k] * precision[earlier, j]
        pivot = math.sqrt(precision[k, k]) if precision[k, k] > 0 else math.nan
        for j in range(k, len(linear)):
            precision[k, j] /= pivot
        linear[k] /= pivot
        total += 0.5 * linear[k] * linear[k] - math.log(pivot)
    return total
