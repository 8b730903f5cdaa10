"""The *metric*: a rough copy of the posterior's curvature, by which Hamiltonian steps are scaled.

A step must be short in the directions that the counts pin down, and may be long in the others. The
counts pin down only some directions of the noise z, so its curvature is kept as a diagonal plus
those few directions. That needs no matrix with a row and a column for every area.

The parameters get a small dense matrix of their own. When they move, z *follows* them, by as much
as keeps η where the counts want it. A poor metric only makes the sampler slow, never wrong.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.records import Record
from dmtoolkit.sampling.moving_average.kernel import SD_OF_LOG_LENGTH
from dmtoolkit.sampling.moving_average.target import MovingAverageTarget
from dmtoolkit.sampling.snapshots import Snapshots

_STIFF = 1.8  # a direction is stiff if its curvature is this many times the diagonal's
_CAUTION = 1.4  # it is taken to be this much stiffer, since some kernels make it more so
_FIRST_DIRECTIONS, _MOST_DIRECTIONS = 64, 600
_SPARE_SHARE, _SPARE_DIRECTIONS = 0.3, 16  # are looked for, beyond those that were last found
_SWEEPS = 2  # with only one, newly drawn directions seem far less stiff than they are
# Work is counted in units of what one direction adds to a step. The rest of a step costs the first
# of these, plus the second for each source that reaches a typical area.
_WORK_OF_STEP, _WORK_OF_SOURCE = 40, 1.0
_COPIES_OF_DIRECTIONS = 5  # that are in memory at once while they are being found
_COLUMNS_AT_ONCE = 64
_SOLVER_STEPS = 8
_OF_SIGMAS_PRIOR = 4  # times its curvature at its centre, since a hyperprior's tail can be steeper
_WALL = 0.5  # the curvature in a score where its weight turns from a log scale to a plain one

Product = Callable[[Floats], Floats]  # multiplies some columns by a matrix


class Metric(Record):
    scale: Floats  # for each z, one over the root of the diagonal
    directions: Floats  # (directions, areas), at right angles, among the z over their scales
    stiffness: Floats  # the curvature along each
    stiff_directions: Floats  # those, and then the stiff ones that were not worth their work
    search_limit: int  # no more directions than this could repay their work
    following: Floats  # (parameters, areas): how z moves with β, with σ's coordinate, and a weight
    inverse_root: Floats  # of the parameters' curvature; a lower triangle
    widths: Floats  # roughly each score's standard deviation, with z held, where it is the last


class _Slopes(NamedTuple):
    """How η depends on everything else, at one of the states that a chain was in."""

    by_sum: Floats  # (rings, areas): each η's derivative by the sum over each of its rings
    by_parameter: Floats  # (parameters, areas)
    by_log_length: Floats  # the derivative of the kernel's log length by each parameter
    own_share: Floats  # the part of each z that reaches its own area and no other


class _NoiseCurvature:
    """The curvature in z, which is I + ΛᵀWΛ averaged over some snapshots.

    Λ is the matrix of the moving average, and W holds the pseudo-data's weights.
    """

    def __init__(self, target: MovingAverageTarget, snapshots: list[_Slopes]) -> None:
        by_sum = np.array([snapshot.by_sum for snapshot in snapshots])
        reach = np.flatnonzero(by_sum.any(axis=(0, 2)))[-1] + 1
        self._rings, self._weight = target.average.rings[:reach], target.counts.weight
        by_area = by_sum[:, :reach].transpose(2, 1, 0)
        self._between_rings = by_area @ by_area.transpose(0, 2, 1) / len(snapshots)
        self._between_rings *= self._weight[:, None, None]

    def gather(self, columns: Floats) -> Floats:
        """From (areas, columns) to their sums over each ring: (areas, rings, columns)."""
        return np.stack([ring @ columns for ring in self._rings], axis=1)

    def spread(self, by_ring: Floats) -> Floats:
        """The transpose of `gather`."""
        total = np.zeros_like(by_ring[:, 0])
        for k, ring in enumerate(self._rings):
            total += ring @ by_ring[:, k]
        return total

    def times(self, columns: Floats) -> Floats:
        out = columns.copy()
        for first in range(0, columns.shape[1], _COLUMNS_AT_ONCE):
            some = slice(None), slice(first, first + _COLUMNS_AT_ONCE)
            out[some] += self.spread(self._between_rings @ self.gather(columns[some]))
        return out


def no_metric(target: MovingAverageTarget) -> Metric:
    """One that leaves every step as it is."""
    areas, parameters = target.size, target.parameters
    return Metric(
        scale=np.ones(areas),
        directions=np.zeros((0, areas)),
        stiffness=np.zeros(0),
        stiff_directions=np.zeros((0, areas)),
        search_limit=_MOST_DIRECTIONS,
        following=np.zeros((parameters, areas)),
        inverse_root=np.eye(parameters),
        widths=np.ones(target.scores),
    )


def bytes_to_fit(target: MovingAverageTarget, snapshots: int) -> int:
    """The most memory that `fit_metric` can need."""
    of_a_snapshot = 2 * len(target.average.rings) + target.parameters
    of_directions = _COPIES_OF_DIRECTIONS * min(_MOST_DIRECTIONS, target.size)
    return 8 * target.size * (snapshots * of_a_snapshot + of_directions)


def fit_metric(
    target: MovingAverageTarget,
    snapshots: Snapshots,
    previous: Metric,
    rng: np.random.Generator,
    *,
    may_resize: bool = True,
) -> Metric:
    """Fit a metric to the states that the chains have been in, in three steps.

    1. The curvature in z is H = I + ΛᵀWΛ. Find a diagonal, and the directions that are stiffer.
    2. A parameter that moves η by d pushes on z by ΛᵀWd. So let z follow it, by −H⁻¹ΛᵀWd.
    3. Factor the curvature that is then left in the parameters.

    The right size of a step depends on how many directions are kept. So once the step is settled,
    `may_resize` must be false, which keeps as many directions as `previous` did.
    """
    seen, weight = _linearise(target, snapshots), target.counts.weight
    curvature = _NoiseCurvature(target, seen)
    scale = (1 + weight * np.mean([slopes.own_share**2 for slopes in seen], axis=0)) ** -0.5
    eigenvalues, eigenvectors = _stiffest(curvature, scale, previous, rng)
    is_stiff = eigenvalues > _STIFF
    stiffness, stiff_directions = _CAUTION * eigenvalues[is_stiff], eigenvectors[is_stiff]
    if may_resize:
        number_kept, search_limit = _worth_their_work(eigenvalues, _work_of_a_step(target, seen))
    else:
        number_kept, search_limit = len(previous.directions), previous.search_limit

    def nearly_solve(columns: Floats) -> Floats:
        """Divide by H as if it were just that diagonal and those directions."""
        scaled = scale[:, None] * columns
        shrinkage = (1 / stiffness - 1)[:, None] * (stiff_directions @ scaled)
        return scale[:, None] * (scaled + stiff_directions.T @ shrinkage)

    push_by_ring = np.zeros((target.size, len(target.average.rings), target.parameters))
    for slopes in seen:
        push_by_ring += np.einsum("ki,pi->ikp", slopes.by_sum * weight, slopes.by_parameter)
    push = curvature.spread(push_by_ring) / len(seen)
    following = -_solve(curvature.times, nearly_solve, push)

    root = linalg.cholesky(_parameter_curvature(target, seen, curvature, following), lower=True)
    inverse_root = linalg.solve_triangular(root, np.eye(len(root)), lower=True)
    return Metric(
        scale=scale,
        directions=stiff_directions[:number_kept],
        stiffness=stiffness[:number_kept],
        stiff_directions=stiff_directions,
        search_limit=search_limit,
        following=np.ascontiguousarray(following.T),
        inverse_root=np.ascontiguousarray(inverse_root),
        widths=np.diag(inverse_root)[target.parameters - target.scores :].copy(),
    )


def _linearise(target: MovingAverageTarget, snapshots: Snapshots) -> list[_Slopes]:
    """A weight beyond a snapshot's order counts as one that is 0, and free to grow."""
    point, sizes, slopes = target.new_point(), target.model.ring_sizes, []
    for theta, z in zip(snapshots.theta, snapshots.local, strict=True):
        target.revisit(point, theta, z)
        sigma, kernel = point.values[0], point.kernel
        loading, heights = sigma * point.inverse_length, kernel.heights[:, None]
        by_sigma = [
            point.average * (table.value(theta[0] + 0.01) - table.value(theta[0] - 0.01)) / 0.02
            for table in target.tables.values()
        ]
        lengthening = heights * sizes * point.average * point.inverse_length
        by_weight = loading * (point.sums[:, :-1] - np.cumsum(lengthening, axis=0))
        by_parameter = np.vstack([target.regression.design, *by_sigma, by_weight[: target.scores]])
        of_length = np.cumsum(kernel.heights * sizes.mean(axis=1))[: target.scores]
        by_log_length = np.r_[np.zeros(target.parameters - target.scores), of_length]
        by_log_length /= kernel.length**2
        own_share = kernel.weights[0] * loading
        slopes.append(_Slopes(heights * loading, by_parameter, by_log_length, own_share))
    return slopes


def _stiffest(
    curvature: _NoiseCurvature, scale: Floats, previous: Metric, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The largest eigenvalues of the scaled curvature, from the top, and their vectors as rows.

    Multiplying some vectors by a matrix turns them towards those. The directions that were found
    last time are a good start.

    Source: the randomised subspace iteration of Halko, Martinsson and Tropp (2011).
    """
    areas = len(scale)
    wanted = int((1 + _SPARE_SHARE) * len(previous.stiff_directions)) + _SPARE_DIRECTIONS
    wanted = max(min(wanted, previous.search_limit), _FIRST_DIRECTIONS)
    wanted = min(wanted, _MOST_DIRECTIONS, areas)
    known = previous.stiff_directions[:wanted]

    def times(columns: Floats) -> Floats:
        return scale[:, None] * curvature.times(scale[:, None] * columns)

    basis = np.vstack([known, rng.standard_normal((wanted - len(known), areas))]).T
    for _ in range(_SWEEPS):
        basis = linalg.qr(times(basis) - basis, mode="economic")[0]
    stiffness, turn = linalg.eigh(basis.T @ times(basis))
    return stiffness[::-1], turn[:, ::-1].T @ basis.T


def _work_of_a_step(target: MovingAverageTarget, snapshots: list[_Slopes]) -> float:
    is_reached = np.array([slopes.by_sum.any(axis=1) for slopes in snapshots])
    sources = is_reached.mean(axis=0) @ target.model.kernel_prior.ring_sizes
    return _WORK_OF_STEP + _WORK_OF_SOURCE * float(sources)


def _worth_their_work(stiffness: Floats, other_work: float) -> tuple[int, int]:
    """How many of these directions make a path cheapest, and the most that ever could.

    Each direction adds to the work of every step. But the number of steps grows as the root of the
    greatest stiffness that is left out. A large map has many directions that are about as stiff as
    each other, and then it is cheaper to take shorter steps than to keep them.
    """
    # Directions that were not looked for are taken to be as stiff as the last that was found.
    stiffest_left = np.maximum(np.r_[stiffness, stiffness[-1]], _STIFF)
    work = (other_work + np.arange(len(stiffest_left))) * np.sqrt(stiffest_left)
    # With more than this, a path would cost more even if no stiff direction were left out.
    search_limit = math.ceil(work.min() / math.sqrt(_STIFF) - other_work)
    return int(work.argmin()), search_limit


def _solve(times: Product, nearly_solve: Product, right: Floats) -> Floats:
    """A few steps of preconditioned conjugate gradients, for all the columns at once."""
    solution, residual, direction, last = 0 * right, right.copy(), 0 * right, 1.0
    tiny = np.finfo(float).tiny
    for _ in range(_SOLVER_STEPS):
        eased = nearly_solve(residual)
        size = np.sum(residual * eased, axis=0) + tiny
        direction, last = eased + size / last * direction, size
        product = times(direction)
        step = size / (np.sum(direction * product, axis=0) + tiny)
        solution += step * direction
        residual -= step * product
    return solution


def _parameter_curvature(
    target: MovingAverageTarget,
    snapshots: list[_Slopes],
    curvature: _NoiseCurvature,
    following: Floats,
) -> Floats:
    """The curvature that is left in the parameters when z follows them."""
    sums, total = curvature.gather(following), np.zeros((target.parameters, target.parameters))
    for snapshot in snapshots:
        through_z = np.einsum("ki,ikp->pi", snapshot.by_sum[: sums.shape[1]], sums)
        left = snapshot.by_parameter + through_z
        total += (left * target.counts.weight) @ left.T
        total += np.outer(snapshot.by_log_length, snapshot.by_log_length) / SD_OF_LOG_LENGTH**2
    total = total / len(snapshots) + following.T @ following

    units = np.ones(target.parameters)
    units[target.parameters - target.scores :] = target.model.kernel_prior.unit[: target.scores]
    spreads = [table.start_and_width(1.0)[1] for table in target.tables.values()]
    of_sigma = [_OF_SIGMAS_PRIOR / min(spread, 1.0) ** 2 for spread in spreads]
    of_the_priors = np.r_[target.regression.precision, of_sigma, np.full(target.scores, _WALL)]
    return total * np.outer(units, units) + np.diag(of_the_priors)
