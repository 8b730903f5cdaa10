"""The methods of `Fit` for counts in several periods."""

from numbers import Real

import pandas as pd

from dmtoolkit.errors import InputError
from dmtoolkit.results import over_time
from dmtoolkit.results.posterior import Posterior
from dmtoolkit.results.risks import risk_table


class OverTime:
    _posterior: Posterior

    def trend(self, level: float = 0.95, hpd: bool = False) -> pd.DataFrame:
        """Estimate the common trend: a typical area's risk in each period.

        It needs data with periods. In each draw, the areas' log risks (or logits) are averaged,
        covariates included. Every area counts equally. So if a few large cities have high risks,
        the trend lies below the whole map's ratio of observed to expected.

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
            A row for each period, with these columns:

            - `observed`, `expected`, `smr`: the totals over the areas with an exact count, and
              their ratio.
            - `risk`: the posterior mean, or the median where a column `is_median` says so.
            - `sd`, `median`, `lower`, `upper`: the posterior standard deviation and median, and
              the ends of the credible interval.
            - `raw_risk`: for binomial counts, the share of those areas' trials that are cases.
              Compare `risk` with it, and not with `smr`.

        Examples
        --------
        The true risk doubles in each period.

        >>> import dmtoolkit as dm
        >>> risk = [[0.5], [1.0], [2.0]]
        >>> data = dm.simulate(dm.Graph.line(20), risk=risk, expected=500, periods=3, seed=1)
        >>> dm.fit(data, dm.Interaction(kind="I"), seed=1).trend().risk.round(1).tolist()
        [0.5, 1.0, 2.0]
        """
        return over_time.trend_table(self._posterior, level, hpd)

    def area_trends(self, level: float = 0.95, hpd: bool = False) -> pd.DataFrame:
        """Estimate each area's usual risk, and whether it is rising faster than the common trend.

        It needs data with periods. In each draw, a straight line is fitted through each area's log
        risks (or logits), from the first period with counts to the last. The line's height gives
        `risk`, and its slope gives `change`. A line hides a rise that was followed by a fall, so
        look at the area's path too.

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
            A row for each area, indexed by id. The estimates are posterior medians.

            - `name`: the area's name.
            - `risk`, `risk_lower`, `risk_upper`: its risk, averaged over the periods on the log
              (or logit) scale, with the credible interval.
            - `change`, `change_lower`, `change_upper`: the factor by which its risk (or odds) is
              multiplied in each period. So 1.03 is a rise of 3% a period.
            - `relative_change`: that factor over the common trend's.
            - `p_faster`: the posterior probability that `relative_change` is above 1. Where the
              whole map is falling, that means falling more slowly.

        Examples
        --------
        Only the last area's risk rises.

        >>> import numpy as np
        >>> import dmtoolkit as dm
        >>> risk = np.ones((4, 10))
        >>> risk[:, 9] = [0.5, 1, 2, 4]
        >>> data = dm.simulate(dm.Graph.line(10), risk=risk, expected=50, periods=4, seed=1)
        >>> dm.fit(data, dm.Interaction(kind="II"), seed=1).area_trends().change.idxmax()
        '9'
        """
        return over_time.area_trend_table(self._posterior, level, hpd)

    def variance_split(self, level: float = 0.95, hpd: bool = False) -> pd.DataFrame:
        """Estimate how much of the variation in risk is between areas, and how much over time.

        It needs data with periods. In each draw, the variance of the log risks (or logits) is split
        into three shares that add up to 1, as in a two-way analysis of variance. The covariates'
        part is included. The split means the same under every space-time prior, which their
        parameters do not.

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
            The posterior `mean`, standard deviation (`sd`) and `median` of each share, and the
            `lower` and `upper` ends of its credible interval. The rows are:

            - `space`: lasting differences between the areas.
            - `time`: the common trend.
            - `interaction`: the rest, which is the areas' departures from that trend.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> risk = [[0.5], [1.0], [2.0]]
        >>> data = dm.simulate(dm.Graph.line(20), risk=risk, expected=500, periods=3, seed=1)
        >>> dm.fit(data, dm.Interaction(kind="I"), seed=1).variance_split()["mean"].idxmax()
        'time'
        """
        return over_time.variance_table(self._posterior, level, hpd)

    def forecast(self, level: float = 0.95, seed: int | None = None) -> pd.DataFrame:
        """Forecast the risks and the counts, in the periods after the last count.

        To ask for a forecast, add rows for the later periods to your table before you fit. Give
        their populations, expected counts or trials, and any covariates, and leave the counts
        blank. An earlier period without counts is a gap, and `risks` has its predicted risks.

        A forecast shows the prior's assumptions at least as much as the data. The common trend of
        `AR1` and `Interaction` is a random walk, so it stays level while its interval widens. Under
        `LinearTrend` every line runs straight on.

        Parameters
        ----------
        level : float, default 0.95
            The probability inside each interval, which leaves out equal tails.
        seed : int, optional
            The seed of the random numbers for the counts. By default, the fit's own.

        Returns
        -------
        pandas.DataFrame
            A row for each area in each such period, indexed by period and id, with these columns:

            - `name`, `expected`, `risk`, `lower`, `upper`, and sometimes `is_median`: as in
              `risks`.
            - `cases`: the number of cases to expect at that risk.
            - `cases_lower`, `cases_upper`: the prediction interval for the count. It allows for
              chance, as well as for the uncertainty about the risk.

        Examples
        --------
        Hide the last of four periods, and forecast it.

        >>> import dmtoolkit as dm
        >>> data = dm.simulate(dm.Graph.line(20), dm.AR1().fixed(), periods=4, seed=1)
        >>> counts = data.observed.copy()
        >>> counts[-1] = float("nan")
        >>> forecast = dm.fit(data.with_counts(counts), dm.LinearTrend(), seed=1).forecast()
        >>> forecast.loc[4].shape
        (20, 8)
        """
        if isinstance(level, Real) and not level < 1:
            raise InputError(
                f"level must be between 0 and 1, such as 0.95; got {level!r}. To forecast a "
                "period, add its rows to your table with the counts left blank, and fit again."
            )
        risks = risk_table(self._posterior, level, None, hpd=False, adjusted=False)
        return over_time.forecast_table(self._posterior, risks, level, seed)
