"""The Laplace posterior under a prior with fixed parameters: fast enough for a slider."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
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
from dmtoolkit.sampling.likelihood import linearise
from dmtoolkit.sampling.marginals import marginals
from dmtoolkit.sampling.target import Target

_MOST_STEPS = 100
_LONGEST_STEP = 2.0
_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False, repr=False)
class Approximation:
    """Each area's linear predictor η as a normal with this `mode` and `sd`."""

    data: AreaData
    prior: Prior
    mode: Floats
    sd: Floats

    def __repr__(self) -> str:
        return f"<Laplace approximation: {self.prior!r} on {self.data.n:,} areas>"

    def risks(self, level: float = 0.95, threshold: float | None = None) -> pd.DataFrame:
        """The columns of `Fit.risks`; `risk` and `median` are both the risk at the mode."""
        reach = NormalDist().inv_cdf(tails(level)[1]) * self.sd
        edge = to_eta(self.data, np.array(threshold_for(self.data, threshold)))
        risk = to_risk(self.data, self.mode)
        return area_table(
            self.data,
            risk=risk,
            sd=self.sd * risk * (1 - risk if self.data.family == "binomial" else 1),
            median=risk,
            lower=to_risk(self.data, self.mode - reach),
            upper=to_risk(self.data, self.mode + reach),
            p_above=np.vectorize(math.erfc)((edge - self.mode) / self.sd / math.sqrt(2)) / 2,
        )

    def smoothing(self) -> pd.Series:
        """The entries of `Fit.smoothing`, treating each risk as log-normal about the mode's."""
        table = self.risks()[self.data.informative]
        risk, variance = table.risk.to_numpy(), table.sd.to_numpy() ** 2
        found = measures(self.data, risk, variance, (1 + variance / risk**2) / risk)
        return pd.Series(found | {"tcv": self.prior.tcv(self.data)}, name="smoothing")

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
    regression, _ = preparation.regression_of(data, covariates)
    preparation.check_proper(counts, regression, [], prior_only=False)
    target, used = Target(structure, [], counts, regression), counts.exposure > 0
    eta = np.divide(counts.linear, counts.weight, np.zeros(data.n), where=used)
    eta = np.minimum(
        eta,
        to_eta(data, (counts.observed + counts.at_least + 1) / np.where(used, counts.exposure, 1)),
    )
    for _ in range(_MOST_STEPS):
        linearise(counts, eta)
        step = marginals(target, eta[None], with_variance=False).mean[0] - eta
        eta += np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
        if abs(step[used]).max() < _TOLERANCE:
            linearise(counts, eta)
            final = marginals(target, eta[None])
            return Approximation(data, prior, final.mean[0], np.sqrt(final.variance[0]))
    raise InputError(
        f"No mode was found for {prior!r} on these data. Try less extreme parameters, or dm.fit."
    )
