"""The gamma moving average: its formula, texts and results."""

import math
from functools import lru_cache
from typing import Self

import numpy as np

from dmtoolkit.areas.lookup import Areas, graph_of
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.priors.base import prior_class
from dmtoolkit.priors.common import gammas, hyperpriors
from dmtoolkit.priors.common.charts import Cells, Chart, Quantity
from dmtoolkit.priors.common.controls import Control
from dmtoolkit.priors.common.description import Description
from dmtoolkit.priors.common.grouping import SEED
from dmtoolkit.priors.common.parameters import Parameter, Setting, value_of, whole
from dmtoolkit.priors.family import Draws
from dmtoolkit.priors.gamma_moving_average.density import PART_SHAPE
from dmtoolkit.priors.gamma_moving_average.grid import Grid, grid_over
from dmtoolkit.priors.gamma_moving_average.target import GammaTarget
from dmtoolkit.priors.non_normal import NonNormalPrior
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.structure import Regression
from dmtoolkit.sampling.sweeps.target import SweepTarget

_USUAL_CELLS, _MOST_CELLS_ON_A_SLIDER, _MOST_CELLS = 12, 24, 40
_SIMULATIONS = 4000  # more than the areas can be, so that the covariance has its full rank

_LENGTH = Parameter(
    "ℓ",
    "reach of a source",
    5.0,
    (0.1, 50.0),
    default=hyperpriors.uniform(),
    help="The standard deviation of the bell that spreads each source over the map. On a real map "
    "it is in kilometres, or in the units of the coordinates if they are unknown.",
    is_shown_first=True,
)
_SHAPE = gammas.SHAPE.but(
    meaning="how alike the sources are",
    help="The sources have a mean of 1 and a variance of 1/a. With a small a, most are near 0 and "
    "a few are very strong.",
)


@prior_class
class GammaMovingAverage(NonNormalPrior):
    r"""Best, Ickstadt and Wolpert's prior, in which risk spreads from unseen sources.

    It assumes that the whole map has a baseline risk, and that sources add to it. A grid of square
    cells is laid over the map. Each cell has a source of strength :math:`G_l`, which is felt less
    and less with distance:

    .. math::

        r_i = \left( \text{baseline} + \text{latent} \times \sum_l K_{il} G_l \right)
        e^{\beta (x_i - \bar x)}, \quad G_l \sim \text{Gamma}(a, a)

    :math:`K_{il}` is the share of a round normal distribution about area i's centre that falls in
    cell l. No risk is below the baseline, so this prior is made for hot spots. To draw a hole, it
    must lower the baseline and let sources raise all the rest of the map. It can't see detail that
    is finer than a cell. It takes no notice of borders or neighbours, and needs a map or
    coordinates. The counts must be Poisson.

    `baseline` and `latent` take the place of the intercept. Each has a Gamma(0.575, 1.15) prior,
    times the overall ratio of observed to expected cases. If you give `fit` a prior as
    `intercept=`, it is for the log of their sum, at covariates of 0. `Fit.sources` gives the
    posterior of each source, and `Fit.plot` maps them.

    For `sample` and `covariance`, the random effect is the log of the bracket above, over
    baseline + latent. It is not normal. `covariance` rests on a simulation, so it is approximate,
    and limited to 3,000 areas. `tcv` is that of a normal prior with this covariance.

    Give a parameter a number to fix it, or a distribution (or nothing) to have it estimated.
    `Prior` describes the methods that all priors share.

    Parameters
    ----------
    length : float or distribution, optional
        ℓ, the standard deviation of that normal distribution. It is in kilometres if the map has a
        coordinate reference system or is in degrees, and otherwise in the coordinates' own units.
        Its default hyperprior is uniform from 0 to half the map's longer side.
    shape : float or distribution, default 1
        a. The sources have the variance 1/a. It is fixed unless you give a distribution, or None
        for an exponential one with mean 10.
    cells : int, default 12
        How many cells span the grid's longer side, from 1 to 40. The grid reaches a tenth of the
        map's longer side beyond the outermost centres.

    References
    ----------
    Best, N. G., Ickstadt, K. and Wolpert, R. L. (2000). Spatial Poisson regression for health and
    exposure data measured at disparate resolutions. Journal of the American Statistical Association
    95, 1076–1088.

    Examples
    --------
    Areas that lie close together feel the same sources.

    >>> import dmtoolkit as dm
    >>> correlation = dm.GammaMovingAverage(length=3).correlation(dm.Graph.line(51), area="25")
    >>> print(correlation[26] > 0.9, correlation[45] < 0.2)
    True True
    """

    length: Setting = _LENGTH.field()
    shape: Setting = _SHAPE.field(1.0)
    cells: int = _USUAL_CELLS

    sets_own_level = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "cells", whole(self.cells, "GammaMovingAverage's cells", 1))
        if self.cells > _MOST_CELLS:
            raise InputError(
                f"GammaMovingAverage's cells may be at most {_MOST_CELLS}; got {self.cells}. It "
                "counts the cells along one side of the grid. For finer detail, use "
                "dm.GaussianProcess."
            )
        super().__post_init__()

    @property
    def needs_neighbours(self) -> bool:
        return False

    def parameters(self, areas: Areas | None = None) -> dict[str, Parameter]:
        declared = super().parameters()
        if areas is not None:
            side = float(np.ptp(_centres(areas), axis=0).max())
            low, start, high = (float(f"{side * share:.2g}") for share in (0.005, 0.06, 0.5))
            default = hyperpriors.uniform(float(f"{side / 2:.4g}"))
            declared["length"] = _LENGTH.but(start=start, slider=(low, high), default=default)
        return declared

    def description(self) -> Description:
        return Description(
            "Best, Ickstadt and Wolpert's gamma sources",
            "The whole map has a baseline risk, and unseen sources on a grid add to it. Each is "
            "felt less with distance, so the map is smooth, with a hot spot at a strong source.",
            (
                r"r_i = \text{baseline} + \text{latent} \times \sum_l K_{il} G_l",
                r"G_l \sim \text{Gamma}($shape, $shape)",
                r"K_{il} = \Pr(\text{Normal}(\text{centre}_i, $length^2) \in \text{cell}_l)",
                r"\text{cells along the longer side} = $cells",
            ),
            "Here r_i is the relative risk of area i, and G_l is the strength of the source in "
            "cell l. The random effect b_i is the log of r_i, with baseline + latent set to 1.",
            {"cells": self.cells},
        )

    def in_numbers(self, areas: Areas) -> str:
        grid = self._grid(areas)
        side, halving = (
            float(f"{it:.3g}") for it in (grid.side, value_of(self.length) * math.sqrt(math.log(4)))
        )
        return (
            f"There are {grid.size:,} sources, {side:,g} apart. The bell that spreads them falls "
            f"to half its height at a distance of {halving:,g}."
        )

    def tcv_warning(self, tcv: float, total_variance: float) -> str:
        return (
            "it is that of a normal prior with the same covariance, and is near 0 wherever the "
            "areas outnumber the sources"
        )

    def own_controls(self) -> list[Control[Self]]:
        return [
            Control(
                "cells",
                "along the longer side",
                "How fine the grid of sources is. No detail that is finer than a cell can be seen.",
                value=self.cells,
                most=max(_MOST_CELLS_ON_A_SLIDER, self.cells),
                before="shape",
                turn=lambda cells: self.replace(cells=cells),
                least=min(self.cells, 2),
            )
        ]

    def own_quantities(self) -> dict[str, Quantity]:
        return {
            "baseline": Quantity("baseline risk"),
            "latent": Quantity("latent risk, from the sources"),
            "sources": Quantity(axis="cell", is_derived=True),
        }

    def own_charts(self, draws: Draws, areas: Areas) -> dict[str, Chart]:
        grid = self._grid(areas)
        return {
            "sources": Cells(
                "Strength of the sources",
                "",
                "strength",
                "The posterior mean of each cell's source. Before the counts it was 1 everywhere, "
                "and it stays near 1 in a cell that is far from any area. A strong source shows "
                "where risk is high, and not what causes it.",
                grid.centres,
                grid.side,
                draws["sources"],
            )
        }

    def check_areas(self, areas: Areas) -> None:
        super().check_areas(areas)
        _centres(areas)

    def _grid(self, areas: Areas) -> Grid:
        return grid_over(_centres(areas), self.cells)

    def _simulated_covariance(self, areas: Areas) -> Floats:
        ingredients = _simulated_ingredients(value_of(self.shape), self._grid(areas).size)
        return np.cov(self._effects(areas, *ingredients).T)

    def draw(self, areas: Areas, size: int, rng: np.random.Generator) -> Floats:
        cells = self._grid(areas).size
        return self._effects(areas, *_draw_ingredients(value_of(self.shape), cells, size, rng))

    def _effects(self, areas: Areas, share: Floats, sources: Floats) -> Floats:
        kernel = self._grid(areas).kernel(_centres(areas), value_of(self.length))
        return np.log(share + (1 - share) * (sources @ kernel.T))

    def target(self, areas: Areas, counts: Counts, regression: Regression) -> SweepTarget:
        if counts.binomial:
            raise InputError(
                "GammaMovingAverage adds risks together, which could take a probability above 1, "
                "so it needs Poisson counts. If the disease is rare, read the data with "
                "population= in place of trials=. Otherwise use dm.GaussianProcess, which also "
                "goes by distance."
            )
        level, scalars = self._own_level(areas, counts, regression), list(self.scalars(areas))
        return GammaTarget(self._grid(areas), _centres(areas), level, scalars, counts, regression)


def _centres(areas: Areas) -> Floats:
    coords = graph_of(areas).coords
    if coords is None:
        raise InputError(
            "GammaMovingAverage needs the areas' centres, and these areas have none. Give the data "
            "a map, or name its columns of coordinates with coords=('x', 'y')."
        )
    if not np.ptp(coords, axis=0).any():
        raise InputError("GammaMovingAverage needs areas at two or more places. Check the coords.")
    return coords


def _draw_ingredients(
    shape: float, cells: int, size: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The baseline's share of baseline + latent, and the sources."""
    share = rng.beta(PART_SHAPE, PART_SHAPE, (size, 1))
    return share, np.exp(gammas.draw_logs(shape, (size, cells), rng))


@lru_cache(maxsize=2)
def _simulated_ingredients(shape: float, cells: int) -> tuple[Floats, Floats]:
    rng = np.random.default_rng(SEED)
    share = rng.beta(PART_SHAPE, PART_SHAPE, (_SIMULATIONS, 1))
    return share, rng.gamma(shape, 1 / shape, (_SIMULATIONS, cells))
