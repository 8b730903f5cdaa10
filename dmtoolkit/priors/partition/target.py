"""What the partition prior's two samplers share."""

from collections.abc import Sequence

import numpy as np

from dmtoolkit.areas import Graph
from dmtoolkit.arrays import Integers
from dmtoolkit.errors import InputError
from dmtoolkit.priors.partition.sizes import chances_of_k
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.structure import PerArea, Regression, Scalar
from dmtoolkit.sampling.sweeps.target import SweepTarget

_START_BETWEEN = 0.2, 0.8  # quantiles of the prior of k
_LARGEST_SIGMA = 500  # beyond which a height's exp() would often overflow


class PartitionTarget(SweepTarget):
    counts_bound_scales = False  # one cluster's height can be anything, if the intercept undoes it

    def __init__(
        self, graph: Graph, scalars: Sequence[Scalar], counts: Counts, regression: Regression
    ) -> None:
        super().__init__(scalars, counts, regression)
        self._check_hyperprior_of_sigma()
        self.graph = graph
        self.reported = {"k": (), "cluster": PerArea(graph.n)}
        self.hyperpriors = {"k": f"geometric, as (1 − decay)^k, up to {graph.n}"}

    def _check_hyperprior_of_sigma(self) -> None:
        for position, table in self.tables.items():
            if self.scalars[position].name == "sigma" and not (
                table.hyperprior.proper and table.value(table.quantiles([0.99]))[0] < _LARGEST_SIGMA
            ):
                raise InputError(
                    f"The hyperprior {table.hyperprior} is too vague for Partition's sigma. The "
                    "whole map may be one cluster, and the counts then say nothing about sigma, so "
                    "the hyperprior must rule out absurd values by itself. Give one that is 99% "
                    f"sure to be below {_LARGEST_SIGMA}, such as the default, stats.halfnorm()."
                )

    def first_centres(self, decay: float, rng: np.random.Generator) -> Integers:
        """Chains start apart, so that their agreement in the end means something."""
        up_to = chances_of_k(decay, self.size).cumsum()
        k = 1 + np.searchsorted(up_to, rng.uniform(*_START_BETWEEN))
        return rng.choice(self.size, k, replace=False)
