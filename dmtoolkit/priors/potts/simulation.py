"""Maps drawn from the prior. There is no direct way to draw one, so each is the end of a chain."""

from functools import lru_cache

import numpy as np
from numpy.random import Generator

from dmtoolkit.areas import Graph
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.compiled import kernel
from dmtoolkit.numerics.vectors import copy, fill
from dmtoolkit.priors.common.grouping import SEED, SIMULATIONS, share_together
from dmtoolkit.priors.potts.patches import Patches, new_patches, sweep_prior

_SETTLING = 300  # steps, from a map that is all of one level
_STEPS_BETWEEN = 3


def draw_levels(graph: Graph, xi: float, k: Integers, rng: np.random.Generator) -> Integers:
    """Each area's level, in one map for each of these numbers of levels."""
    levels, patches = np.empty((len(k), graph.n), np.int64), new_patches(graph)
    for row, own in enumerate(k.tolist()):
        _simulate(patches, own, xi, rng, levels[row : row + 1], levels[row : row + 1])
    return levels


@lru_cache(maxsize=2)  # each holds a number for every pair of areas
def chance_of_sharing(graph: Graph, xi: float, most_levels: int) -> Floats:
    """For each pair of areas, the chance of the same level, with k uniform up to `most_levels`.

    Two areas in one patch have the same level, and any others have it with the chance 1/k. Using
    that leaves far less noise than counting the levels would.
    """
    total, rng = np.ones((graph.n, graph.n)), np.random.default_rng(SEED)
    for k in range(2, most_levels + 1):
        levels, patches = np.empty((2, max(SIMULATIONS // (most_levels - 1), 1), graph.n), np.int64)
        _simulate(new_patches(graph), k, xi, rng, levels, patches)
        total += 1 / k + (1 - 1 / k) * share_together(patches)
    return total / most_levels


@kernel
def _simulate(
    state: Patches, k: int, xi: float, rng: Generator, levels: Integers, patches: Integers
) -> None:
    fill(state.level, 0)
    for row in range(len(levels)):
        for _ in range(_STEPS_BETWEEN if row else _SETTLING):
            sweep_prior(state, k, xi, rng)
        copy(state.patch, patches[row])
        copy(state.level, levels[row])
