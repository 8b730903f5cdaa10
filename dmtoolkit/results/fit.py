"""The result of `dm.fit`. Three groups of its methods are in the folder `methods`."""

import dataclasses
from collections.abc import Iterable, Mapping
from functools import cached_property
from os import PathLike
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import pandas as pd

from dmtoolkit.areas.cells import by_period
from dmtoolkit.areas.data import whole_of
from dmtoolkit.areas.periods import Period
from dmtoolkit.arrays import Floats
from dmtoolkit.priors import Prior
from dmtoolkit.results import display, inference_data, saving
from dmtoolkit.results.effects import effect_table
from dmtoolkit.results.methods.checks import Checks
from dmtoolkit.results.methods.of_some_priors import OfSomePriors
from dmtoolkit.results.methods.over_time import OverTime
from dmtoolkit.results.posterior import Posterior
from dmtoolkit.results.rates import PER, rate_table
from dmtoolkit.results.risks import risk_table
from dmtoolkit.results.summaries import cautions_of, diagnostics_table, summary_table

if TYPE_CHECKING:
    from bokeh.models import Column, GridBox, Plot


class Fit(OverTime, OfSomePriors, Checks):
    """A fitted model: posterior draws, with the data and the prior that gave them.

    `fit` makes one, and `load` reads one from a file. End a notebook cell with it to see its
    parameters and whether it has converged. Then ask:

    - Can it be trusted? See `converged`, `cautions` and `diagnostics`.
    - What did it find? See `risks`, `rates`, `effects`, `summary` and `plot_map`.
    - Is it changing? With periods, see `trend`, `area_trends`, `variance_split` and `forecast`,
      and draw them with `plot_maps` and `plot_path`.
    - Does the model suit the counts? See `predictive_check`, `morans_i` and `criteria`.
    - How do I keep it? See `export` and `save`.

    Attributes
    ----------
    data : AreaData
        The data that were fitted.
    prior : Prior
        The prior of the random effects, as it was given.
    covariates : tuple of str
        The names of the coefficients, in the order of `draws["beta"]`.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> data = dm.datasets.load("north_carolina")
    >>> fit = dm.fit(data, covariates=["non_white_births"], seed=1)
    >>> fit.prior, fit.covariates, fit.converged
    (BYM2(), ('non_white_births',), True)
    """

    def __init__(self, posterior: Posterior) -> None:
        self._posterior = posterior
        self.data = whole_of(posterior.data)
        self.prior = posterior.prior
        self.covariates = posterior.covariates

    @property
    def draws(self) -> Mapping[str, Floats]:
        """The posterior draws, as read-only arrays by name. The first two axes are chain and draw.

        `"risk"` has the areas on its last axis, and `"beta"` the covariates. If the data have
        periods, `"risk"` has an axis for those before the areas. There are also `"intercept"`,
        `"level"` (the intercept plus the mean random effect), and each of the prior's parameters.
        The share of draws in which something holds is its posterior probability.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> fit = dm.fit(dm.datasets.load("north_carolina"), seed=1)
        >>> risk = fit.draws["risk"]
        >>> risk.shape
        (4, 1000, 100)
        >>> first_is_higher = (risk[..., 0] > risk[..., 1]).mean()
        """
        draws = self._posterior.draws
        return MappingProxyType(draws | {"risk": by_period(self.data, draws["risk"])})

    @property
    def seed(self) -> int:
        """The seed of the random numbers. Give it to `fit` to repeat these draws."""
        return self._posterior.run.seed

    @property
    def hyperpriors(self) -> dict[str, str]:
        """The prior of everything that was estimated, defaults included, as text by name.

        Report these with your results.
        """
        return dict(self._posterior.run.priors)

    @property
    def acceptance(self) -> dict[str, float]:
        """For each kind of move that the sampler makes, the share of proposals that it accepted.

        The warm-up is not counted. A low share means that the chain often stood still. A high one
        is no proof of good mixing, since very short steps are nearly always accepted. So go by
        `converged`. A draw from a conditional distribution is never rejected, and is not listed.

        Examples
        --------
        A random walk for one number is tuned to be accepted about 44% of the time.

        >>> import dmtoolkit as dm
        >>> data = dm.datasets.load("north_carolina")
        >>> fit = dm.fit(data, dm.IID(), sampler="textbook", seed=1)
        >>> round(fit.acceptance["one area's effect"], 1)
        0.4
        """
        return dict(self._posterior.run.acceptance)

    @property
    def converged(self) -> bool:
        """Whether the chains agree, and have run for long enough.

        Every parameter and every area's risk must have an R-hat of at most 1.01, and bulk and tail
        effective sample sizes of at least 400: see `diagnostics`. This does not say whether the
        model suits the counts.
        """
        return self._posterior.converged

    @property
    def warning(self) -> str | None:
        """Why the run has not converged and what to try, in plain words; None if it has."""
        return display.warning(self._posterior)

    @cached_property
    def cautions(self) -> tuple[str, ...]:
        """Each way in which the results may mislead although the chains agree, in plain words.

        Examples are a level of a covariate with no cases, and a separate group of areas whose
        level the prior holds down. The tuple is empty if there are none.
        """
        return cautions_of(self._posterior)

    def summary(self, level: float = 0.95, hpd: bool = False) -> pd.DataFrame:
        """Summarise the posterior of each estimated parameter.

        Under some priors, such as `Leroux`, the intercept can trade places with the mean random
        effect, so that only their sum is well estimated. That sum is the row `level`.

        Parameters
        ----------
        level : float, default 0.95
            The posterior probability inside the credible interval.
        hpd : bool, default False
            Whether to give the highest posterior density interval, which is the shortest one. By
            default the interval leaves out equal tails.

        Returns
        -------
        pandas.DataFrame
            A row for each parameter, with these columns:

            - `mean`, `sd`, `median`: the posterior mean, standard deviation and median. Where no
              mean exists, `mean`, `sd` and `mcse` are blank: read the median.
            - `lower`, `upper`: the ends of the credible interval.
            - `mcse`: the Monte Carlo standard error, which is about how much the mean would
              change with another seed.
            - `ess`, `r_hat`, `ess_tail`: the checks of convergence, as in `diagnostics`.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> fit = dm.fit(dm.datasets.load("north_carolina"), seed=1)
        >>> fit.summary().loc[["phi"], ["mean", "sd"]].round(1)
                   mean   sd
        parameter
        phi         0.7  0.2
        """
        return summary_table(self._posterior, level, hpd)

    def risks(
        self,
        level: float = 0.95,
        threshold: float | None = None,
        hpd: bool = False,
        adjusted: bool = False,
    ) -> pd.DataFrame:
        """Estimate each area's relative risk, with its credible interval.

        A relative risk of 1.5 means half as many cases again as expected. For binomial counts, the
        risk is instead the probability that a trial is a case.

        Parameters
        ----------
        level : float, default 0.95
            The posterior probability inside the credible interval.
        threshold : float, optional
            The risk that `p_above` refers to. By default 1, or for binomial counts the overall
            rate.
        hpd : bool, default False
            Whether to give the highest posterior density interval, which is the shortest one. By
            default the interval leaves out equal tails.
        adjusted : bool, default False
            Whether to give the risks that are left after the covariates: those that the areas
            would have if all had the same covariates, and the map as many cases as before.

        Returns
        -------
        pandas.DataFrame
            A row for each area, indexed by id. If the data have periods, there is a row for each
            area in each period, and `.loc[1988]` picks one period's. The columns are:

            - `name`, `observed`, `expected`: the area's data.
            - `smr`: the standardised mortality (or morbidity) ratio, observed over expected.
            - `risk`: the smoothed estimate, which is the posterior mean.
            - `sd`, `median`, `lower`, `upper`: the posterior standard deviation and median, and
              the ends of the credible interval.
            - `p_above`: the exceedance probability, that the risk is above `threshold`.
            - `ess`, `r_hat`, `ess_tail`: the checks of convergence, as in `diagnostics`.
            - `mcse`: about how much `risk` would change with another seed.

            Some fits have more:

            - `is_median`: true where no mean exists or can be estimated, as may happen without a
              count. There `risk` is the median, and `sd` is blank.
            - `raw_risk`, `relative_risk`: for binomial counts, the share of trials that are cases
              (compare it with `risk`), and `risk` over the overall share (compare it with `smr`).
            - `lam`, `p`, `psi`, `p_outlier`: what a prior estimates for each area. See
              `AdaptiveLeroux`, `LawsonClark` and `StudentT`.

        References
        ----------
        Richardson, S., Thomson, A., Best, N. and Elliott, P. (2004). Interpreting posterior
        relative risk estimates in disease-mapping studies. Environmental Health Perspectives 112,
        1016–1025. https://doi.org/10.1289/ehp.6740

        Examples
        --------
        Anson county's risk is probably more than one and a half times the state's.

        >>> import dmtoolkit as dm
        >>> fit = dm.fit(dm.datasets.load("north_carolina"), seed=1)
        >>> risks = fit.risks(threshold=1.5)
        >>> risks.loc[["37007"], ["name", "smr", "risk", "p_above"]].round(1)
                name  smr  risk  p_above
        id
        37007  Anson  4.7   2.4      0.9
        """
        return risk_table(self._posterior, level, threshold, hpd, bool(adjusted))

    def rates(self, per: float = PER, level: float = 0.95, hpd: bool = False) -> pd.DataFrame:
        """Estimate each area's rate: its cases for every `per` people.

        The data need a population or trials. A rate covers the same period as the counts, so for a
        yearly rate give person-years as the population.

        With strata, the rates are indirectly standardised: the area's relative risk times the
        overall rate. Areas with different age structures can then be compared.

        Parameters
        ----------
        per : float, default 100,000
            The number of people that a rate refers to.
        level : float, default 0.95
            The posterior probability inside the credible interval.
        hpd : bool, default False
            Whether to give the highest posterior density interval, which is the shortest one. By
            default the interval leaves out equal tails.

        Returns
        -------
        pandas.DataFrame
            The rows of `risks`, with these columns:

            - `name`, `observed`, `population`: the area's data.
            - `raw_rate`: the rate from the area's own count alone.
            - `rate`: the model's smoothed estimate.
            - `sd`, `median`, `lower`, `upper`, and sometimes `is_median`: these describe `rate`,
              as in `risks`.
            - `raw_crude_rate`, `crude_rate`: with strata only, the rates from the observed and
              the fitted cases, without standardisation.

        Examples
        --------
        Deaths for every 1,000 births:

        >>> import dmtoolkit as dm
        >>> fit = dm.fit(dm.datasets.load("north_carolina"), seed=1)
        >>> fit.rates(per=1000).loc[["37007"], ["name", "raw_rate", "rate"]].round()
                name  raw_rate  rate
        id
        37007  Anson      10.0   5.0
        """
        return rate_table(self._posterior.data, self.risks(level, hpd=hpd), per)

    def effects(
        self, per: Mapping[str, float] | None = None, level: float = 0.95, hpd: bool = False
    ) -> pd.DataFrame:
        r"""Estimate each covariate's relative risk, or for binomial counts its odds ratio.

        .. math:: \text{ratio} = \exp(\beta \times \text{per})

        The risk, or the odds, is multiplied by this ratio when the covariate rises by `per` units
        and all else stays the same. It describes areas, and need not hold for the people in them.

        Parameters
        ----------
        per : dict, optional
            The rise in each covariate, such as `{"pm10": 10}`. By default it is one unit. Each
            level of a text covariate is compared with the first.
        level : float, default 0.95
            The posterior probability inside the credible interval.
        hpd : bool, default False
            Whether to give the highest posterior density interval, which is the shortest one. By
            default the interval leaves out equal tails.

        Returns
        -------
        pandas.DataFrame
            A row for each coefficient, with these columns:

            - `measure`: "relative risk" or "odds ratio".
            - `comparison`, `per`: what is compared with what, in words and as a number.
            - `ratio`: the posterior mean, or the median where a column `is_median` says so.
            - `sd`, `median`, `lower`, `upper`: the posterior standard deviation and median, and
              the ends of the credible interval.
            - `p_above`: the posterior probability that the ratio is above 1.

        Examples
        --------
        The covariate is the share of births that are non-white, so 0.1 is ten percentage points.

        >>> import dmtoolkit as dm
        >>> data = dm.datasets.load("north_carolina")
        >>> fit = dm.fit(data, covariates=["non_white_births"], seed=1)
        >>> effects = fit.effects(per={"non_white_births": 0.1})
        >>> effects[["comparison", "ratio", "lower", "upper"]].round(1)
                                  comparison  ratio  lower  upper
        covariate
        non_white_births  an increase of 0.1    1.2    1.1    1.3
        """
        return effect_table(self._posterior, per, level, hpd)

    def diagnostics(self) -> pd.DataFrame:
        """Check the convergence of every parameter and of every area's risk.

        Returns
        -------
        pandas.DataFrame
            A row for each of them, with these columns:

            - `r_hat`: how far the chains disagree. It is 1 if they agree fully, and should be at
              most 1.01.
            - `ess`: the bulk effective sample size, or how many independent draws the estimate is
              worth. It should be at least 400.
            - `ess_tail`: the same for the 5% and 95% quantiles, and so for an interval's ends.

        References
        ----------
        Vehtari, A., Gelman, A., Simpson, D., Carpenter, B. and Bürkner, P.-C. (2021).
        Rank-normalization, folding, and localization: an improved R-hat for assessing convergence
        of MCMC. Bayesian Analysis 16, 667–718. https://doi.org/10.1214/20-BA1221

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> fit = dm.fit(dm.datasets.load("north_carolina"), seed=1)
        >>> print(fit.diagnostics().r_hat.max() <= 1.01)
        True
        """
        return diagnostics_table(self._posterior)

    def estimated_prior(self) -> Prior:
        """Fix the prior at the values that this fit estimated for its parameters.

        Returns
        -------
        Prior
            The prior at its parameters' posterior means, or their medians where no mean exists.
            You can then ask for its `correlation` or `tcv`, or `simulate` from it.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> fit = dm.fit(dm.datasets.load("north_carolina"), seed=1)
        >>> round(fit.estimated_prior().phi, 1)
        0.7
        """
        return self._posterior.estimated_prior()

    def to_arviz(self) -> Any:
        """Convert the fit for ArviZ, a library of plots and checks for Bayesian models.

        Returns
        -------
        arviz.InferenceData
            The groups `posterior`, `log_likelihood`, `posterior_predictive` and `observed_data`;
            or only `prior`, for a fit with `prior_only`. From ArviZ 1 on it is an
            `xarray.DataTree`.
        """
        return inference_data.to_arviz(self._posterior)

    def plot_map(
        self,
        column: str = "risk",
        period: Period | None = None,
        *,
        adjusted: bool = False,
        per: float = PER,
        **options: Any,
    ) -> "Plot | Column":
        """Draw a map of the estimates.

        If the data have periods, the map has a slider and a button that plays it. It opens on the
        last period that has counts, and all the periods share one colour scale.

        Parameters
        ----------
        column : str, default "risk"
            A numeric column of `risks`, such as `"risk"`, `"smr"`, `"p_above"` or `"sd"`. Or
            `"rate"` or `"raw_rate"`, which share one colour scale. With periods, also `"change"`,
            `"relative_change"` or `"p_faster"` from `area_trends`, which need no slider.
        period : int or str, optional
            One of `data.periods`, to draw without a slider but on the scale of them all.
        adjusted : bool, default False
            Whether to map what is left after the covariates, as in `risks`.
        per : float, default 100,000
            The number of people that a rate refers to.
        **options
            `title`; `units`, the label of the colour bar; `like`, values whose colour scale the map
            is to share; and keywords for Bokeh's figure, such as `height`.

        Returns
        -------
        bokeh.plotting.figure, or with a slider a Bokeh layout
            It draws itself at the end of a notebook cell.

        Examples
        --------
        The smoothed risks, on the colour scale of the raw ratios:

        >>> import dmtoolkit as dm
        >>> fit = dm.fit(dm.datasets.load("north_carolina"), seed=1)
        >>> figure = fit.plot_map("risk", like=fit.risks().smr)
        """
        from dmtoolkit.plots.of_fits import plot_map

        return plot_map(self, column, period, adjusted, per, **options)

    def plot_maps(
        self,
        column: str = "risk",
        periods: Iterable[Period] | None = None,
        *,
        adjusted: bool = False,
        per: float = PER,
        **options: Any,
    ) -> "Plot":
        """Draw a small map of the estimates for each period, all on one colour scale.

        Parameters
        ----------
        column : str, default "risk"
            A numeric column of `risks`, or `"rate"` or `"raw_rate"`.
        periods : list, optional
            The periods to draw. By default all are drawn, or if there are more than 12, an even
            selection that ends with the last.
        adjusted : bool, default False
            Whether to map what is left after the covariates, as in `risks`.
        per : float, default 100,000
            The number of people that a rate refers to.
        **options
            `columns`, the number of maps in a row; and the options of `plot_map`.

        Returns
        -------
        bokeh.plotting.figure
            It draws itself at the end of a notebook cell.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> fit = dm.fit(dm.datasets.load("st_louis_periods"), dm.LinearTrend(), seed=1)
        >>> figure = fit.plot_maps("p_above")
        """
        from dmtoolkit.plots.of_fits import plot_maps

        return plot_maps(self, column, periods, adjusted, per, **options)

    def plot_path(
        self, area: str | Iterable[str] | None = None, *, level: float = 0.95, **options: object
    ) -> "Plot":
        """Draw an area's risk through the periods, with its credible band, beside the common trend.

        Open marks are the raw values. The line is dotted through a period without a count, and
        dashed through a forecast. The band holds each period's risk with the given probability,
        and not the whole path at once.

        Parameters
        ----------
        area : str or list of str, optional
            An area's id or name, or a list of up to six. By default only the common trend is
            drawn, with its own band: see `trend`.
        level : float, default 0.95
            The posterior probability inside the band.
        **options
            Keywords for Bokeh's figure, such as `title`, or `y_axis_type="log"`, which leaves out
            raw values of 0.

        Returns
        -------
        bokeh.plotting.figure
            It draws itself at the end of a notebook cell.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> fit = dm.fit(dm.datasets.load("st_louis_periods"), dm.LinearTrend(), seed=1)
        >>> figure = fit.plot_path(fit.area_trends().p_faster.nlargest(2).index)
        """
        from dmtoolkit.plots.of_fits import plot_path

        return plot_path(self, area, level, **options)

    def plot(self) -> "GridBox":
        """Draw the figures that belong to this prior.

        They show each estimated parameter's hyperprior beside its posterior. Before those come
        the order and the kernel of `SMARS`, the weights of a `NeighbourhoodMixture`, the borders
        and k of `Partition` and `Potts`, the sources of `GammaMovingAverage`, or a map of whatever
        the prior estimates for each area. With periods, the common trend and the split of the
        variance come first.

        Returns
        -------
        Bokeh layout
            It draws itself at the end of a notebook cell.
        """
        from dmtoolkit.plots.own_figures import plot_fit

        return plot_fit(self)

    def export(self, path: str | PathLike[str]) -> None:
        """Write the results to a file that other programs can open.

        Parameters
        ----------
        path : str or path
            The file to write, which is replaced if it exists. Its ending chooses the format:

            - `.csv`: a row for each area, with the columns of `risks`, and any rates and adjusted
              risks.
            - `.xlsx`: a workbook of the risks, parameters and criteria, and any rates, effects,
              clusters, borders and sources.
            - `.gpkg`, `.geojson`: the map with the CSV's columns, for a program such as QGIS.
            - `.html`: the page that `report` writes.

            With periods, a table or a map has a row for each area in each period, and a column
            `period`. The workbook also has the tables of `trend`, `area_trends`, `variance_split`
            and any `forecast`, and the GeoPackage has a second layer, `area_trends`.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> fit = dm.fit(dm.datasets.load("north_carolina"), seed=1)
        >>> fit.export("risks.csv")
        """
        from dmtoolkit.output.export import export

        export(self, path)

    def save(self, path: str | PathLike[str]) -> None:
        """Save the whole fit, with its draws, data and prior, so that `load` can open it again.

        Parameters
        ----------
        path : str or path
            The file to write, which is replaced if it exists. The usual ending is `.dmfit`. It
            holds your data, so share it only with those who may see them.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> fit = dm.fit(dm.datasets.load("north_carolina"), seed=1)
        >>> fit.save("north_carolina.dmfit")
        """
        saving.save(self._posterior, path)

    def __getstate__(self) -> dict[str, object]:
        """For the journey back from a worker process. The sampler's states stay behind."""
        if not self._posterior.run.prior_only:
            self.pointwise()
        return vars(self) | {"_posterior": dataclasses.replace(self._posterior, states=None)}

    def __repr__(self) -> str:
        return display.as_text(self._posterior)

    def _repr_html_(self) -> str:
        return display.as_html(self._posterior)


def posterior_of(fit: Fit) -> Posterior:
    """A fit's contents, for the package's own use."""
    return fit._posterior
