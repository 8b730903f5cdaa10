"""The posterior of a moving average, and the making of the arrays that hold a point of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.compiled import kernel
from dmtoolkit.numerics.discs import pack_discs, sum_over_disc, write_signed
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.density_tables import pack
from dmtoolkit.sampling.moving_average.density import Gradient, Model, Point, weigh
from dmtoolkit.sampling.moving_average.kernel import Kernel, kernel_prior, write_shape
from dmtoolkit.sampling.structure import Regression, Scalar
from dmtoolkit.sampling.target import Target

_VECTORS = 24  # about how many a chain keeps, beside the sums over its discs
_MOST_AREAS_TO_REFIT = 1000  # beyond which a fit takes minutes


@dataclass(frozen=True)
class MovingAverage:
    """Effects that are a weighted sum of white noise over the rings about each area."""

    rings: Sequence[sparse.csr_array]  # a 0/1 matrix for each number of steps, from 0 on
    orders: range  # how far the kernel may reach
    weights: Sequence[float] = ()  # of each disc, if they are fixed

    @property
    def reported(self) -> dict[str, tuple[int, ...]]:
        return {"m": (), "omega": (len(self.rings),), "kernel": (len(self.rings),)}

    @property
    def hyperpriors(self) -> dict[str, str]:
        if len(self.orders) > 1:
            return {"m": f"∝ 1/m! up to {self.orders[-1]}", "omega": "uniform"}
        return {"omega": "uniform"} if self.orders[-1] and not self.weights else {}

    @cached_property
    def banding(self) -> Integers:
        """The areas in a sequence that keeps neighbours close, which makes `matrix` banded."""
        return reverse_cuthill_mckee(self.rings[min(1, len(self.rings) - 1)], symmetric_mode=True)

    def matrix(self, heights: Floats) -> sparse.csr_array:
        """The matrix that turns the noise into effects of variance 1, under this kernel."""
        reached = [height * self.rings[k] for k, height in enumerate(heights) if height > 0]
        whole = sum(reached[1:], reached[0])
        return sparse.diags_array(whole.power(2).sum(axis=1) ** -0.5) @ whole


class MovingAverageTarget(Target):
    """Its only scalar is σ.

    A snapshot's θ holds any coordinate of σ, any scores of the kernel, and the order if that is
    estimated. Its local coordinates are the noise z.
    """

    def __init__(
        self,
        average: MovingAverage,
        scalars: Sequence[Scalar],
        counts: Counts,
        regression: Regression,
    ) -> None:
        super().__init__(scalars, counts, regression)
        self.average = average
        self.reported, self.hyperpriors = average.reported, average.hyperpriors
        fixed = np.array(average.weights or (() if average.orders[-1] else (1,)), float)
        ring_sizes = np.array([np.diff(ring.indptr) for ring in average.rings], float)
        self.model = Model(
            pack_discs(average.rings[: average.orders[-1] + 1]),
            ring_sizes,
            kernel_prior(fixed, average.orders, ring_sizes.mean(axis=1)),
            _without_pseudo_data(counts),
            pack(self.tables),
            *self.regression,
        )
        self.scores = 0 if len(fixed) else average.orders[-1] + 1
        self.parameters = len(self.regression.design) + len(self.tables) + self.scores
        self.coordinates = len(self.tables) + self.scores + (len(average.orders) > 1)

    @property
    def numbers_of_a_chain(self) -> int:
        return (_VECTORS + len(self.average.rings)) * self.size

    @property
    def is_slow_to_sample(self) -> bool:
        return self.size > _MOST_AREAS_TO_REFIT

    def with_counts(self, counts: Counts) -> Self:
        other = super().with_counts(counts)
        # A run tunes the lift, and that must not carry over to another run.
        prior = self.model.kernel_prior
        own_prior = prior.replace(
            lift_size=float(prior.lift_size), lift_reach=float(prior.lift_reach)
        )
        other.model = self.model.replace(
            counts=_without_pseudo_data(counts), kernel_prior=own_prior
        )
        return other

    def new_point(self) -> Point:
        areas, rings = self.size, len(self.average.rings)
        position = np.zeros(areas + self.parameters + 1)
        position[-1] = self.average.orders[-1]
        parameters = position[areas:-1]
        scores = parameters[self.parameters - self.scores :]
        weights, rise, heights = np.zeros((3, rings))
        order = position[-1:].reshape(())
        inverse_length, average, eta, slope, curvature = np.zeros((5, areas))
        return Point(
            position=position,
            z=position[:areas],
            parameters=parameters,
            kernel=Kernel(order, scores, weights, rise, heights, 1.0, 0.0, 0.0),  # type: ignore[arg-type]
            values=self.first_values(),
            signed=np.zeros(2 * areas + 1),
            sums=np.zeros((rings, areas + 1)),
            inverse_length=inverse_length,
            average=average,
            eta=eta,
            slope=slope,
            curvature=curvature,
            log_density=0.0,
        )

    def new_gradient(self) -> Gradient:
        return Gradient(
            z=np.zeros(self.size),
            linear=np.zeros(self.parameters),
            by_height=np.zeros(len(self.average.rings)),
            pushed=np.zeros(self.size),
            signed=np.zeros(2 * self.size + 1),
            disc_sum=np.zeros(self.size + 1),
        )

    def theta_of(self, point: Point) -> Floats:
        """A view of the part of a point's position that a snapshot keeps as θ."""
        first = self.size + len(self.regression.design)
        return point.position[first : first + self.coordinates]

    def theta_for(self, scale: Floats, weights: Floats, length: float = 1.0) -> Floats:
        """From any coordinate of σ, and a weight for each disc up to the order, in any unit."""
        if not self.scores:
            return scale
        prior, discs = self.model.kernel_prior, len(weights)
        heights = np.cumsum(weights[::-1])[::-1]
        units = weights / np.sqrt(heights**2 @ prior.ring_sizes[:discs]) / prior.unit[:discs]
        units *= length
        scores = np.r_[units + np.log(-np.expm1(-units)), np.zeros(self.scores - discs)]
        order = [discs - 1] if len(self.average.orders) > 1 else []
        return np.r_[scale, scores, order]

    def revisit(self, point: Point, theta: Floats, z: Floats) -> None:
        """Put a point where a snapshot was, and work out its values and the sums over all discs."""
        self.theta_of(point)[:] = theta
        point.z[: len(z)] = z
        _evaluate_in_full(self.model, point)


def _without_pseudo_data(counts: Counts) -> Counts:
    nothing = np.zeros(len(counts.weight))
    return counts.replace(weight=nothing, linear=nothing)


@kernel
def _evaluate_in_full(model: Model, point: Point) -> None:
    write_signed(point.z, point.signed)
    for k in range(model.kernel_prior.most_order + 1):
        sum_over_disc(model.discs, k, point.signed, point.sums[k])
    weigh(model, point)
    write_shape(point.kernel, point.values[1:])
