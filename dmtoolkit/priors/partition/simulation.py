"""Partitions drawn from the prior.

Two areas' effects are equal if they share a cluster, and otherwise independent. So their
correlation is the chance that they share one, which has no formula.
"""

from functools import lru_cache

import numpy as np

from dmtoolkit.areas import Graph
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.compiled import kernel
from dmtoolkit.priors.common.grouping import SEED, SIMULATIONS, share_together
from dmtoolkit.priors.partition.clusters import Clusters, add_centre, clear, label_of, new_clusters
from dmtoolkit.priors.partition.sizes import chances_of_k


def draw_clusters(graph: Graph, decay: float, shares: Floats, rng: np.random.Generator) -> Integers:
    """Each area's centre, in one partition for each of these quantiles of k.

    The random numbers don't depend on `decay`, so a slider only adds centres or takes them away.
    """
    up_to = chances_of_k(decay, graph.n).cumsum()
    k = np.minimum(1 + np.searchsorted(up_to, shares), graph.n)
    lists = rng.permuted(np.tile(np.arange(graph.n), (len(k), 1)), axis=1)
    _assign_each(new_clusters(graph), k, lists)
    return lists


@lru_cache(maxsize=2)  # each holds a number for every pair of areas
def chance_of_sharing(graph: Graph, decay: float) -> Floats:
    """For each pair of areas."""
    evenly = (np.arange(SIMULATIONS) + 0.5) / SIMULATIONS
    return share_together(draw_clusters(graph, decay, evenly, np.random.default_rng(SEED)))


@kernel
def _assign_each(clusters: Clusters, k: Integers, lists: Integers) -> None:
    """Each row starts with its list of centres, and ends as each area's centre."""
    for row in range(len(k)):
        clear(clusters)
        for rank in range(k[row]):
            add_centre(clusters, lists[row, rank], rank)
        for area, owner in enumerate(clusters.owner):
            lists[row, area] = clusters.centre[label_of(clusters, owner)]
