"""The hidden Potts prior: its formula, texts and results."""

import math
from typing import Self

import numpy as np

from dmtoolkit.areas.lookup import Areas, graph_of
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.priors.base import prior_class
from dmtoolkit.priors.common import gammas, hyperpriors
from dmtoolkit.priors.common.charts import Chances, Chart, Quantity
from dmtoolkit.priors.common.controls import Control
from dmtoolkit.priors.common.description import EFFECT, Description
from dmtoolkit.priors.common.grouping import borders_between
from dmtoolkit.priors.common.parameters import Parameter, Setting, value_of, whole
from dmtoolkit.priors.family import Draws
from dmtoolkit.priors.non_normal import NonNormalPrior
from dmtoolkit.priors.potts.simulation import chance_of_sharing, draw_levels
from dmtoolkit.priors.potts.target import MOST_XI, PottsTarget
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.structure import Regression
from dmtoolkit.sampling.sweeps.target import SweepTarget

_USUAL_LEVELS, _MOST_LEVELS = 10, 30
_MOST_AREAS = 10_000

_INTERACTION = Parameter(
    "interaction",
    "pull between neighbours",
    0.8,
    (0.0, 2.0),
    upper=MOST_XI,
    closed="both",
    default=hyperpriors.uniform(),
    help="How strongly neighbours tend to have the same level. At 0 the levels are scattered at "
    "random. Near 1, one level takes over most maps. The formula writes it ξ.",
    tex=r"\xi",
    is_shown_first=True,
)
_SHAPE = gammas.SHAPE.but(
    meaning="how alike the levels are",
    help="The levels have a mean of 1 and a variance of 1/a. So the larger a is, the less the "
    "levels differ.",
)


@prior_class
class Potts(NonNormalPrior):
    r"""Green and Richardson's prior, which gives each area one of a few hidden levels of risk.

    It assumes that there are only C different risks on the map, and that neighbours tend to have
    the same one. Unlike a cluster of `Partition`, a level may turn up in several places, or
    nowhere. With l(i) the number of area i's level,

    .. math::

        b_i = \mu_{l(i)}, \quad e^{\mu_l} \sim \text{Gamma}(a, a), \quad
        p(l) \propto \exp(\xi \times \text{the number of like pairs})

    A like pair is two neighbours that have the same level. This distribution of the levels is
    called the Potts model. Every C from 1 to `max_levels` is equally likely.

    The levels have a mean of 1, so the intercept is not estimated. It is held at the overall log
    ratio of observed to expected cases (for binomial counts, at the logit of the overall rate), for
    an area whose covariates are at their means. Give `fit` a prior as `intercept=` to set it free.

    `Fit.clusters` gives the posterior of C, which the results call `k`, as the paper does.
    `Fit.borders` gives each border's chance of dividing two levels, and `fit.draws["cluster"]`
    holds each area's level, counted from 0 for the lowest.

    p(l) has a normalising constant with no formula. The first fit on a map tabulates it by
    simulation, which takes some seconds, and keeps it on disk. A fit is exact up to that table.

    The prior is not normal. `sample` and `covariance` rest on a simulation, so they are
    approximate. `covariance` is limited to 3,000 areas, and `tcv` is that of a normal prior with
    this covariance.

    Give a parameter a number to fix it, or a distribution (or nothing) to have it estimated.
    `Prior` describes the methods that all priors share.

    Parameters
    ----------
    interaction : float or distribution, optional
        ξ, the pull between neighbours, from 0 to 10. The paper calls it ψ. Its default hyperprior
        is uniform from 0 to 1.
    shape : float or distribution, default 1
        a. The levels have the variance 1/a. It is fixed unless you give a distribution, or None
        for an exponential one with mean 10.
    max_levels : int, default 10
        The largest C to consider, from 1 to 30.

    References
    ----------
    Green, P. J. and Richardson, S. (2002). Hidden Markov models and disease mapping. Journal of
    the American Statistical Association 97, 1055–1070.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> prior = dm.Potts(interaction=0.8, max_levels=3)
    >>> len(set(prior.sample(dm.Graph.grid(10, 10), seed=1)[0])) <= 3
    True
    """

    interaction: Setting = _INTERACTION.field()
    shape: Setting = _SHAPE.field(1.0)
    max_levels: int = _USUAL_LEVELS

    sets_own_level = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "max_levels", whole(self.max_levels, "Potts's max_levels", 1))
        if self.max_levels > _MOST_LEVELS:
            raise InputError(
                f"Potts's max_levels may be at most {_MOST_LEVELS}; got {self.max_levels}. For a "
                "map with more different risks than that, use dm.Partition or dm.BYM2."
            )
        super().__post_init__()

    def description(self) -> Description:
        return Description(
            "Green and Richardson's hidden levels of risk",
            "There are only a few different risks on the map, and each area has one of them. "
            "Neighbours tend to have the same one, but so may areas that are far apart.",
            (
                r"b_i = \mu_{l(i)}, \quad e^{\mu_l} \sim \text{Gamma}($shape, $shape)",
                r"p(l) \propto \exp($interaction \times \text{like pairs})",
                r"C \sim \text{Uniform}(1, \dots, $most)",
            ),
            f"{EFFECT} There are C levels, whose logs are the μ_l; a fit's results call that "
            "number k. Area i has level l(i). A like pair is two neighbours that have the same "
            "level.",
            {"most": self.max_levels},
        )

    def in_numbers(self, areas: Areas) -> str:
        return (
            "Each neighbour that has a level makes an area "
            f"{math.exp(value_of(self.interaction)):,.2f} times as likely to have it too."
        )

    def own_controls(self) -> list[Control[Self]]:
        return [
            Control(
                "levels",
                "the most there can be",
                "Every number of levels up to this one is equally likely. With one level, the "
                "whole map has the same risk.",
                value=self.max_levels,
                most=max(_USUAL_LEVELS, self.max_levels),
                before="shape",
                turn=lambda most: self.replace(max_levels=most),
                least=2 if self.max_levels > 1 else 1,
            )
        ]

    def own_quantities(self) -> dict[str, Quantity]:
        return {
            "k": Quantity("k, number of levels", is_whole=True),
            "cluster": Quantity(axis="area", is_whole=True, is_derived=True),
        }

    def own_charts(self, draws: Draws, areas: Areas) -> dict[str, Chart]:
        visits = np.bincount(draws["k"].ravel().astype(int), minlength=self.max_levels + 1)[1:]
        return {
            "borders": borders_between(
                draws["cluster"],
                areas,
                "Chance that a border divides two levels",
                "A dark, thick border has different levels on its two sides in most of the draws. "
                "Two levels may be nearly equal, so read it beside the map of risks.",
            ),
            "k": Chances(
                "Number of levels",
                "k",
                "probability",
                "How many levels of risk there are, after and before the counts. If the last bar "
                "is the tallest, the map may need more levels than max_levels allows.",
                posterior=visits / visits.sum(),
                prior=np.full(self.max_levels, 1 / self.max_levels),
                first=1,
            ),
        }

    def own_cautions(self, draws: Draws) -> tuple[str, ...]:
        at_most, by_prior = np.mean(draws["k"] == self.max_levels), 1 / self.max_levels
        if at_most <= (1 + by_prior) / 2:  # half way from the prior to certainty
            return ()
        return (
            f"The counts ask for all of the {self.max_levels} levels that max_levels allows, in "
            f"{at_most:.0%} of the draws, and may need more. Areas whose risks differ are then "
            "made to share one, and their intervals are too narrow. Raise max_levels, or use a "
            "prior that gives each area its own risk, such as dm.BYM2().",
        )

    def check_areas(self, areas: Areas) -> None:
        super().check_areas(areas)
        if areas.n > _MOST_AREAS:
            raise InputError(
                f"Potts is limited to {_MOST_AREAS:,} areas, since its normalising constant must "
                f"be simulated; this map has {areas.n:,}. Use dm.BYM2 or dm.Leroux."
            )

    def _simulated_covariance(self, areas: Areas) -> Floats:
        from scipy.special import polygamma

        sharing = chance_of_sharing(graph_of(areas), value_of(self.interaction), self.max_levels)
        return polygamma(1, value_of(self.shape)) * sharing  # the variance of a log gamma

    def draw(self, areas: Areas, size: int, rng: np.random.Generator) -> Floats:
        heights = gammas.draw_logs(value_of(self.shape), (size, self.max_levels), rng)
        k = 1 + (self.max_levels * rng.random(size)).astype(int)
        levels = draw_levels(graph_of(areas), value_of(self.interaction), k, rng)
        return np.take_along_axis(heights, levels, axis=1)

    def target(self, areas: Areas, counts: Counts, regression: Regression) -> SweepTarget:
        level, scalars = self._own_level(areas, counts, regression), list(self.scalars(areas))
        return PottsTarget(graph_of(areas), self.max_levels, level, scalars, counts, regression)
