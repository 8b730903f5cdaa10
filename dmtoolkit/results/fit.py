"""The result of `dm.fit`."""

import dataclasses
from collections.abc import Mapping
from functools import cached_property
from os import PathLike
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import pandas as pd

from dmtoolkit.arrays import Floats
from dmtoolkit.priors import Prior
from dmtoolkit.results import checks, display, inference_data, own_results, saving, smoothing
from dmtoolkit.results.criteria import cpo as ordinates
from dmtoolkit.results.criteria.by_area import by_area, totals
from dmtoolkit.results.effects import effect_table
from dmtoolkit.results.posterior import Posterior
from dmtoolkit.results.rates import PER, rate_table
from dmtoolkit.results.risks import risk_table
from dmtoolkit.results.summaries import cautions_of, diagnostics_table, summary_table

if TYPE_CHECKING:
    from bokeh.models import GridBox, Plot


class Fit:
    """A fitted model: posterior draws, with the data and the prior that gave them.

    `fit` makes one, and `load` reads one from a file. End a notebook cell with it to see its
    parameters and whether it has converged. Then ask:

    - Can it be trusted? See `converged`, `cautions` and `diagnostics`.
    - What did it find? See `risks`, `rates`, `effects`, `summary` and `plot_map`.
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
        self.data = posterior.data
        self.prior = posterior.prior
        self.covariates = posterior.covariates

    @property
    def draws(self) -> Mapping[str, Floats]:
        """The posterior draws, as read-only arrays by name. The first two axes are chain and draw.

        `"risk"` has the areas on its last axis, and `"beta"` the covariates. There are also
        `"intercept"`, `"level"` (the intercept plus the mean random effect), and each of the
        prior's parameters. The share of draws in which something holds is its posterior
        probability.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> fit = dm.fit(dm.datasets.load("north_carolina"), seed=1)
        >>> risk = fit.draws["risk"]
        >>> risk.shape
        (4, 1000, 100)
        >>> first_is_higher = (risk[..., 0] > risk[..., 1]).mean()
        """
        return MappingProxyType(self._posterior.draws)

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
            A row for each area, indexed by id, with these columns:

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
            A row for each area, indexed by id, with these columns:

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
        return rate_table(self.data, self.risks(level, hpd=hpd), per)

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

    def orders(self) -> pd.Series:
        """Give the posterior probability of each order m, in a fit of `SMARS`.

        The order is the number of steps over which the moving average reaches. At 0, the areas are
        independent.

        Returns
        -------
        pandas.Series
            The probabilities, indexed by m. They sum to 1.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> data = dm.simulate(dm.Graph.line(20), dm.SMARS(0.5, [0.3, 0.7]), seed=1)
        >>> fit = dm.fit(data, dm.SMARS(max_order=2), seed=1)
        >>> fit.orders().index.tolist()
        [0, 1, 2]
        """
        return own_results.chances(self._posterior, "m", "SMARS")

    def kernel(self, level: float = 0.95, hpd: bool = False) -> pd.DataFrame:
        """Estimate the kernel :math:`K_k`, in a fit of `SMARS`.

        The kernel is the weight that the moving average gives to an area k steps away. The
        estimate averages over the orders, counting 0 in a draw whose order is below k.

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
            A row for each number of steps, with the posterior `mean`, standard deviation (`sd`)
            and `median`, and the `lower` and `upper` ends of the credible interval.

        Examples
        --------
        An area's weight on itself is always 1.

        >>> import dmtoolkit as dm
        >>> data = dm.simulate(dm.Graph.line(20), dm.SMARS(0.5, [0.3, 0.7]), seed=1)
        >>> fit = dm.fit(data, dm.SMARS(max_order=2), seed=1)
        >>> print(fit.kernel().loc[0, "mean"])
        1.0
        """
        return own_results.band(self._posterior, "kernel", "SMARS", level, hpd)

    def clusters(self) -> pd.Series:
        """Give the posterior probability of each number k of clusters, or of levels of risk.

        It needs a fit of `Partition`, where k counts clusters, or of `Potts`, where it counts
        levels. Don't read k as the number of real differences on the map. Neighbouring clusters may
        have nearly the same risk, and where the counts say little, k stays close to its prior.

        Returns
        -------
        pandas.Series
            The probabilities, indexed by k. They sum to 1.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> data = dm.simulate(dm.Graph.line(12), risk=[1] * 6 + [3] * 6, expected=30, seed=1)
        >>> fit = dm.fit(data, dm.Potts(max_levels=3), seed=1)
        >>> fit.clusters().index.tolist()
        [1, 2, 3]
        """
        return own_results.chances(self._posterior, "k", "Partition or Potts")

    def borders(self) -> pd.DataFrame:
        """Give each border's posterior probability of dividing two clusters, or two levels of risk.

        It needs a fit of `Partition` or `Potts`. Every border has some such probability, even on a
        map where nothing is there. So look for those that stand out, and see whether the risks on
        their two sides differ by enough to matter. `plot` draws them on the map.

        Returns
        -------
        pandas.DataFrame
            A row for each pair of neighbours, indexed by their two ids, with the likeliest first:

            - `name`, `other_name`: the areas on its two sides.
            - `probability`: the share of the draws in which the border divides them.
            - `ratio`: the first area's median risk over the other's.

        Examples
        --------
        The risk trebles between areas 5 and 6.

        >>> import dmtoolkit as dm
        >>> data = dm.simulate(dm.Graph.line(12), risk=[1] * 6 + [3] * 6, expected=30, seed=1)
        >>> dm.fit(data, dm.Partition(decay=0.5), seed=1).borders().index[0]
        ('5', '6')
        """
        return own_results.borders(self._posterior, "Partition or Potts")

    def sources(self, level: float = 0.95, hpd: bool = False) -> pd.DataFrame:
        """Estimate the strength of the source in each cell, in a fit of `GammaMovingAverage`.

        Under the prior every source has a mean of 1. `plot` draws the posterior means on the map.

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
            A row for each cell. `x` and `y` are its middle, in the units of the areas' centres.
            Then come the posterior `mean`, standard deviation (`sd`) and `median`, and the `lower`
            and `upper` ends of the credible interval.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> fit = dm.fit(dm.datasets.load("north_carolina"), dm.GammaMovingAverage(), seed=1)
        >>> fit.sources().columns.tolist()
        ['x', 'y', 'mean', 'sd', 'median', 'lower', 'upper']
        """
        return own_results.cells(self._posterior, "sources", "GammaMovingAverage", level, hpd)

    def spatial_share(self, level: float = 0.95, hpd: bool = False) -> pd.Series:
        r"""Estimate what share of the random effects' variation is spatial.

        It needs a prior with a spatial part u and an independent part, such as `BYM` or `BYM2`.

        .. math:: \text{share} = \text{Var}(u) / (\text{Var}(u) + \sigma_v^2)

        In each draw, Var(u) is the variance of the spatial part over the areas of this map, and
        :math:`\sigma_v` is the standard deviation of the independent part.

        Parameters
        ----------
        level : float, default 0.95
            The posterior probability inside the credible interval.
        hpd : bool, default False
            Whether to give the highest posterior density interval, which is the shortest one. By
            default the interval leaves out equal tails.

        Returns
        -------
        pandas.Series
            The posterior `mean`, standard deviation (`sd`) and `median`, and the `lower` and
            `upper` ends of the credible interval.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> fit = dm.fit(dm.datasets.load("north_carolina"), seed=1)
        >>> print(fit.spatial_share()["mean"].round(1))
        0.7
        """
        return own_results.spatial_share(self._posterior, level, hpd)

    def criteria(self, cpo: str | None = "quadrature") -> pd.Series:
        r"""Work out the criteria by which fits of the same data are compared.

        Only differences between fits matter, and `compare` gives those. Lower is better, except
        for `elpd_loo`. Prefer the log score, which asks how well each count is predicted by all the
        others:

        .. math:: \text{log score} = -\frac{1}{n} \sum_i \log p(y_i \mid y_{-i})

        That probability is the area's conditional predictive ordinate (CPO). With a random effect
        for each area, `waic` and `elpd_loo` tend to be optimistic.

        Parameters
        ----------
        cpo : str or None, default "quadrature"
            How to find the CPOs. `"quadrature"` integrates out each area's own effect, and agrees
            with refitting. `Partition`, `Potts` and `GammaMovingAverage` have no such effect, so
            for them it leaves out a few distant areas at a time, which takes about twice as long
            as the fit. `"refit"` fits the model again without each area in turn, which is slow.
            `"importance"` and `"resampling"` reweight the draws, and are unstable. None leaves the
            CPOs out, and so the log score, which saves time if you want only the others.

        Returns
        -------
        pandas.Series
            With these entries:

            - `dbar`: the posterior mean of the deviance, which is −2 times the log likelihood.
            - `pd`: the effective number of parameters, :math:`p_D`. It is `dbar` less the deviance
              at the posterior mean of the linear predictor.
            - `dic`: the deviance information criterion, `dbar + pd`.
            - `bic`: a Bayesian information criterion, `dbar + pd * log(n) / 2`.
            - `gelfand_ghosh`: the squared errors of the predicted counts, plus their variances.
            - `waic`, `p_waic`: the widely applicable information criterion, on the scale of the
              deviance, and its effective number of parameters.
            - `elpd_loo`: the sum of the log CPOs, by Pareto-smoothed importance sampling.
            - `log_score`: as above, over the n areas that have a count.

        References
        ----------
        Gelfand, A. E. and Ghosh, S. K. (1998). Model choice: a minimum posterior predictive loss
        approach. Biometrika 85, 1–11.

        Spiegelhalter, D. J., Best, N. G., Carlin, B. P. and van der Linde, A. (2002). Bayesian
        measures of model complexity and fit. Journal of the Royal Statistical Society, Series B 64,
        583–639. https://doi.org/10.1111/1467-9868.00353

        Vehtari, A., Gelman, A. and Gabry, J. (2017). Practical Bayesian model evaluation using
        leave-one-out cross-validation and WAIC. Statistics and Computing 27, 1413–1432.
        https://doi.org/10.1007/s11222-016-9696-4

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> fit = dm.fit(dm.datasets.load("north_carolina"), seed=1)
        >>> print(fit.criteria()["log_score"].round(1))
        2.3
        """
        return totals(self.pointwise(cpo))

    def pointwise(self, cpo: str | None = "quadrature") -> pd.DataFrame:
        """Give each area's part of the criteria, and how well the other areas predict its count.

        Parameters
        ----------
        cpo : str or None, default "quadrature"
            How to find the conditional predictive ordinates: see `criteria`.

        Returns
        -------
        pandas.DataFrame
            A row for each area that has a count, indexed by id, with these columns:

            - `dbar`, `pd`, `dic`, `gelfand_ghosh`, `waic`, `p_waic`, `elpd_loo`: the area's term
              in each of the sums that `criteria` gives.
            - `pareto_k`: above 0.7, the area's `elpd_loo` is unreliable.
            - `log_cpo`, `log_cpo_mcse`: the log probability of its count given all the others,
              and the Monte Carlo standard error of that.
            - `loo_pit`: the leave-one-out probability integral transform. It is the chance,
              given the other areas, of a smaller count, plus half that of the same count. Near 1
              the area has far more cases than they predict, and near 0 far fewer.

        Examples
        --------
        The count that is most surprisingly high is Anson county's.

        >>> import dmtoolkit as dm
        >>> fit = dm.fit(dm.datasets.load("north_carolina"), seed=1)
        >>> fit.pointwise().loo_pit.idxmax()
        '37007'
        """
        self._posterior.need_counts()
        ordinates_by_area = {} if cpo is None else ordinates.as_columns(self._posterior, cpo)
        return self._by_area.assign(**ordinates_by_area)

    def smoothing(self) -> pd.Series:
        r"""Measure how far the fit has moved the estimates from the raw ones.

        An area's smoothing is the posterior mean of the squared gap between its risk and its raw
        ratio:

        .. math:: \mathbb{E}\left[ (r_i - y_i / E_i)^2 \mid y \right]

        If the data have a population without strata, both are first turned into rates for one
        person. For binomial counts they are probabilities. Areas without an exact count are left
        out.

        Returns
        -------
        pandas.Series
            With these entries:

            - `mss`, `max_mss`: the mean and the largest of the areas' smoothing.
            - `rmss`, `max_rmss`: the same, with each squared gap divided by the risk or rate.
            - `sp`: the areas' total smoothing, over the raw values' sum of squares about their
              mean. It is about 1 for a flat map.
            - `sp_of_means`: the same for the posterior means, which leaves out their uncertainty.
              It is 0 if nothing has been smoothed.
            - `tcv`: the total conditional variance of `estimated_prior`, or NaN if it has none.

        References
        ----------
        Retegui, G., Gelfand, A. E., Etxeberria, J. and Ugarte, M. D. (2025). On prior smoothing
        with discrete spatial data in the context of disease mapping. Statistical Methods in Medical
        Research. https://doi.org/10.1177/09622802251362659

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> fit = dm.fit(dm.datasets.load("north_carolina"), seed=1)
        >>> print(fit.smoothing()["sp_of_means"].round(1))
        0.4
        """
        self._posterior.need_counts()
        return smoothing.of_fit(self._posterior)

    def predict(self, seed: int | None = None) -> Floats:
        """Draw new counts for the same areas, from the posterior predictive distribution.

        Each posterior draw of the risks gives one set of counts, so they reflect both chance and
        the uncertainty about the risks.

        Parameters
        ----------
        seed : int, optional
            The seed of the random numbers. By default, the fit's own.

        Returns
        -------
        numpy.ndarray
            The counts, with axes for the chain, the draw and the area.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> fit = dm.fit(dm.datasets.load("north_carolina"), seed=1)
        >>> fit.predict().shape
        (4, 1000, 100)
        """
        return self._posterior.predict(seed)

    def predictive_check(self, seed: int | None = None) -> pd.DataFrame:
        """Check whether counts simulated from the fit look like the real ones.

        This is a posterior predictive check. Its statistics are:

        - `chi_square`: the sum of the squared Pearson residuals.
        - `zeros`: the number of areas with no cases.
        - `largest_smr`, `sd_of_smr`, `morans_i_of_smr`: the largest ratio of observed to expected,
          those ratios' standard deviation, and their Moran's I if there are neighbours.
        - `largest_loo_z`: the most extreme `loo_pit` of `pointwise`, as a normal score.

        All but the last use each count twice, to fit and to check, so they can miss an outlier.

        Parameters
        ----------
        seed : int, optional
            The seed of the random numbers. By default, the fit's own.

        Returns
        -------
        pandas.DataFrame
            A row for each statistic, with these columns:

            - `observed`: its value for the real counts, averaged over draws if it depends on them.
            - `replicated`, `lower`, `upper`: its mean and 95% interval for the simulated counts.
            - `p_value`: how often the simulated value is the larger, with ties counted as half.
              Near 0 or 1, the model fails to reproduce this feature of the data.

        References
        ----------
        Gelman, A., Carlin, J. B., Stern, H. S., Dunson, D. B., Vehtari, A. and Rubin, D. B. (2013).
        Bayesian Data Analysis, 3rd edition. Chapman & Hall/CRC. https://doi.org/10.1201/b16018

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> fit = dm.fit(dm.datasets.load("north_carolina"), seed=1)
        >>> print(fit.predictive_check().loc["zeros", "observed"])
        13.0
        """
        self._posterior.need_counts()
        return checks.predictive_check(self._posterior, seed)

    def residuals(self) -> pd.Series:
        r"""Work out the Pearson residuals: the standardised gaps between counts and fitted counts.

        .. math:: e_i = (y_i - E_i \hat r_i) / \sqrt{E_i \hat r_i}

        Here :math:`\hat r_i` is the posterior mean risk. Binomial counts use the binomial mean and
        variance. A censored count is taken at its mean within its range.

        Returns
        -------
        pandas.Series
            A residual for each area that has a count, indexed by id.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> fit = dm.fit(dm.datasets.load("north_carolina"), seed=1)
        >>> fit.residuals().idxmax()
        '37007'
        """
        self._posterior.need_counts()
        return checks.residuals(self._posterior)

    def morans_i(self, seed: int | None = None) -> pd.Series:
        r"""Test whether neighbours' residuals are still alike, by Moran's I.

        .. math::

            M = \frac{n}{\sum_{i,j} A_{ij}}
            \frac{\sum_{i,j} A_{ij} (e_i - \bar e)(e_j - \bar e)}{\sum_i (e_i - \bar e)^2}

        The :math:`e_i` are the `residuals`, and A is the adjacency matrix. A large M suggests a
        spatial pattern that the model has missed. After spatial smoothing it is often negative.

        Parameters
        ----------
        seed : int, optional
            The seed of the random numbers. By default, the fit's own.

        Returns
        -------
        pandas.Series
            With these entries:

            - `morans_i`: the statistic M.
            - `expected`: its mean if the residuals are shuffled among the areas, −1/(n − 1).
            - `p_value`: the one-sided chance of so large a value, from 999 such shuffles.

        References
        ----------
        Moran, P. A. P. (1950). Notes on continuous stochastic phenomena. Biometrika 37, 17–23.
        https://doi.org/10.1093/biomet/37.1-2.17

        Examples
        --------
        Independent random effects leave clustering in the residuals.

        >>> import dmtoolkit as dm
        >>> fit = dm.fit(dm.datasets.load("north_carolina"), dm.IID(), seed=1)
        >>> print(fit.morans_i()["p_value"] < 0.05)
        True
        """
        self._posterior.need_counts()
        return checks.morans_i(self._posterior, seed)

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
        self, column: str = "risk", *, adjusted: bool = False, per: float = PER, **options: Any
    ) -> "Plot":
        """Draw a map of the estimates.

        Parameters
        ----------
        column : str, default "risk"
            A numeric column of `risks`, such as `"risk"`, `"smr"`, `"p_above"` or `"sd"`. Or
            `"rate"` or `"raw_rate"`, which share one colour scale.
        adjusted : bool, default False
            Whether to map what is left after the covariates, as in `risks`.
        per : float, default 100,000
            The number of people that a rate refers to.
        **options
            `title`; `units`, the label of the colour bar; `like`, values whose colour scale the map
            is to share; and keywords for Bokeh's figure, such as `height`.

        Returns
        -------
        bokeh.plotting.figure
            It draws itself at the end of a notebook cell.

        Examples
        --------
        The smoothed risks, on the colour scale of the raw ratios:

        >>> import dmtoolkit as dm
        >>> fit = dm.fit(dm.datasets.load("north_carolina"), seed=1)
        >>> figure = fit.plot_map("risk", like=fit.risks().smr)
        """
        from dmtoolkit.plots.estimates import plot_estimate

        risks = self.risks(adjusted=adjusted)
        adjusted = adjusted and bool(self.covariates)
        own = self.prior.own_quantities().get(column)
        return plot_estimate(
            self.data, risks, column, adjusted=adjusted, per=per, own=own, **options
        )

    def plot(self) -> "GridBox":
        """Draw the figures that belong to this prior.

        They show each estimated parameter's hyperprior beside its posterior. Before those come
        the order and the kernel of `SMARS`, the weights of a `NeighbourhoodMixture`, the borders
        and k of `Partition` and `Potts`, the sources of `GammaMovingAverage`, or a map of whatever
        the prior estimates for each area.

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

    @cached_property
    def _by_area(self) -> pd.DataFrame:
        return by_area(self._posterior)


def posterior_of(fit: Fit) -> Posterior:
    """A fit's contents, for the package's own use."""
    return fit._posterior
