"""The prior of the number of clusters, p(k) ∝ (1 − decay)^k for k from 1 to the number of areas."""

import math

import numpy as np
from numpy.random import Generator

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import inner
from dmtoolkit.sampling.sweeps.moves import Number, propose, settle


def chances_of_k(decay: float, areas: int) -> Floats:
    """For k = 1, 2, …"""
    weights = (1 - decay) ** np.arange(areas)
    return weights / weights.sum()


@inner
def move_decay(decay: Number, k: int, areas: int, rng: Generator) -> None:
    """A random walk for a decay that has a hyperprior. It depends on nothing but k."""
    if decay.is_estimated:
        before = _log_chance(k, decay.value, areas)
        log_ratio = propose(decay, rng)
        settle(decay, log_ratio + _log_chance(k, decay.value, areas) - before, rng)


@inner
def _log_chance(k: int, decay: float, areas: int) -> float:
    log_keep = math.log1p(-decay)
    return (k - 1) * log_keep + math.log(decay / -math.expm1(areas * log_keep))
