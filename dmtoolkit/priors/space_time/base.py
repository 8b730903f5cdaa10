"""What a user can do with any space-time prior: the methods of `Prior`, with periods added."""

import numpy as np

from dmtoolkit.areas import AreaData, Graph
from dmtoolkit.areas.blank_periods import blank_periods
from dmtoolkit.areas.cells import cells_of
from dmtoolkit.areas.lookup import Areas, mainlands, position_of
from dmtoolkit.areas.periods import position_of_period
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.priors.base import Prior, prior_class
from dmtoolkit.priors.common.parameters import SIGMA, whole
from dmtoolkit.priors.space_time.modes import Modes
from dmtoolkit.priors.space_time.nesting import NestingPrior, periods_in
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.pseudo_data.modes import ModalTarget
from dmtoolkit.sampling.pseudo_data.target import TermsTarget
from dmtoolkit.sampling.structure import Regression, Structure
from dmtoolkit.sampling.target import Target

SIGMA_TIME = SIGMA.but(
    symbol="σ time",
    meaning="step of the common trend",
    start=0.1,
    slider=(0.0, 1.0),
    closed="lower",
    help="How much the whole map's log risk may change from one period to the next. The formula "
    "writes it σ_τ.",
    tex=r"\sigma_\tau",
)
COMMON_TREND = (
    r"\tau_t - \tau_{t-1} \sim \text{Normal}(0, $sigma_time^2)",
    "Here b_it is the random effect of area i in period t. The trend τ_t is common to all areas.",
)
_PERIODS_FOR_FLAT = 5  # with fewer, the posterior of σ has no variance


@prior_class
class SpaceTimePrior(NestingPrior):
    """The base of `AR1`, `Interaction` and `LinearTrend`."""

    def covariance(self, areas: Areas, periods: int | None = None) -> Floats:
        """Work out the covariance matrix of the random effects, before any counts are seen.

        Parameters
        ----------
        areas : AreaData or Graph
            Data with periods, or a map. Every parameter of the prior must be fixed at a number.
        periods : int, optional
            The number of periods, if `areas` has none.

        Returns
        -------
        numpy.ndarray
            A square matrix, with a row for every area in the first period, then for every area in
            the second, and so on. It is limited to 12,000 rows.

        Examples
        --------
        Two areas in two periods:

        >>> import dmtoolkit as dm
        >>> prior = dm.AR1(dm.IID(sigma=1), rho_time=0.5, sigma_time=0, stationary=False)
        >>> prior.covariance(dm.Graph.line(2), periods=2)
        array([[1.  , 0.  , 0.5 , 0.  ],
               [0.  , 1.  , 0.  , 0.5 ],
               [0.5 , 0.  , 1.25, 0.  ],
               [0.  , 0.5 , 0.  , 1.25]])
        """
        return super().covariance(cells_of(self._over_time(areas, periods)))

    def variance(self, areas: Areas, periods: int | None = None) -> Floats:
        """Work out the variance of each area's effect in each period, before any counts are seen.

        Parameters
        ----------
        areas : AreaData or Graph
            Data with periods, or a map. Every parameter of the prior must be fixed at a number.
        periods : int, optional
            The number of periods, if `areas` has none.

        Returns
        -------
        numpy.ndarray
            A row for each period and a column for each area.

        Examples
        --------
        Straight lines fan out from the middle period.

        >>> import dmtoolkit as dm
        >>> prior = dm.LinearTrend(dm.IID(sigma=1), slope=dm.IID(sigma=0.5), trend=0)
        >>> prior.variance(dm.Graph.line(2), periods=5)[:, 0]
        array([2.  , 1.25, 1.  , 1.25, 2.  ])
        """
        data = self._over_time(areas, periods)
        return super().variance(data).reshape(data.observed.shape)

    def correlation(
        self,
        areas: Areas,
        area: str | None = None,
        period: int | str | None = None,
        periods: int | None = None,
    ) -> Floats:
        """Work out the correlations between the random effects, before any counts are seen.

        Parameters
        ----------
        areas : AreaData or Graph
            Data with periods, or a map. Every parameter of the prior must be fixed at a number.
        area : str, optional
            The id of one area, to get only the correlations with that area in one period.
        period : int or str, optional
            That period, which is by default the first. On a map, periods are numbered from 1.
        periods : int, optional
            The number of periods, if `areas` has none.

        Returns
        -------
        numpy.ndarray
            With `area`, a row for each period and a column for each area. Otherwise a square
            matrix, in the order of `covariance`.

        Examples
        --------
        Likeness fades with the steps between two areas, and with the periods between two counts.

        >>> import dmtoolkit as dm
        >>> prior = dm.AR1(dm.Leroux(sigma=1, lam=0.9), rho_time=0.8, sigma_time=0)
        >>> prior.correlation(dm.Graph.line(4), area="0", periods=3).round(2)
        array([[1.  , 0.84, 0.69, 0.58],
               [0.8 , 0.67, 0.55, 0.46],
               [0.64, 0.54, 0.44, 0.37]])
        """
        data = self._over_time(areas, periods)
        if area is None:
            if period is not None:
                raise InputError("period= picks one area's period, so give area= too.")
            return super().correlation(data)
        assert data.periods is not None
        row = 0 if period is None else position_of_period(data.periods, period)
        cells = cells_of(data)
        cell = cells.ids[row * data.n + position_of(data, area)]
        return super().correlation(cells, cell).reshape(data.observed.shape)

    def tcv(self, areas: Areas, free_level: bool = False, periods: int | None = None) -> float:
        r"""Work out the total conditional variance (TCV), a measure of how much a prior smooths.

        .. math:: \text{TCV} = \sum_{i,t} \text{Var}(b_{it} \mid \text{all the other effects})

        The sum is over every area in every period, so divide by the number of periods to compare
        it with a spatial prior's. It is 0 where the other periods fix each effect exactly, as they
        do on a straight line.

        Parameters
        ----------
        areas : AreaData or Graph
            Data with periods, or a map. Every parameter of the prior must be fixed at a number.
        free_level : bool, default False
            Whether first to take out each period's mean effect, in each connected group of areas.
            That removes the common trend.
        periods : int, optional
            The number of periods, if `areas` has none.

        Returns
        -------
        float
            The total conditional variance.

        Examples
        --------
        With no memory, it is the spatial prior's TCV in each of the four periods.

        >>> import dmtoolkit as dm
        >>> prior = dm.AR1(dm.ICAR(sigma=1), rho_time=0, sigma_time=0)
        >>> round(prior.tcv(dm.Graph.line(3), periods=4), 2)
        10.0
        """
        data = self._over_time(areas, periods)
        field = self.checked_field(data)
        self.check_dense_size(data)
        levels = mainlands(data.graph) if free_level else np.full(data.n, -1)
        return float(field.conditional_variances(levels).sum())

    def sample(
        self, areas: Areas, size: int = 1, seed: int | None = None, periods: int | None = None
    ) -> Floats:
        """Draw random effects from the prior, to see what series of maps it expects.

        Parameters
        ----------
        areas : AreaData or Graph
            Data with periods, or a map. Every parameter of the prior must be fixed at a number.
        size : int, default 1
            The number of series to draw.
        seed : int, optional
            Makes the draws repeatable. One seed gives the same underlying noise, so you can
            change a parameter and watch the same series change shape.
        periods : int, optional
            The number of periods, if `areas` has none.

        Returns
        -------
        numpy.ndarray
            The effects on the log scale, with axes for the draw, the period and the area.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> dm.AR1().fixed().sample(dm.Graph.line(20), size=3, seed=1, periods=6).shape
        (3, 6, 20)
        """
        data = self._over_time(areas, periods)
        return super().sample(data, size, seed).reshape(-1, *data.observed.shape)

    def _over_time(self, areas: Areas, periods: int | None) -> AreaData:
        if periods is not None and isinstance(areas, Graph | AreaData):
            areas = blank_periods(areas, whole(periods, "periods", 2))
        self.check_areas(areas)
        assert isinstance(areas, AreaData)
        return areas

    def tcv_warning(self, tcv: float, total_variance: float) -> str:
        if tcv == 0:
            return (
                "an area's other periods fix its effect exactly, so TCV is 0 however rough the map"
            )
        return ""

    def target(self, areas: Areas, counts: Counts, regression: Regression) -> Target:
        has_cases = (counts.observed + counts.at_least > 0) & (counts.exposure > 0)
        telling = int(has_cases.reshape(periods_in(areas), -1).any(axis=1).sum())
        for scalar in self.scalars(areas):
            is_flat = not (isinstance(scalar.setting, float) or scalar.setting.proper)
            if is_flat and scalar.name == "sigma_time" and telling < _PERIODS_FOR_FLAT:
                raise InputError(
                    f"A flat hyperprior on sigma_time needs at least {_PERIODS_FOR_FLAT} periods "
                    f"with cases; these data have {telling}. Give it a proper one, such as "
                    "sigma_time=stats.halfnorm()."
                )
        scalars = list(self.scalars(areas))

        def by_period() -> TermsTarget:
            return TermsTarget(self.checked_structure(areas), scalars, counts, regression)

        if (found := self._in_modes(areas, counts)) is None:
            return by_period()
        structure, modes = found
        return ModalTarget(structure, scalars, counts, regression, modes.basis, by_period)

    def _in_modes(self, areas: Areas, counts: Counts) -> tuple[Structure, Modes] | None:
        """A quicker form of the same model, if it has one. Warm-up may yet give it up."""
        return None


def called(prior: Prior) -> str:
    """A spatial prior's name, for a space-time prior's description."""
    return type(prior).__name__
