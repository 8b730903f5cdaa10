"""The base of the priors whose effects are no sum of normal terms, not even a rescaled one."""

from abc import abstractmethod
from typing import Never

import numpy as np

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.lookup import Areas
from dmtoolkit.arrays import Floats
from dmtoolkit.priors.base import Prior, prior_class
from dmtoolkit.priors.common.fields import DenseField
from dmtoolkit.sampling.counts.likelihood import Counts, make_counts
from dmtoolkit.sampling.structure import Regression
from dmtoolkit.sampling.sweeps.coefficients import overall_level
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
    def _simulated_covariance(self, areas: Areas) -> Floats:
        """From a fixed seed, so that it is the same every time."""

    def structure(self, areas: Areas) -> Never:
        raise NotImplementedError(f"{type(self).__name__} is not a sum of normal terms.")

    def field(self, areas: Areas) -> DenseField:
        self.check_dense_size(areas)
        return DenseField.from_covariance(self._simulated_covariance(areas))

    def _own_level(self, areas: Areas, counts: Counts, regression: Regression) -> float | None:
        """The overall log ratio, or logit, for a prior that is scaled to it.

        It is None if the user has given the intercept a prior, which then takes its place.
        """
        if regression.precision[0] > 0:
            return None
        if not counts.exposure.any() and isinstance(areas, AreaData):  # a fit with prior_only
            ranges = areas.at_least, areas.below
            counts = make_counts(
                counts.binomial, areas.observed, np.nan_to_num(areas.exposure), *ranges
            )
        has_cases = counts.observed.any() or counts.at_least.any()
        return overall_level(counts) if has_cases else 0.0

    def caveat(self) -> str:
        return (
            "This prior is not normal. Its covariance is simulated, and so approximate. Its TCV, "
            "and any map that is smoothed without sampling, are those of a normal prior with that "
            "covariance."
        )

    def tcv_warning(self, tcv: float, total_variance: float) -> str:
        return "it is that of a normal prior with the same covariance, and this prior is not normal"
