"""Gamma variables of mean 1, on the log scale."""

import math

import numpy as np
from numpy.random import Generator

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import inner
from dmtoolkit.priors.common import hyperpriors
from dmtoolkit.priors.common.parameters import Parameter
from dmtoolkit.sampling.sweeps.moves import Number, propose, settle

SHAPE = Parameter(
    "a", "shape", 1.0, (0.2, 50.0), default=hyperpriors.exponential(10), opens_near="ratio"
)


def draw_logs(shape: float, size: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Logs of Gamma(shape, shape). With the same seed, they change smoothly with the shape."""
    from scipy.special import gammaincinv

    larger = gammaincinv(shape + 1, rng.random(size))  # a small shape's own draws could round to 0
    return np.log(larger / shape) - rng.standard_exponential(size) / shape


@inner
def draw_log_gamma(shape: float, rate: float, rng: Generator) -> float:
    """By way of a larger shape, since a draw of a very small one would round to 0."""
    return math.log(rng.standard_gamma(shape + 1) / rate) - rng.standard_exponential() / shape


@inner
def log_density(log_value: float, shape: float) -> float:
    """That of the log of a Gamma(shape, shape) variable."""
    peak = shape * (math.log(shape) - 1) - math.lgamma(shape)
    if shape > 1e6:  # where that difference would lose its digits
        peak = 0.5 * math.log(shape / (2 * math.pi))
    return peak + shape * (log_value - math.expm1(log_value))


@inner
def move_shape(shape: Number, log_values: Floats, rng: Generator) -> None:
    """A random walk for a shape that has a hyperprior, given the variables."""
    if shape.is_estimated:
        before = shape.value
        log_ratio = propose(shape, rng)
        for log_value in log_values:
            log_ratio += log_density(log_value, shape.value) - log_density(log_value, before)
        settle(shape, log_ratio, rng)
