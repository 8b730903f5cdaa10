"""The base of the priors whose effects are not normal, even at fixed parameters."""

from abc import abstractmethod
from typing import Never

import numpy as np

from dmtoolkit.areas.lookup import Areas
from dmtoolkit.arrays import Floats
from dmtoolkit.priors.base import Prior, prior_class
from dmtoolkit.priors.common.fields import DenseField
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.structure import Regression
from dmtoolkit.sampling.sweeps.target import SweepTarget


@prior_class
class NonNormalPrior(Prior):
    """It is no sum of normal terms, so it brings a sampler of its own.

    Its `field` is the normal distribution with the same covariance, which is found by simulation.
    """

    @abstractmethod
    def target(self, areas: Areas, counts: Counts, regression: Regression) -> SweepTarget: ...

    @abstractmethod
    def draw(self, areas: Areas, size: int, rng: np.random.Generator) -> Floats: ...

    @abstractmethod
    def simulated_covariance(self, areas: Areas) -> Floats:
        """From a fixed seed, so that it is the same every time."""

    def structure(self, areas: Areas) -> Never:
        raise NotImplementedError(f"{type(self).__name__} is not a sum of normal terms.")

    def field(self, areas: Areas) -> DenseField:
        self.check_dense_size(areas)
        return DenseField.from_covariance(self.simulated_covariance(areas))

    def caveat(self) -> str:
        return (
            "This prior is not normal. Its covariance is simulated, and so approximate. Its TCV, "
            "and any map that is smoothed without sampling, are those of a normal prior with that "
            "covariance."
        )

    def tcv_warning(self, tcv: float, total_variance: float) -> str:
        return "it is that of a normal prior with the same covariance, and this prior is not normal"
