"""The posterior under a prior with fixed parameters, without sampling: fast enough for a slider."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from dmtoolkit.areas import AreaData
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.priors.base import Prior
from dmtoolkit.results import preparation
from dmtoolkit.results.links import to_eta, to_risk
from dmtoolkit.results.pointwise import counts_of
from dmtoolkit.results.smoothing import measures
from dmtoolkit.results.tables import area_table, tails, threshold_for
from dmtoolkit.results.tabulated import Tabulated
from dmtoolkit.sampling.propagation import propagate
from dmtoolkit.sampling.target import Target

_LARGEST_ETA = 300.0  # keeps the square of a risk finite


@dataclass(frozen=True, eq=False, repr=False)
class Approximation:
    """Each area's posterior, approximated by expectation propagation.

    `mode` and `sd` describe the normal distribution that has the mean and the variance of the
    area's linear predictor η. `risks()` also allows for the skewness that a small count gives η.
    """

    data: AreaData
    prior: Prior
    mode: Floats
    sd: Floats
    _posterior: Tabulated

    def __repr__(self) -> str:
        return f"<Approximate posterior: {self.prior!r} on {self.data.n:,} areas>"

    def risks(self, level: float = 0.95, threshold: float | None = None) -> pd.DataFrame:
        """The columns of `Fit.risks` that need no draws. `risk` is the posterior mean."""
        data, posterior, (low, high) = self.data, self._posterior, tails(level)
        edge = float(to_eta(data, np.array(threshold_for(data, threshold))))
        mean, variance, _ = self._moments
        return area_table(
            data,
            risk=mean,
            sd=np.sqrt(variance),
            median=to_risk(data, posterior.quantile(0.5)),
            lower=to_risk(data, posterior.quantile(low)),
            upper=to_risk(data, posterior.quantile(high)),
            p_above=posterior.chance_above(edge),
        )

    def smoothing(self) -> pd.Series:
        """The entries of `Fit.smoothing`."""
        found = measures(self.data, *self._moments[:, self.data.informative])
        return pd.Series(found | {"tcv": self.prior.tcv(self.data)}, name="smoothing")

    @cached_property
    def _moments(self) -> Floats:
        """Each risk's mean and variance, and the mean of its reciprocal."""
        posterior = self._posterior
        risk = to_risk(self.data, np.clip(posterior.eta, -_LARGEST_ETA, _LARGEST_ETA))
        mean = posterior.mean(risk)
        return np.array([mean, posterior.mean((risk - mean) ** 2), posterior.mean(1 / risk)])

    def plot_map(self, column: str = "risk", **options: Any) -> Any:
        """A Bokeh map of a column of `risks()`."""
        from dmtoolkit.plots.maps import plot_estimate

        return plot_estimate(self.data, self.risks(), column, approximate=True, **options)


def approximate(
    data: AreaData, prior: Prior, covariates: str | Sequence[str] | None = None
) -> Approximation:
    """Smooth the data without sampling. Every parameter of the prior must be a number.

    A prior that is not Gaussian is replaced by the Gaussian with the same covariance.
    """
    preparation.check_types(data, prior)
    structure = prior._checked_field(data).structure()
    counts = counts_of(data)
    regression, names = preparation.regression_of(data, covariates)
    preparation.check_proper(counts, regression, [], prior_only=False)
    tilted = propagate(Target(structure, [], counts, regression))
    if tilted is None:
        raise InputError(
            f"The approximation does not settle for {prior!r} on these data. Try less extreme "
            "parameters, or dm.fit."
        )
    risk = to_risk(data, tilted.mean)
    preparation.give_cautions(data, prior, covariates, names, structure.groups, risk)
    posterior = Tabulated(counts, tilted)
    return Approximation(data, prior, tilted.mean, np.sqrt(tilted.variance), posterior)
