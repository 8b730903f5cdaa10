"""The methods of `Fit` that ask whether the model suits the counts."""

from functools import cached_property

import pandas as pd

from dmtoolkit.areas.cells import by_period
from dmtoolkit.arrays import Floats
from dmtoolkit.results import checks, smoothing
from dmtoolkit.results.criteria import cpo as ordinates
from dmtoolkit.results.criteria.by_area import by_area, totals
from dmtoolkit.results.posterior import Posterior


class Checks:
    _posterior: Posterior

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
            The counts, with axes for the chain, the draw, any period, and the area.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> fit = dm.fit(dm.datasets.load("north_carolina"), seed=1)
        >>> fit.predict().shape
        (4, 1000, 100)
        """
        return by_period(self._posterior.data, self._posterior.predict(seed))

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

    @cached_property
    def _by_area(self) -> pd.DataFrame:
        return by_area(self._posterior)
