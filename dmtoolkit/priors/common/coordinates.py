"""Compiled helpers for priors that have coordinates of their own.

Such a coordinate is a *score*: a number that is about standard normal under the prior, from which
the hook works out a weight or a share. One kind of proposal then suits them all.
"""

import math

from numpy.random import Generator

from dmtoolkit.numerics.compiled import inner
from dmtoolkit.sampling.density_tables import Coordinate, set_from

_WIDE = 0.4  # the spread of ln σ beyond which its hyperprior leaves room for a ridge
_FRESH_SHARE = 0.75  # one area's data say little about its score, so most proposals can be bold


@inner
def log_normal_cdf(score: float) -> float:
    """ln Φ(score). A standard normal score gives a Φ that is uniform from 0 to 1."""
    tail = 0.5 * math.erfc(abs(score) / math.sqrt(2))
    return math.log1p(-tail) if score > 0 else math.log(tail)


@inner
def propose_score(score: float, rng: Generator) -> tuple[float, float]:
    """A fresh standard normal draw, or a step from the present score; and the log ratio."""
    noise = rng.standard_normal()
    if rng.random() < _FRESH_SHARE:
        return noise, 0.5 * (noise * noise - score * score)
    return score + noise, 0.0


@inner
def shear(sigma: Coordinate, factor: float) -> float:
    """Read σ's coordinate as that of σ/factor, and set σ to suit. Return the change in log density.

    Where the data see only that ratio, this straightens a ridge of the posterior. The Jacobian of
    a shear is 1.
    """
    if not (sigma.is_estimated and sigma.spread > _WIDE):
        return 0.0
    before = set_from(sigma, sigma.position)
    return set_from(sigma, sigma.position + math.log(factor)) - before
