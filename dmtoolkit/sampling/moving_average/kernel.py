"""The kernel of a moving average: its coordinates, its prior, and the jump that changes its order.

A kernel of order m has a weight for each of the discs of radius 0, 1, …, m. Its height at k steps
is the sum of the weights from k on. Only its shape matters, since every area's average is scaled to
the same variance, so the weights are reported as shares ω that sum to 1. Every order and every list
of shares has the same prior density. That gives the order m a probability in proportion to 1/m!,
which is the volume that the lists of m + 1 shares fill.

For example, the weights (3, 2, 1) give the heights (6, 3, 1) and the shares (1/2, 1/3, 1/6). A
weight must be positive, so the sampler moves its *score* s instead, which may be any number. The
weight is ln(1 + exp(s)) times a *unit*, which is smaller for a disc with more areas.

The sampler does not make the weights sum to 1. It keeps the kernel's *length* near 1 instead, where
that is the root of the sum of its squared heights over a typical area's rings. The effects are then
nearly linear in the weights, so one step size suits every shape.
"""

import math

import numpy as np
from numpy.random import Generator

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import inner
from dmtoolkit.numerics.records import Record, Variable
from dmtoolkit.numerics.vectors import fill

SD_OF_LOG_LENGTH = 0.1  # any value gives the same posterior, since the length has no effect
_SOFTNESS = 0.04  # a weight that adds less than this to the length moves on a log scale
_SIZE_OF_PART = 1.5  # that a split moves outwards, on average, as a multiple of the metric's width

# See `_log_lift`. These were found by trial, and only the speed depends on them.
LEAST_LIFT, MOST_LIFT = 2.0, 15.0
_LIFTED_RINGS = 2
LIFT_REACH = 0.33  # as a share of the last ring's usual height


class KernelPrior(Record):
    fixed_weights: Floats  # empty if they are estimated
    least_order: int
    most_order: int
    ring_sizes: Floats  # each ring's mean number of areas
    unit: Floats  # each weight is this times ln(1 + exp(its score))
    # These two are tuned between stretches of a run. At first almost nothing is lifted.
    lift_size: Variable = MOST_LIFT
    lift_reach: Variable = 1e-3  # the height over which the lift fades, in multiples of `unit`


class Kernel(Record):
    """`order` and `scores` decide all the rest. Scores beyond the order are idle."""

    order: Variable
    scores: Floats  # empty if the weights are fixed
    weights: Floats
    rise: Floats  # the derivative of each weight by its score
    heights: Floats
    length: Variable
    log_jacobian: Variable  # of the weights by their scores
    log_lift: Variable


def kernel_prior(fixed_weights: Floats, orders: range, ring_sizes: Floats) -> KernelPrior:
    unit = _SOFTNESS / np.sqrt(np.cumsum(ring_sizes))
    return KernelPrior(fixed_weights, orders[0], orders[-1], ring_sizes, unit)


@inner
def set_kernel(prior: KernelPrior, kernel: Kernel) -> float:
    """Work out the weights and the heights. Return the log prior density, with its lift."""
    m, is_fixed = int(kernel.order), len(prior.fixed_weights) > 0
    fill(kernel.weights, 0.0)
    fill(kernel.heights, 0.0)
    height, squared_length, log_jacobian = 0.0, 0.0, 0.0
    for k in range(m, -1, -1):
        if is_fixed:
            kernel.weights[k] = prior.fixed_weights[k]
        else:
            score = kernel.scores[k]
            soft = max(score, 0.0) + math.log1p(math.exp(-abs(score)))
            kernel.weights[k] = prior.unit[k] * soft
            kernel.rise[k] = prior.unit[k] * math.exp(score - soft)
            log_jacobian += math.log(kernel.rise[k])
        height += kernel.weights[k]
        kernel.heights[k] = height
        squared_length += prior.ring_sizes[k] * height * height
    kernel.length, kernel.log_jacobian = math.sqrt(squared_length), log_jacobian
    if is_fixed:
        return 0.0
    # Weights with a total of `height` fill a volume that grows as its power m + 1.
    of_the_shares = -(m + 1) * math.log(height)
    of_the_length = -0.5 * (math.log(kernel.length) / SD_OF_LOG_LENGTH) ** 2
    kernel.log_lift = _log_lift(prior, kernel)
    return of_the_shares + of_the_length + log_jacobian + kernel.log_lift


@inner
def _log_lift(prior: KernelPrior, kernel: Kernel) -> float:
    """The log of a factor by which the density is raised where the outermost rings are faint.

    A chain can gain or lose a ring only while that ring's height is near 0. Such kernels may be far
    less probable than the orders on either side, which then become separate modes. The lift makes
    the passage between them easier: each lifted ring multiplies the density by
    1 + size · exp(−height / reach). That is undone exactly, because a state counts as a draw only
    with a chance of one over the whole factor.

    Source: umbrella sampling (Torrie and Valleau, 1977), undone by rejection in place of weights.
    """
    total = 0.0
    for k in _lifted_rings(prior, kernel):
        total += math.log1p(_lift_of_ring(prior, kernel, k))
    return total


@inner
def _lifted_rings(prior: KernelPrior, kernel: Kernel) -> range:
    m = int(kernel.order)
    return range(max(m - _LIFTED_RINGS, prior.least_order) + 1, m + 1)


@inner
def _lift_of_ring(prior: KernelPrior, kernel: Kernel, k: int) -> float:
    return prior.lift_size * math.exp(-kernel.heights[k] / (prior.lift_reach * prior.unit[k]))


@inner
def add_prior_slopes(prior: KernelPrior, kernel: Kernel, by_height: Floats) -> None:
    """Add the derivatives of the weights' log prior density by each height."""
    m = int(kernel.order)
    by_height[0] -= (m + 1) / kernel.heights[0]
    pull = math.log(kernel.length) / (SD_OF_LOG_LENGTH * kernel.length) ** 2
    for k in range(m + 1):
        by_height[k] -= pull * prior.ring_sizes[k] * kernel.heights[k]
    for k in _lifted_rings(prior, kernel):
        lift = _lift_of_ring(prior, kernel, k)
        by_height[k] -= lift / (1 + lift) / (prior.lift_reach * prior.unit[k])


@inner
def write_shape(kernel: Kernel, out: Floats) -> None:
    """Write the order, the shares ω, and the heights on the scale where the first is 1."""
    rings = len(kernel.weights)
    out[0] = kernel.order
    for k in range(rings):
        out[1 + k] = kernel.weights[k] / kernel.heights[0]
        out[1 + rings + k] = kernel.heights[k] / kernel.heights[0]


@inner
def split_or_merge(prior: KernelPrior, kernel: Kernel, widths: Floats, rng: Generator) -> float:
    """Split the last weight in two, or merge the last two weights into one.

    Target: the order and the weights, with everything else held.

    Proposal: a coin chooses, unless the order is at an end of its range. A split moves a part of
    the last weight out to a new disc. With z held, only a small part stands much chance, so it is
    drawn from an exponential distribution that is cut off at the whole weight. `widths` has each
    disc's scale for that, in units. The log ratio is for the weights, and not for their scores.

    Source: the reversible jump (Green, 1995) of Botella-Rocamora, López-Quílez and Martínez-Beneito
    (2013), who draw the part from a uniform distribution.
    """
    m, least, most = int(kernel.order), prior.least_order, prior.most_order
    splits = m == least or (m < most and rng.random() < 0.5)
    new_m = m + 1 if splits else m - 1
    outer = max(m, new_m)
    whole = kernel.weights[outer - 1] + kernel.weights[outer]  # an idle weight is 0
    scale = _SIZE_OF_PART * widths[outer] * prior.unit[outer]
    below_whole = -math.expm1(-whole / scale)  # the chance that is left after the cut
    if splits:
        part = -scale * math.log1p(-below_whole * rng.random())
        kernel.scores[outer - 1] = _score_of((whole - part) / prior.unit[outer - 1])
        kernel.scores[outer] = _score_of(part / prior.unit[outer])
    else:
        part = kernel.weights[outer]
        kernel.scores[outer - 1] = _score_of(whole / prior.unit[outer - 1])
    kernel.order = new_m

    log_density_of_part = -part / scale - math.log(scale * below_whole)
    chance_there = 0.5 if least < m < most else 1.0
    chance_back = 0.5 if least < new_m < most else 1.0
    return math.log(chance_back / chance_there) - (new_m - m) * log_density_of_part


@inner
def _score_of(units: float) -> float:
    """The inverse of ln(1 + exp(score))."""
    return units + math.log(-math.expm1(-units))
