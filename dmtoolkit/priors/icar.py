"""The intrinsic conditional autoregression, which is also the spatial part of many other priors."""

import math

from dmtoolkit.areas import Graph
from dmtoolkit.areas.ids import plural
from dmtoolkit.areas.lookup import Areas, edges_of, graph_of, mainlands
from dmtoolkit.numerics.compiled import hook
from dmtoolkit.numerics.records import Record
from dmtoolkit.numerics.vectors import fill
from dmtoolkit.priors.base import Prior, prior_class
from dmtoolkit.priors.common.description import (
    CONDITIONAL_MEAN,
    CONDITIONAL_VARIANCE,
    GIVEN_THE_REST,
    Description,
    typical_neighbours,
)
from dmtoolkit.priors.common.fields import MarkovField
from dmtoolkit.priors.common.parameters import (
    SIGMA,
    Setting,
    value_of,
)
from dmtoolkit.priors.common.textbook.target import SingleSiteTarget, intrinsic
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.structure import Regression, Structure
from dmtoolkit.sampling.sweeps.target import SweepTarget
from dmtoolkit.sampling.terms import (
    Precision,
    Term,
    TermState,
)

# For the priors that have such a part.
SPATIAL_SIGMA = SIGMA.but(
    meaning="scale of the spatial part",
    help="How much the part that an area shares with its neighbours may vary over the map.",
)
ICAR_PART = (
    "The spatial part u_i follows the intrinsic conditional autoregressive (ICAR) prior, which "
    "keeps it close to the mean of its neighbours'."
)


@prior_class
class ICAR(Prior):
    r"""The intrinsic conditional autoregressive (ICAR) prior.

    It assumes that each area's random effect is close to the mean of its neighbours' effects, and
    the closer the more neighbours it has. Given all the other effects, :math:`b_{-i}`,

    .. math::

        b_i \mid b_{-i} \sim
        \text{Normal}\left( \frac{1}{d_i} \sum_{j \sim i} b_j, \frac{\sigma^2}{d_i} \right)

    where the sum runs over the :math:`d_i` neighbours of area i. Taken together, these give a
    density that penalises the difference across each border, counted once:

    .. math:: p(b) \propto \exp\left( -\frac{1}{2 \sigma^2} \sum_{i \sim j} (b_i - b_j)^2 \right)

    Differences say nothing about the overall level, which is what "intrinsic" means. So the effects
    are made to sum to zero in each connected group of areas, and the intercept carries the level.
    An island has no neighbours, and gets an independent effect of variance σ².

    Give a parameter a number to fix it, or a distribution (or nothing) to have it estimated.
    `Prior` describes the methods that all priors share.

    Parameters
    ----------
    sigma : float or distribution, optional
        σ, the conditional standard deviation of an area with one neighbour. The same σ gives
        different marginal variances on different maps. Its default hyperprior is half-normal with
        scale 1.

    See Also
    --------
    BYM2 : Adds an independent part, and has a σ that means the same on every map.

    References
    ----------
    Besag, J., York, J. and Mollié, A. (1991). Bayesian image restoration, with two applications in
    spatial statistics. Annals of the Institute of Statistical Mathematics 43, 1–20.
    https://doi.org/10.1007/BF00116466

    Examples
    --------
    Because the effects sum to zero, distant areas are negatively correlated.

    >>> import dmtoolkit as dm
    >>> dm.ICAR(sigma=1).correlation(dm.Graph.line(5), area="0").round(2)
    array([ 1.  ,  0.47, -0.29, -0.71, -0.67])
    """

    sigma: Setting = SIGMA.field()

    def description(self) -> Description:
        return Description(
            "Intrinsic conditional autoregressive prior",
            "Each area's effect is close to the mean of its neighbours', and the closer the more "
            "neighbours it has. The effects sum to zero, so a high region implies a low one.",
            (
                CONDITIONAL_MEAN + r" = \frac{\sum_{j \sim i} b_j}{d_i}",
                CONDITIONAL_VARIANCE + r" = \frac{$sigma^2}{d_i}",
            ),
            GIVEN_THE_REST,
        )

    def in_numbers(self, areas: Areas) -> str:
        around = typical_neighbours(graph_of(areas))
        return (
            f"An area with {plural(around, 'neighbour')} strays from their mean with a standard "
            f"deviation of {value_of(self.sigma) / math.sqrt(around):.2g}."
        )

    def field(self, areas: Areas) -> MarkovField:
        return MarkovField(graph_of(areas).laplacian, value_of(self.sigma))

    def structure(self, areas: Areas) -> Structure:
        return Structure([icar_term("spatial", graph_of(areas))], set_icar_terms, ICARState)

    def textbook_target(self, areas: Areas, counts: Counts, regression: Regression) -> SweepTarget:
        prior = intrinsic(graph_of(areas))
        return SingleSiteTarget(prior, list(self.scalars(areas)), counts, regression)


def icar_term(name: str, graph: Graph) -> Term:
    """An ICAR field with σ = 1, which the term's loading then scales.

    Each border is an edge of weight 1. An island has none, so a ridge gives it a variance of 1.
    """
    edges, _ = edges_of(graph.adjacency)
    is_island = (graph.degrees == 0).astype(float)
    precision = Precision(graph.n, edges, ridge=is_island, determinant="constant")
    return Term(name, precision, zero_sums=mainlands(graph))


class ICARState(Record):
    sigma: float
    spatial: TermState


@hook
def set_icar_terms(state: ICARState) -> float:
    fill(state.spatial.loading, state.sigma)
    return 0.0
