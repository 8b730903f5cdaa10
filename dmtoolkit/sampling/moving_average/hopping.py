"""The hop, which takes a chain to a distant kernel when strong counts bar every path to it."""

import math
from typing import NamedTuple

import numpy as np

from dmtoolkit.sampling.counts.likelihood import strength_of
from dmtoolkit.sampling.counts.quadrature import log_sites
from dmtoolkit.sampling.moving_average.density import Point
from dmtoolkit.sampling.moving_average.destinations import Destinations, Place
from dmtoolkit.sampling.moving_average.kriging import Effects, NormalPosterior, Shocks
from dmtoolkit.sampling.moving_average.target import MovingAverageTarget

_LEAST_STRENGTH = 10.0  # with weaker counts, paths get across by themselves
_TRIES = 4  # in a row, which share the factorisation at the present kernel
# A factorisation's cost grows faster with the map than a path's does, so hops are spaced out.
_LEAST_GAP, _AREAS_PER_ITERATION_OF_GAP = 8, 40
_MOST_SCALE = 10.0  # of σ's coordinate. Far beyond it, rounding would spoil η and so the ratio.


class _Landing(NamedTuple):
    place: Place
    effects: Effects
    log_density: float


def iterations_between_hops(target: MovingAverageTarget) -> int:
    """0 if the chains need none."""
    if not target.scores or strength_of(target.counts) < _LEAST_STRENGTH:
        return 0
    return max(_LEAST_GAP, target.size // _AREAS_PER_ITERATION_OF_GAP)


def hop(
    target: MovingAverageTarget, destinations: Destinations, point: Point, rng: np.random.Generator
) -> None:
    """Try a few other values of σ and the kernel, each with the z that goes with it.

    Target: the whole posterior, without the kernel's lift. So a hop must start from a state that
    has survived the undoing of that lift, as the last of each iteration of `advance` has.

    Proposal: z and the coefficients are written as `realise` of some shocks, which are then held.
    σ and the kernel are drawn from `destinations`, and the same shocks are realised under them.
    That changes z entirely, but η very little, so the true likelihood seldom objects. The kernel's
    length, which has no effect, is held too.

    Source: the joint update of Knorr-Held and Rue (2002), with the effects held in standard units
    as in Murray and Adams (2010).
    """
    theta, scales = target.theta_of(point), len(target.tables)
    coefficients = point.parameters[: len(target.regression.design)]
    target.revisit(point, theta, point.z)
    if np.any(theta[:scales] > _MOST_SCALE):
        return  # no hop could come back here
    length, weights = float(point.kernel.length), point.kernel.weights
    place = Place(theta[:scales].copy(), weights[: int(point.kernel.order) + 1] / weights.sum())
    present = Effects(point.z.copy(), coefficients.copy(), point.eta.copy())

    posterior = NormalPosterior(target, point)
    shocks = posterior.shocks_behind(present, rng)
    start = here = _land(target, place, posterior, shocks)
    del posterior  # on a large map, its factor is most of the memory

    trial = target.new_point()
    for _ in range(_TRIES):
        place = destinations.draw(here.place, rng)
        if place.shares.min() <= 0 or np.any(place.scale > _MOST_SCALE):
            continue
        target.revisit(trial, target.theta_for(*place, length), np.zeros(0))
        there = _land(target, place, NormalPosterior(target, trial), shocks)
        log_ratio = there.log_density - here.log_density
        log_ratio += destinations.log_density(here.place, start=there.place)
        log_ratio -= destinations.log_density(there.place, start=here.place)
        # The rule of `metropolis.accepts`, which only compiled code can call, on the log scale.
        if -rng.standard_exponential() < log_ratio:
            here = there

    if here is not start:
        coefficients[:] = here.effects.coefficients
        target.revisit(point, target.theta_for(*here.place, length), here.effects.z)


def _land(
    target: MovingAverageTarget, place: Place, posterior: NormalPosterior, shocks: Shocks
) -> _Landing:
    """With the shocks held, a place's density has three factors. Every kernel has the same prior.

    They are σ's hyperprior, the likelihood of the pseudo-data with the effects integrated out, and
    the excess of the true likelihood over the pseudo-data's at the effects that were realised.
    There is no Jacobian: under the pseudo-data the shocks are standard normal at every place.
    """
    effects, counts = posterior.realise(shocks), target.counts
    of_sigma = sum(
        np.interp(place.scale[0], table.knots, table.heights, -math.inf, -math.inf)
        for table in target.tables.values()
    )
    pseudo = (counts.linear - 0.5 * effects.eta / posterior.noise) @ effects.eta
    excess = log_sites(counts, effects.eta)[0].sum() - pseudo
    return _Landing(place, effects, float(of_sigma + posterior.log_likelihood() + excess))
