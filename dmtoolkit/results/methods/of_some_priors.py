"""The methods of `Fit` for results that only some priors have."""

import pandas as pd

from dmtoolkit.results import own_results
from dmtoolkit.results.posterior import Posterior


class OfSomePriors:
    _posterior: Posterior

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
