"""One chain's iterations. Each follows Hamiltonian paths, along which everything moves at once."""

import math

from numpy.random import Generator

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import inner, kernel
from dmtoolkit.numerics.discs import sum_over_disc
from dmtoolkit.numerics.records import Record
from dmtoolkit.numerics.vectors import add_multiple, copy, dot
from dmtoolkit.sampling.metropolis import Tally, accepts, learn, varied_step
from dmtoolkit.sampling.moving_average.density import (
    Gradient,
    Model,
    Point,
    differentiate,
    evaluate,
    weigh,
)
from dmtoolkit.sampling.moving_average.kernel import set_kernel, split_or_merge, write_shape
from dmtoolkit.sampling.moving_average.metric import Metric
from dmtoolkit.sampling.pseudo_data.recording import Moments, Trace, level_of

_STEPS_PER_JUMP = 2  # on average
# Now and then, finer steps free a chain from a steep place that the usual ones can't leave.
_FINE_SHARE, _FINE_STEP = 0.2, 0.4
_MOST_STEPS = 200
_DIVERGED = 100.0  # a fall in the log density, for each area, from which no path comes back


class Schedule(Record):
    """What the iterations of one stretch do."""

    metric: Metric
    duration: float  # of an average path, where 2π takes z once round its orbit
    learning_rate: float  # of the step size; 0 once draws are kept
    thin: int


class Chain(Record):
    point: Point
    theta: Floats  # the part of its position that a snapshot keeps
    gradient: Gradient
    z_momentum: Floats  # over the metric's scale
    momentum: Floats  # of the parameters, on a scale where it is standard normal
    path: Tally
    survival: Tally  # of the paths' ends, when the lift is undone
    moments: Moments
    start: Floats  # the position where the present path began. The rest is scratch space.
    before_jump: Floats
    velocity: Floats
    force: Floats
    change: Floats


@kernel
def advance(
    model: Model,
    schedule: Schedule,
    chain: Chain,
    trace: Trace,
    rng: Generator,
    first: int,
    stop: int,
) -> None:
    """Make the iterations from `first` up to `stop`.

    An iteration ends at the first state that survives the undoing of the kernel's lift.
    """
    point = chain.point
    evaluate(model, point)
    for iteration in range(first, stop):
        is_a_draw = False
        while not is_a_draw:
            copy(point.position, chain.start)
            is_fine = rng.random() < _FINE_SHARE
            log_ratio = follow_path(model, schedule, chain, _FINE_STEP if is_fine else 1.0, rng)
            if not is_fine:
                learn(chain.path, log_ratio, schedule.learning_rate)
            if not accepts(log_ratio, rng):
                copy(chain.start, point.position)
                evaluate(model, point)
            learn(chain.survival, -point.kernel.log_lift, 0.0)
            is_a_draw = accepts(-point.kernel.log_lift, rng)
        if schedule.learning_rate > 0:
            add_multiple(1.0, point.eta, chain.moments.eta)
            add_multiple(1.0, point.slope, chain.moments.slope)
            add_multiple(1.0, point.curvature, chain.moments.curvature)
        if (iteration + 1) % schedule.thin == 0:
            _record(model, chain, trace, iteration // schedule.thin)


@inner
def follow_path(
    model: Model, schedule: Schedule, chain: Chain, shortening: float, rng: Generator
) -> float:
    """Propose a new position, in place. Return the log ratio for accepting it.

    Target: the noise, the parameters and the order, all together.

    Proposal: give them a random momentum, and follow their path as if they slid without friction on
    the surface −ln(density). Between its steps the order may jump. Each jump has passed a test of
    its own, so only the steps' errors in the energy are left to be accepted or rejected.

    Source: Hamiltonian Monte Carlo (Neal, 2011), with other moves along the path as in Zhou (2022).
    """
    point, metric, prior = chain.point, schedule.metric, model.kernel_prior
    step = varied_step(chain.path, rng)
    steps = min(int(schedule.duration * (0.5 + rng.random()) / step) + 1, _MOST_STEPS)
    step *= shortening
    # With these in place of the step and its half, a standard normal z follows its orbit exactly.
    drift, half_kick = math.sin(step), math.tan(step / 2)

    log_ratio = _draw_momentum(metric, chain, rng)
    differentiate(model, point, chain.gradient)
    for done in range(1, steps + 1):
        _kick(model, metric, chain, half_kick)
        log_ratio -= point.log_density
        _drift(model, metric, chain, drift)
        evaluate(model, point)
        log_ratio += point.log_density
        if not log_ratio > -_DIVERGED * len(point.z):
            return -math.inf
        differentiate(model, point, chain.gradient)
        _kick(model, metric, chain, half_kick)
        may_jump = prior.least_order < prior.most_order and done < steps
        if may_jump and rng.random() * _STEPS_PER_JUMP < 1 and _jump(model, metric, chain, rng):
            differentiate(model, point, chain.gradient)
    return log_ratio - _kinetic_energy(metric, chain)


@inner
def _draw_momentum(metric: Metric, chain: Chain, rng: Generator) -> float:
    """Draw it from the normal distribution whose covariance is the metric. Return its energy."""
    momentum = chain.z_momentum
    for i in range(len(momentum)):
        momentum[i] = rng.standard_normal()
    for j in range(len(chain.momentum)):
        chain.momentum[j] = rng.standard_normal()
    energy = 0.5 * (dot(momentum, momentum) + dot(chain.momentum, chain.momentum))
    for k in range(len(metric.directions)):
        along = dot(metric.directions[k], momentum)
        add_multiple(along * (math.sqrt(metric.stiffness[k]) - 1), metric.directions[k], momentum)
    return energy


@inner
def _find_velocity(metric: Metric, chain: Chain) -> None:
    """The momentum of z, divided by the stiffness along each stiff direction."""
    copy(chain.z_momentum, chain.velocity)
    for k in range(len(metric.directions)):
        along = dot(metric.directions[k], chain.z_momentum)
        add_multiple(along * (1 / metric.stiffness[k] - 1), metric.directions[k], chain.velocity)


@inner
def _kinetic_energy(metric: Metric, chain: Chain) -> float:
    _find_velocity(metric, chain)
    return 0.5 * (dot(chain.z_momentum, chain.velocity) + dot(chain.momentum, chain.momentum))


@inner
def _moving(point: Point) -> tuple[int, int]:
    """Where the scores start among the parameters, and where the idle ones start."""
    scores = len(point.kernel.scores)
    first_score = len(point.parameters) - scores
    return first_score, first_score + min(scores, int(point.kernel.order) + 1)


@inner
def _kick(model: Model, metric: Metric, chain: Chain, time: float) -> None:
    """Change the momentum by the gradient, which for a parameter includes z's following it."""
    gradient, rise, force = chain.gradient, chain.point.kernel.rise, chain.force
    for i in range(len(gradient.z)):
        chain.z_momentum[i] += time * metric.scale[i] * gradient.z[i]
    first_score, moving = _moving(chain.point)
    for j in range(moving):
        force[j] = gradient.linear[j] + dot(metric.following[j], gradient.z)
        if j >= first_score:  # from a weight to its score, with the derivative of ln(Jacobian)
            k = j - first_score
            force[j] = force[j] * rise[k] + 1 - rise[k] / model.kernel_prior.unit[k]
        chain.momentum[j] += time * dot(metric.inverse_root[j, : j + 1], force[: j + 1])


@inner
def _drift(model: Model, metric: Metric, chain: Chain, time: float) -> None:
    """Change the position by the velocity. That z follows the parameters changes no volume."""
    point, change = chain.point, chain.change
    _find_velocity(metric, chain)
    for i in range(len(chain.velocity)):
        point.z[i] += time * metric.scale[i] * chain.velocity[i]

    first_score, moving = _moving(point)
    for j in range(moving):
        change[j] = 0.0
        for later in range(j, moving):
            change[j] += time * metric.inverse_root[later, j] * chain.momentum[later]
        point.parameters[j] += change[j]
    # z follows the weights, and not their scores. So put each weight's change in its score's place.
    for j in range(first_score, moving):
        change[j] = -point.kernel.weights[j - first_score]
    set_kernel(model.kernel_prior, point.kernel)
    for j in range(first_score, moving):
        change[j] += point.kernel.weights[j - first_score]
    for j in range(moving):
        add_multiple(change[j], metric.following[j], point.z)


@inner
def _jump(model: Model, metric: Metric, chain: Chain, rng: Generator) -> bool:
    """Try another order with z held, and return whether it was accepted."""
    point, shape = chain.point, chain.point.kernel
    copy(chain.theta, chain.before_jump)
    old_order, old_log_density = shape.order, point.log_density
    # The jump is made in the weights, so the scores' Jacobian is taken out of both densities.
    log_ratio = shape.log_jacobian - point.log_density
    log_ratio += split_or_merge(model.kernel_prior, shape, metric.widths, rng)
    if shape.order > old_order:
        sum_over_disc(model.discs, int(shape.order), point.signed, point.sums[int(shape.order)])
    weigh(model, point)
    log_ratio += point.log_density - shape.log_jacobian

    if accepts(log_ratio, rng):
        return True
    # The next step needs only these, and works the rest out afresh.
    copy(chain.before_jump, chain.theta)
    set_kernel(model.kernel_prior, shape)
    point.log_density = old_log_density
    return False


@inner
def _record(model: Model, chain: Chain, trace: Trace, draw: int) -> None:
    point, snapshots = chain.point, trace.snapshots
    coefficients = point.parameters[: len(model.design)]
    write_shape(point.kernel, point.values[1:])
    copy(chain.theta, trace.theta[draw])
    copy(point.values, trace.values[draw])
    copy(coefficients, trace.coefficients[draw])
    trace.level[draw] = level_of(model.design, point.eta, coefficients)
    if len(trace.eta):
        copy(point.eta, trace.eta[draw])
    row = draw * len(snapshots.eta) // len(trace.level)
    copy(chain.theta, snapshots.theta[row])
    copy(point.z, snapshots.local[row])
    copy(point.eta, snapshots.eta[row])
