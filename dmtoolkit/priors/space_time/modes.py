"""The patterns in time for `sampling/pseudo_data/modes.py`. Their choice affects only the speed."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from dmtoolkit.areas import Graph
from dmtoolkit.arrays import Floats

_LEAST_WEIGHT = 1e-3  # of a period, beside the mean, so that one without counts still has a mode


class Modes(NamedTuple):
    """The first mode is level, and the others sum to zero."""

    basis: Floats  # (periods, modes)
    roughness: Floats  # each mode's sum of squared steps

    @property
    def of_a_walk(self) -> Floats:
        """Each mode's standard deviation, in a centred walk with standard normal steps."""
        return np.r_[0.0, self.roughness[1:] ** -0.5]


def modes_for(weights: Floats) -> Modes:
    """Modes that are independent under a random walk, and nearly so under these periods' weights.

    With equal weights they are cosines, and each has a length of √periods.
    """
    periods = len(weights)
    weights = np.maximum(weights / weights.mean(), _LEAST_WEIGHT) if weights.any() else weights + 1
    laplacian = Graph.line(periods).laplacian.toarray()
    roughness, basis = linalg.eigh(laplacian, np.diag(weights / periods))
    basis = (basis - basis.mean(axis=0)) * np.where(basis[0] < 0, -1, 1)
    basis[:, 0], roughness[0] = 1.0, 0.0
    return Modes(np.ascontiguousarray(basis), roughness)
