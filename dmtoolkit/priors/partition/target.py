"""What the partition prior's two samplers share."""

from collections.abc import Sequence

import numpy as np

from dmtoolkit.areas import Graph
from dmtoolkit.arrays import Integers
from dmtoolkit.priors.partition.sizes import chances_of_k
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.structure import PerArea, Regression, Scalar
from dmtoolkit.sampling.sweeps.target import SweepTarget

_START_BETWEEN = 0.2, 0.8  # quantiles of the prior of k


class PartitionTarget(SweepTarget):
    def __init__(
        self, graph: Graph, scalars: Sequence[Scalar], counts: Counts, regression: Regression
    ) -> None:
        super().__init__(scalars, counts, regression)
        self.graph = graph
        self.reported = {"k": (), "cluster": PerArea(graph.n)}
        self.hyperpriors = {"k": f"geometric, as (1 − decay)^k, up to {graph.n}"}

    def first_centres(self, decay: float, rng: np.random.Generator) -> Integers:
        """Chains start apart, so that their agreement in the end means something."""
        up_to = chances_of_k(decay, self.size).cumsum()
        k = 1 + np.searchsorted(up_to, rng.uniform(*_START_BETWEEN))
        return rng.choice(self.size, k, replace=False)
