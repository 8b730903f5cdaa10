"""The posterior under a prior with fixed parameters, without sampling: fast enough for a slider."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.cells import by_period, cells_of
from dmtoolkit.areas.periods import Period
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.inference import preparation
from dmtoolkit.inference.tabulated import Tabulated
from dmtoolkit.priors.base import Prior
from dmtoolkit.results.links import to_eta, to_risk
from dmtoolkit.results.pointwise import counts_of
from dmtoolkit.results.smoothing import measures
from dmtoolkit.results.tables import area_table, tails, threshold_for
from dmtoolkit.sampling.engines import marginal_finder_for
from dmtoolkit.sampling.pseudo_data.propagation import propagate

if TYPE_CHECKING:
    from bokeh.models import Column, Plot

_LARGEST_ETA = 300.0  # keeps the square of a risk finite


@dataclass(frozen=True, eq=False, repr=False)
class Approximation:
    """Each area's approximate posterior, under a prior whose parameters are fixed.

    `approximate` makes one, and describes the method. It has no draws, but gives the main table and
    map that a `Fit` does.

    Attributes
    ----------
    data : AreaData
        The data that were smoothed.
    prior : Prior
        The prior of the random effects.
    mode : numpy.ndarray
        The posterior mean of each area's log relative risk, or for binomial counts of its log odds.
        It is the mode of the normal approximation.
    sd : numpy.ndarray
        The posterior standard deviation on that scale. `risks` does not rest on these two alone,
        but also allows for the skewness that a small count gives.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> dm.approximate(dm.datasets.load("north_carolina"), dm.BYM2(sigma=0.5, phi=0.7))
    <Approximate posterior: BYM2(sigma=0.5, phi=0.7) on 100 areas>
    """

    data: AreaData
    prior: Prior
    mode: Floats
    sd: Floats
    _posterior: Tabulated

    def __repr__(self) -> str:
        return f"<Approximate posterior: {self.prior!r} on {self.data.n:,} areas>"

    def risks(self, level: float = 0.95, threshold: float | None = None) -> pd.DataFrame:
        """Estimate each area's relative risk, with its credible interval.

        Parameters
        ----------
        level : float, default 0.95
            The posterior probability inside the credible interval.
        threshold : float, optional
            The risk that `p_above` refers to. By default 1, or for binomial counts the overall
            rate.

        Returns
        -------
        pandas.DataFrame
            A row for each area, indexed by id, with these columns:

            - `name`, `observed`, `expected`, `smr`: the area's data, and observed over expected.
            - `risk`: the smoothed estimate, which is the posterior mean.
            - `sd`, `median`, `lower`, `upper`: the posterior standard deviation and median, and
              the ends of the equal-tailed credible interval.
            - `p_above`: the exceedance probability, that the risk is above `threshold`.

            For binomial counts `risk` is a probability, and there are two more columns, as in
            `Fit.risks`.
        """
        data, posterior, (low, high) = cells_of(self.data), self._posterior, tails(level)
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
        """Measure how far the estimates have moved from the raw ones.

        Returns
        -------
        pandas.Series
            The entries that `Fit.smoothing` explains. `sp_of_means` runs from 0 for no smoothing
            to about 1 for a flat map, and `tcv` is the prior's total conditional variance.

        Examples
        --------
        A smaller σ smooths more.

        >>> import dmtoolkit as dm
        >>> data = dm.datasets.load("north_carolina")
        >>> for sigma in (1, 0.1):
        ...     print(dm.approximate(data, dm.IID(sigma)).smoothing()["sp_of_means"].round(2))
        0.12
        0.93
        """
        cells = cells_of(self.data)
        found = measures(cells, *self._moments[:, cells.informative])
        return pd.Series(found | {"tcv": self.prior.tcv(self.data)}, name="smoothing")

    @cached_property
    def _moments(self) -> Floats:
        """Each risk's mean and variance, and the mean of its reciprocal."""
        posterior = self._posterior
        risk = to_risk(self.data, np.clip(posterior.eta, -_LARGEST_ETA, _LARGEST_ETA))
        mean = posterior.mean(risk)
        return np.array([mean, posterior.mean((risk - mean) ** 2), posterior.mean(1 / risk)])

    def plot_map(
        self, column: str = "risk", period: Period | None = None, **options: Any
    ) -> "Plot | Column":
        """Draw a map of the approximate estimates. If the data have periods, it has a slider.

        Parameters
        ----------
        column : str, default "risk"
            A numeric column of `risks`, such as `"risk"`, `"smr"`, `"p_above"` or `"sd"`. With a
            population or trials it can also be `"rate"` or `"raw_rate"`, per 100,000.
        period : int or str, optional
            One of `data.periods`, to draw without a slider but on the scale of them all.
        **options
            `title`; `units`, the label of the colour bar; `like`, values whose colour scale the map
            is to share; and keywords for Bokeh's figure, such as `height`.

        Returns
        -------
        bokeh.plotting.figure, or with a slider a Bokeh layout
            It draws itself at the end of a notebook cell.
        """
        from dmtoolkit.plots.estimates import plot_estimate

        return plot_estimate(self.data, self.risks(), column, period, approximate=True, **options)


def approximate(
    data: AreaData, prior: Prior, covariates: str | Sequence[str] | None = None
) -> Approximation:
    r"""Smooth a map without sampling, under a prior whose parameters are all fixed.

    The model is that of `fit`, with its default priors for the intercept and the coefficients:

    .. math:: y_i \sim \text{Poisson}(E_i r_i), \quad \log r_i = \beta_0 + \beta x_i + b_i

    The method is expectation propagation. It replaces each count by the normal observation that
    gives the area's log risk the right posterior mean and variance. That is quick enough to follow
    a slider, so use it to see what a prior does. Use `fit` for results that you will report, since
    these intervals leave out the uncertainty about the prior's parameters.

    Parameters
    ----------
    data : AreaData
        The counts and the map. Binomial counts work too.
    prior : Prior
        A prior with a number for every parameter. One that is not normal, such as `StudentT`, is
        replaced by the normal prior with the same covariance, so it frees no outlier.
    covariates : str or list of str, optional
        Columns of the data.

    Returns
    -------
    Approximation
        With the methods `risks`, `smoothing` and `plot_map`.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> data = dm.datasets.load("north_carolina")
    >>> smoothed = dm.approximate(data, dm.BYM2(sigma=0.5, phi=0.7))
    >>> smoothed.risks()[["name", "smr", "risk", "lower", "upper"]].head(3).round(2)
                name   smr  risk  lower  upper
    id
    37009       Ashe  0.45   0.6   0.24   1.24
    37005  Alleghany  0.00   0.6   0.23   1.28
    37171      Surry  0.78   0.7   0.36   1.19
    """
    preparation.check_types(data, prior)
    field, cells = prior.checked_field(data), cells_of(data)
    counts = counts_of(cells)
    regression, names = preparation.regression_of(cells, covariates)
    preparation.check_proper(counts, regression, [], prior_only=False)
    target = field.target(counts, regression)
    tilted = propagate(counts, marginal_finder_for(target))
    if tilted is None:
        raise InputError(
            f"The approximation does not settle for {prior!r} on these data. Try less extreme "
            "parameters, or dm.fit."
        )
    risk = to_risk(data, tilted.mean)
    preparation.give_cautions(cells, prior, covariates, names, target.groups, risk)
    posterior = Tabulated(counts, tilted)
    mean, variance = by_period(data, tilted.mean), by_period(data, tilted.variance)
    return Approximation(data, prior, mean, np.sqrt(variance), posterior)
