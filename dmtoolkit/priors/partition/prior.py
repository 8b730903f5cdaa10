"""The partition prior: its formula, texts and results."""

from collections.abc import Mapping

import numpy as np

from dmtoolkit.areas.graph import MAX_PAIRWISE_AREAS
from dmtoolkit.areas.lookup import Areas, graph_of
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.priors.base import prior_class
from dmtoolkit.priors.common import hyperpriors
from dmtoolkit.priors.common.charts import Chances, Chart, Curve, Quantity
from dmtoolkit.priors.common.description import EFFECT, Description
from dmtoolkit.priors.common.grouping import borders_between
from dmtoolkit.priors.common.hyperpriors import Hyperprior
from dmtoolkit.priors.common.parameters import SIGMA, Parameter, Setting, value_of
from dmtoolkit.priors.family import Draws
from dmtoolkit.priors.non_normal import NonNormalPrior
from dmtoolkit.priors.partition.moves import LocalPartitionTarget
from dmtoolkit.priors.partition.simulation import chance_of_sharing, draw_clusters
from dmtoolkit.priors.partition.sizes import chances_of_k
from dmtoolkit.priors.partition.textbook_target import TextbookPartitionTarget
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.structure import Regression
from dmtoolkit.sampling.sweeps.target import SweepTarget

_PUBLISHED_DECAY = 0.02
_MOST_POINTS = 200  # of the curve of p(k)

_HEIGHTS = SIGMA.but(
    meaning="scale of the clusters' heights",
    help="How much the clusters' risks may differ. Within a cluster they don't differ at all.",
)
_DECAY = Parameter(
    "decay",
    "penalty for each cluster",
    _PUBLISHED_DECAY,
    (0.0, 0.9),
    upper=1.0,
    closed="lower",
    default=hyperpriors.uniform(),
    help="Each further cluster makes a map this much less probable. The larger it is, the fewer "
    "and the larger the clusters are.",
    tex=r"\text{decay}",
    opens_near="zero",
)


@prior_class
class Partition(NonNormalPrior):
    r"""Knorr-Held and Raßer's prior, which cuts the map into clusters of equal risk.

    It assumes that risk is flat within each of an unknown number of clusters, and jumps at their
    borders. Some areas are *centres*, and every area joins the centre that is fewest steps away.
    With C centres,

    .. math::

        b_i = \mu_{l(i)}, \quad \mu_l \sim \text{Normal}(0, \sigma^2), \quad
        p(C) \propto (1 - \text{decay})^C

    where l(i) is the cluster of area i, and the :math:`\mu_l` are the clusters' heights. The
    centres form a list, and all lists of one length are equally likely. A tie goes to the centre
    that is earliest in the list, and so does an area from which no centre can be reached.

    A fit averages over very many partitions, so its map of risks is smooth except where the counts
    show an edge. `Fit.clusters` gives the posterior of C, which the results call `k`, as the paper
    does. `Fit.borders` gives each border's chance of dividing two clusters, and
    `fit.draws["cluster"]` holds the position of each area's centre.

    The prior is not normal. `covariance` rests on a simulation, so it is approximate, and limited
    to 3,000 areas. `tcv` is that of a normal prior with this covariance. `sample` and `fit` make no
    such approximation.

    Give a parameter a number to fix it, or a distribution (or nothing) to have it estimated.
    `Prior` describes the methods that all priors share.

    Parameters
    ----------
    sigma : float or distribution, optional
        σ, the standard deviation of the heights, and so of every area's effect. Its default
        hyperprior is half-normal with scale 1. `as_published` makes σ² inverse gamma(1, 0.01). A
        flat or very vague one is refused, since with one cluster the counts can't restrain σ.
    decay : float or distribution, default 0.02
        The penalty for each further cluster, from 0 to below 1. On a large map the prior
        expects about 1/decay clusters, and at 0 every number is equally likely. It is fixed unless
        you give a distribution, or None for a uniform one.

    References
    ----------
    Knorr-Held, L. and Raßer, G. (2000). Bayesian detection of clusters and discontinuities in
    disease maps. Biometrics 56, 13–21.

    Examples
    --------
    A map drawn from this prior has only as many different effects as it has clusters.

    >>> import dmtoolkit as dm
    >>> effects = dm.Partition(sigma=0.5, decay=0.3).sample(dm.Graph.grid(10, 10), seed=1)[0]
    >>> len(set(effects)) < 30
    True
    """

    sigma: Setting = _HEIGHTS.field()
    decay: Setting = _DECAY.field(_PUBLISHED_DECAY)

    def description(self) -> Description:
        return Description(
            "Knorr-Held and Raßer's clusters of equal risk",
            "The map is cut into an unknown number of clusters, each gathered about a centre. "
            "Risk is the same throughout a cluster, and may jump by any amount at its border.",
            (
                r"b_i = \mu_{l(i)}",
                r"\mu_l \sim \text{Normal}(0, $sigma^2)",
                r"p(C) \propto (1 - $decay)^C",
            ),
            f"{EFFECT} There are C centres, placed at random; a fit's results call that number k. "
            "Each area joins the centre that is fewest steps away, and l(i) is its cluster. The "
            "clusters' heights μ_l are independent.",
        )

    def in_numbers(self, areas: Areas) -> str:
        up_to = chances_of_k(value_of(self.decay), areas.n).cumsum()
        low, middle, high = 1 + np.searchsorted(up_to, [0.025, 0.5, 0.975])
        return (
            f"On this map the median number of clusters is {middle:,}, and 95% of the prior's "
            f"maps have from {low:,} to {high:,}."
        )

    def own_curves(self, areas: Areas, origin: int) -> list[Curve]:
        chances = chances_of_k(value_of(self.decay), areas.n)
        k = np.unique(np.linspace(1, areas.n, _MOST_POINTS).round().astype(int))
        return [
            Curve(
                "Number of clusters",
                "clusters",
                "prior probability",
                "How probable each number of clusters is, before any counts are seen.",
                f"the mean number of clusters is {chances @ np.arange(1, areas.n + 1):.3g}.",
                k,
                chances[k - 1],
            )
        ]

    def published_hyperpriors(self) -> Mapping[str, Hyperprior | None]:
        from scipy import stats

        return {"sigma": hyperpriors.on_variance(stats.invgamma(1, scale=0.01))}

    def own_quantities(self) -> dict[str, Quantity]:
        return {
            "k": Quantity("k, number of clusters", is_whole=True),
            "cluster": Quantity(axis="area", is_whole=True, is_derived=True),
        }

    def own_charts(self, draws: Draws, areas: Areas) -> dict[str, Chart]:
        visits = np.bincount(draws["k"].ravel().astype(int))[1:]
        prior = chances_of_k(self.decay, areas.n) if isinstance(self.decay, float) else None
        return {
            "borders": borders_between(
                draws["cluster"],
                areas,
                "Chance that a border divides two clusters",
                "A dark, thick border has different risks on its two sides in most of the draws. "
                "Every border has some chance, even where nothing is there, so look for those "
                "that stand out.",
            ),
            "k": Chances(
                "Number of clusters",
                "k",
                "probability",
                "How many clusters the map has, after and before the counts. Many clusters don't "
                "mean many different risks, since neighbouring clusters may have similar heights.",
                posterior=visits / visits.sum(),
                prior=None if prior is None else prior[: len(visits)],
                first=1,
            ),
        }

    def check_areas(self, areas: Areas) -> None:
        super().check_areas(areas)
        if areas.n > MAX_PAIRWISE_AREAS:
            raise InputError(
                "Partition needs the steps between every two areas, which are limited to "
                f"{MAX_PAIRWISE_AREAS:,} areas; this map has {areas.n:,}. Use a sparse prior, such "
                "as dm.BYM2 or dm.Leroux."
            )

    def _simulated_covariance(self, areas: Areas) -> Floats:
        return value_of(self.sigma) ** 2 * chance_of_sharing(graph_of(areas), value_of(self.decay))

    def draw(self, areas: Areas, size: int, rng: np.random.Generator) -> Floats:
        heights = rng.normal(0, value_of(self.sigma), (size, areas.n))
        centres = draw_clusters(graph_of(areas), value_of(self.decay), rng.random(size), rng)
        return np.take_along_axis(heights, centres, axis=1)

    def target(self, areas: Areas, counts: Counts, regression: Regression) -> SweepTarget:
        return LocalPartitionTarget(graph_of(areas), list(self.scalars(areas)), counts, regression)

    def textbook_target(self, areas: Areas, counts: Counts, regression: Regression) -> SweepTarget:
        scalars = list(self.scalars(areas))
        return TextbookPartitionTarget(graph_of(areas), scalars, counts, regression)
