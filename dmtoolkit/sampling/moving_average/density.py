"""The log posterior density of a moving average, and its gradient.

Area i's linear predictor is

    η_i = x_i·β + σ · (Σ_k weight_k · S_ki) / length_i,

where S_ki is the sum of the noise z over the area's disc k, and length_i gives the fraction a
variance of 1. The sums are nearly all of the work. While z is held they stay the same, so another
kernel or another σ can be tried for almost nothing.
"""

import math

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import inner
from dmtoolkit.numerics.discs import Discs, sum_over_disc, write_signed
from dmtoolkit.numerics.records import Record, Variable
from dmtoolkit.numerics.vectors import add_multiple, dot, fill
from dmtoolkit.sampling.counts.likelihood import Counts, total_excess
from dmtoolkit.sampling.density_tables import Tables, look_up
from dmtoolkit.sampling.moving_average.kernel import (
    Kernel,
    KernelPrior,
    add_prior_slopes,
    set_kernel,
)

_NUDGE = 1e-3  # of σ's coordinate, over which its table's slope is measured


class Model(Record):
    discs: Discs
    ring_sizes: Floats  # (rings, areas)
    kernel_prior: KernelPrior
    counts: Counts  # with pseudo-data of 0, so that the excess is the whole log likelihood
    hyperpriors: Tables  # σ's, unless it is fixed
    design: Floats  # (coefficients, counts)
    coefficient_mean: Floats
    coefficient_precision: Floats


class Point(Record):
    """Where a chain is. `position` holds z, `parameters` and the order, which decide the rest."""

    position: Floats
    z: Floats
    parameters: Floats  # β, any coordinate of σ, and any scores of the kernel
    kernel: Kernel
    values: Floats  # σ, and then room for `write_shape`
    signed: Floats  # z, as `sum_over_disc` takes it
    sums: Floats  # (discs, areas + 1)
    inverse_length: Floats
    average: Floats  # the effect, before it is multiplied by σ
    eta: Floats
    slope: Floats  # of the log likelihood, in each η
    curvature: Floats
    log_density: Variable


class Gradient(Record):
    """The derivatives of the log density, and scratch space for finding them."""

    z: Floats
    linear: Floats  # by β, by σ's coordinate, and by each weight: all that η is about linear in
    by_height: Floats
    pushed: Floats  # the derivative by each area's weighted sum
    signed: Floats
    disc_sum: Floats


@inner
def evaluate(model: Model, point: Point) -> None:
    """Work out all that follows from a point's position."""
    write_signed(point.z, point.signed)
    for k in range(int(point.kernel.order) + 1):
        sum_over_disc(model.discs, k, point.signed, point.sums[k])
    weigh(model, point)


@inner
def weigh(model: Model, point: Point) -> None:
    """As `evaluate`, where the sums over the discs are up to date already."""
    parameters, coefficients = point.parameters, len(model.design)
    total = set_kernel(model.kernel_prior, point.kernel) - 0.5 * dot(point.z, point.z)
    if len(model.hyperpriors.target):
        total += look_up(model.hyperpriors, 0, parameters[coefficients], point.values)

    _take_averages(model.ring_sizes, point)
    fill(point.eta, 0.0)
    add_multiple(point.values[0], point.average, point.eta)
    for j in range(coefficients):
        add_multiple(parameters[j], model.design[j], point.eta)
        gap = parameters[j] - model.coefficient_mean[j]
        total -= 0.5 * model.coefficient_precision[j] * gap * gap
    point.log_density = total + total_excess(model.counts, point.eta, point.slope, point.curvature)


@inner
def _take_averages(ring_sizes: Floats, point: Point) -> None:
    average, squared_length = point.average, point.inverse_length
    fill(average, 0.0)
    fill(squared_length, 0.0)
    for k in range(int(point.kernel.order) + 1):
        height = point.kernel.heights[k]
        add_multiple(point.kernel.weights[k], point.sums[k, : len(average)], average)
        add_multiple(height * height, ring_sizes[k], squared_length)
    for i in range(len(average)):
        point.inverse_length[i] = 1 / math.sqrt(squared_length[i])
    for i in range(len(average)):
        average[i] *= point.inverse_length[i]


@inner
def differentiate(model: Model, point: Point, out: Gradient) -> None:
    """The gradient at a point that has been evaluated, by the chain rule."""
    kernel, areas, sigma = point.kernel, len(point.eta), point.values[0]
    for i in range(areas):
        out.pushed[i] = point.slope[i] * sigma * point.inverse_length[i]

    # An area is in the disc k of just those areas that are in its own disc k.
    fill(out.z, 0.0)
    add_multiple(-1.0, point.z, out.z)
    write_signed(out.pushed, out.signed)
    for k in range(int(kernel.order) + 1):
        sum_over_disc(model.discs, k, out.signed, out.disc_sum)
        add_multiple(kernel.weights[k], out.disc_sum[:areas], out.z)

    coefficients = len(model.design)
    for j in range(coefficients):
        gap = point.parameters[j] - model.coefficient_mean[j]
        out.linear[j] = dot(point.slope, model.design[j]) - model.coefficient_precision[j] * gap
    if len(model.hyperpriors.target):
        out.linear[coefficients] = _by_sigma(model, point, point.parameters[coefficients])
    if len(kernel.scores):
        _by_weights(model, point, out, out.linear[len(out.linear) - len(kernel.scores) :])


@inner
def _by_sigma(model: Model, point: Point, coordinate: float) -> float:
    """A hyperprior is a table, so its slope is a difference. An error here only costs speed."""
    sigma = point.values[0]
    of_the_prior = look_up(model.hyperpriors, 0, coordinate + _NUDGE, point.values)
    rise = point.values[0] - sigma
    of_the_prior -= look_up(model.hyperpriors, 0, coordinate, point.values)
    return (of_the_prior + rise * dot(point.slope, point.average)) / _NUDGE


@inner
def _by_weights(model: Model, point: Point, work: Gradient, out: Floats) -> None:
    """A greater weight adds more of its disc's sum to an average, and also lengthens it."""
    kernel, pushed, shrinking = point.kernel, work.pushed, work.disc_sum
    for i in range(len(pushed)):
        shrinking[i] = pushed[i] * point.average[i] * point.inverse_length[i]
    for k in range(int(kernel.order) + 1):
        work.by_height[k] = -kernel.heights[k] * dot(model.ring_sizes[k], shrinking)
    add_prior_slopes(model.kernel_prior, kernel, work.by_height)
    through_heights = 0.0
    for k in range(int(kernel.order) + 1):  # weight k is a part of every height up to k
        through_heights += work.by_height[k]
        out[k] = dot(pushed, point.sums[k]) + through_heights
