"""The effects as a function of standard normal noise z; that function's gradient; and its inverse.

Given θ, effects = mean + root of the covariance × z, where the mean and the covariance are those of
the posterior under the pseudo-data. If those were the real data, z would be standard normal
whatever θ is. So the true target is N(z) × exp(excess), and is nearly standard normal.
"""

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics import lapack
from dmtoolkit.numerics.cholesky import backward, undo_backward
from dmtoolkit.numerics.compiled import call, inner
from dmtoolkit.numerics.vectors import add_multiple, copy, dot, fill
from dmtoolkit.sampling.counts.likelihood import total_excess
from dmtoolkit.sampling.pseudo_data.conditioning import from_slots
from dmtoolkit.sampling.pseudo_data.constraints import project
from dmtoolkit.sampling.pseudo_data.effect_map import to_counts, to_slots
from dmtoolkit.sampling.pseudo_data.state import Effects, Model, Noise, Point, Work


@inner
def realise(model: Model, point: Point, work: Work) -> None:
    """Make the effects from z: first β, then x given β, then the independent term given both."""
    layout, counts = model.layout, model.counts
    gaussian, effects = point.gaussian, point.effects
    beta, x, eta, z = effects.coefficients, effects.x, effects.eta, effects.z

    upper = gaussian.coefficient_factor
    for k in range(len(beta) - 1, -1, -1):
        value = gaussian.coefficient_mean[k] + z.for_coefficients[k]
        for j in range(k + 1, len(beta)):
            value -= upper[k, j] * beta[j]
        beta[k] = value / upper[k, k]

    for s in range(len(x)):
        x[s] = z.for_x[s] + gaussian.mean[s]
    for k in range(len(beta)):
        add_multiple(-beta[k], gaussian.design[k], x)
    project(layout.constraints, gaussian, len(gaussian.direction), x, work.spare)
    backward(layout.pattern, gaussian.factor, x)

    to_counts(layout.effect_map, point.terms, x, effects.structured, work.spare)
    copy(effects.structured, eta)
    for k in range(len(beta)):
        add_multiple(beta[k], model.design[k], eta)

    loading = point.terms.independent_loading
    for i in range(len(z.for_independent)):
        mean = gaussian.keep[i] * loading[i] * (counts.linear[i] - counts.weight[i] * eta[i])
        value = mean + gaussian.root_keep[i] * z.for_independent[i]
        effects.independent[i] = value
        eta[i] += loading[i] * value

    if len(model.actual.basis):
        effects.excess = _excess_of_modes(model, effects, work.per_count)
    else:
        effects.excess = total_excess(counts, eta, effects.slope, effects.curvature)
    if len(effects.slope_in_x):
        effects.excess += call(point.remainder)
        effects.excess -= dot(gaussian.shift, z.whole) + 0.5 * dot(gaussian.shift, gaussian.shift)


@inner
def recentre(model: Model, point: Point, work: Work) -> None:
    """Move the effects' mean by one step of Newton's method, to where the remainder pulls it.

    A prior's remainder pulls by an amount that depends on θ. Without this step, the effects would
    not follow that when θ moves, and the move would more often be rejected.
    """
    gaussian, z, step = point.gaussian, point.effects.z, work.gradient
    copy(z.whole, work.momentum)
    fill(z.whole, 0.0)
    fill(gaussian.shift, 0.0)
    realise(model, point, work)
    fill(point.effects.slope_in_terms, 0.0)  # which leaves the remainder's slope alone
    pull_back(model, point, point.effects.slope_in_terms, step, work)
    copy(work.momentum, z.whole)
    copy(step.whole[: len(gaussian.shift)], gaussian.shift)
    add_multiple(1.0, step.for_x, gaussian.mean)
    add_multiple(1.0, step.for_coefficients, gaussian.coefficient_mean)


@inner
def _excess_of_modes(model: Model, effects: Effects, of_modes: Floats) -> float:
    """So far η has held the areas' shares of the modes. Turn it into their η in each period."""
    basis, pseudo, slope = model.actual.basis, model.counts, effects.slope_in_terms
    periods, areas = len(basis), len(of_modes) // len(basis)
    copy(effects.eta, of_modes)
    lapack.mix_columns(lapack.PLAIN, areas, periods, of_modes, basis, effects.eta)
    total = total_excess(model.actual.counts, effects.eta, effects.slope, effects.curvature)
    lapack.mix_columns(lapack.TRANSPOSED, areas, periods, effects.slope, basis, slope)
    for i in range(len(slope)):
        pull = pseudo.weight[i] * of_modes[i]
        total -= (pseudo.linear[i] - 0.5 * pull) * of_modes[i]
        slope[i] -= pseudo.linear[i] - pull
    return total


@inner
def pull_back(model: Model, point: Point, slope: Floats, out: Noise, work: Work) -> None:
    """Turn a gradient with respect to η into one with respect to z, by the chain rule.

    That of any remainder of the prior's is added.
    """
    gaussian, kept = point.gaussian, work.per_count
    for i in range(len(slope)):
        kept[i] = gaussian.keep[i] * slope[i]
    loading = point.terms.independent_loading
    for i in range(len(out.for_independent)):
        out.for_independent[i] = loading[i] * gaussian.root_keep[i] * slope[i]
    to_slots(model.layout.effect_map, point.terms, kept, out.for_x, work.spare)
    add_multiple(1.0, point.effects.slope_in_x, out.for_x)
    from_slots(model.layout, gaussian, out.for_x, work.spare)
    upper = gaussian.coefficient_factor
    for k in range(len(upper)):
        value = dot(kept, model.design[k]) - dot(out.for_x, gaussian.design[k])
        for j in range(k):
            value -= upper[j, k] * out.for_coefficients[j]
        out.for_coefficients[k] = value / upper[k, k]
    add_multiple(-1.0, gaussian.shift, out.whole)


@inner
def whiten(model: Model, point: Point, work: Work) -> None:
    """Find the z that `realise` turns into the present effects. This uses up x.

    The effects say nothing of z's part along a zero sum. That part keeps the value it has, so fill
    z with fresh noise first.
    """
    layout, counts = model.layout, model.counts
    gaussian, effects = point.gaussian, point.effects
    beta, x, z = effects.coefficients, effects.x, effects.z

    undo_backward(layout.pattern, gaussian.factor, x)
    for k in range(len(beta)):
        add_multiple(beta[k], gaussian.design[k], x)
        z.for_coefficients[k] = -gaussian.coefficient_mean[k]
        for j in range(k, len(beta)):
            z.for_coefficients[k] += gaussian.coefficient_factor[k, j] * beta[j]
    add_multiple(-1.0, gaussian.mean, x)
    add_multiple(-1.0, z.for_x, x)
    project(layout.constraints, gaussian, len(gaussian.direction), x, work.spare)
    add_multiple(1.0, x, z.for_x)

    loading = point.terms.independent_loading
    for i in range(len(z.for_independent)):
        rest = effects.eta[i] - loading[i] * effects.independent[i]
        mean = gaussian.keep[i] * loading[i] * (counts.linear[i] - counts.weight[i] * rest)
        z.for_independent[i] = (effects.independent[i] - mean) / gaussian.root_keep[i]
