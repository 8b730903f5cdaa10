"""Leroux's conditional autoregression."""

import numpy as np
from scipy import sparse

from dmtoolkit.areas.ids import plural
from dmtoolkit.areas.lookup import Areas, graph_of
from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import hook
from dmtoolkit.numerics.records import Record
from dmtoolkit.numerics.vectors import fill
from dmtoolkit.priors.base import Prior, prior_class
from dmtoolkit.priors.common.blend import NEARLY_ZERO, Blend, blend_structure, set_blend
from dmtoolkit.priors.common.description import (
    CONDITIONAL_MEAN,
    CONDITIONAL_VARIANCE,
    GIVEN_THE_REST,
    Description,
    percent,
    typical_neighbours,
)
from dmtoolkit.priors.common.fields import MarkovField
from dmtoolkit.priors.common.parameters import SIGMA, Setting, proportion, value_of
from dmtoolkit.priors.common.textbook.target import SingleSiteTarget, blended
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.density_tables import Coordinate
from dmtoolkit.sampling.structure import Regression, Structure
from dmtoolkit.sampling.sweeps.target import SweepTarget
from dmtoolkit.sampling.terms import TermState

_LAM = proportion(
    "λ",
    "weight of the neighbours",
    0.8,
    "At 0 the areas are independent, and at 1 each leans wholly on its neighbours.",
)


@prior_class
class Leroux(Prior):
    r"""Leroux's conditional autoregressive prior, which blends independent and spatial effects.

    It assumes that each area's random effect is close to a weighted mean of zero and its
    neighbours' effects. Given all the other effects, :math:`b_{-i}`,

    .. math::

        b_i \mid b_{-i} \sim \text{Normal}\left(
        \frac{\lambda \sum_{j \sim i} b_j}{1 - \lambda + \lambda d_i},
        \frac{\sigma^2}{1 - \lambda + \lambda d_i} \right)

    where the sum runs over the :math:`d_i` neighbours of area i. The precision matrix is
    :math:`Q = ((1 - \lambda) I + \lambda R) / \sigma^2`, where I is the identity matrix and R is
    the graph's Laplacian. So it mixes two precisions, where `BYM` adds two effects. An island gets
    an independent effect of variance σ².

    Give a parameter a number to fix it, or a distribution (or nothing) to have it estimated.
    `Prior` describes the methods that all priors share.

    Parameters
    ----------
    sigma : float or distribution, optional
        σ, the scale of the effects. Its default hyperprior is half-normal with scale 1.
    lam : float or distribution, optional
        λ, the weight on the neighbours, from 0 (which is `IID`) to 1 (which is `ICAR`). Its
        default hyperprior is uniform.

    References
    ----------
    Leroux, B. G., Lei, X. and Breslow, N. (2000). Estimation of disease rates in small areas: a new
    mixed model for spatial dependence. In Halloran, M. E. and Berry, D. (editors), Statistical
    Models in Epidemiology, the Environment, and Clinical Trials, 179–191. New York: Springer.
    https://doi.org/10.1007/978-1-4612-1284-3_4

    Examples
    --------
    A larger λ carries the correlation further.

    >>> import dmtoolkit as dm
    >>> line = dm.Graph.line(5)
    >>> dm.Leroux(sigma=1, lam=0.2).correlation(line, area="0").round(2)
    array([1.  , 0.19, 0.03, 0.01, 0.  ])
    >>> dm.Leroux(sigma=1, lam=0.9).correlation(line, area="0").round(2)
    array([1.  , 0.82, 0.66, 0.53, 0.43])
    """

    sigma: Setting = SIGMA.field()
    lam: Setting = _LAM.field()

    def description(self) -> Description:
        return Description(
            "Leroux's conditional autoregressive prior",
            "Each area's effect is close to a blend of zero and its neighbours' effects. One "
            "weight, λ, takes the whole map from independent areas to a wholly spatial pattern.",
            (
                CONDITIONAL_MEAN + r" = \frac{$lam \sum_{j \sim i} b_j}{1 - $lam + $lam \, d_i}",
                CONDITIONAL_VARIANCE + r" = \frac{$sigma^2}{1 - $lam + $lam \, d_i}",
            ),
            GIVEN_THE_REST,
        )

    def in_numbers(self, areas: Areas) -> str:
        around = typical_neighbours(graph_of(areas))
        lam = value_of(self.lam)
        pull = lam * around / (1 - lam + lam * around)
        return (
            f"An area with {plural(around, 'neighbour')} is pulled {percent(pull)} of the way "
            "towards their mean."
        )

    def field(self, areas: Areas) -> MarkovField:
        identity, laplacian = sparse.eye_array(areas.n), graph_of(areas).laplacian
        sigma, lam = value_of(self.sigma), value_of(self.lam)
        return MarkovField((1 - lam) * identity + lam * laplacian, sigma)

    def draw(self, areas: Areas, size: int, rng: np.random.Generator) -> Floats:
        return self.replace(lam=self.lam or NEARLY_ZERO).field(areas).sample(size, rng)

    def structure(self, areas: Areas) -> Structure:
        lam = self.parameters(areas)["lam"].scalar("lam", self.lam)
        return blend_structure(graph_of(areas), lam, _set_terms, _State, by_degree=False)

    def textbook_target(self, areas: Areas, counts: Counts, regression: Regression) -> SweepTarget:
        lam = self.parameters(areas)["lam"].scalar("lam", self.lam)
        prior = blended(graph_of(areas), lam, by_degree=False)
        return SingleSiteTarget(prior, list(self.scalars(areas)), counts, regression)


class _State(Record):
    sigma: float
    lam: float
    lam_coordinate: Coordinate
    blend: Blend
    spatial: TermState


@hook
def _set_terms(state: _State) -> float:
    fill(state.spatial.loading, state.sigma)
    return set_blend(state.spatial, state.blend, state.lam, state.lam_coordinate.position)
