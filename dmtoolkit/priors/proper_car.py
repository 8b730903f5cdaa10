"""The proper conditional autoregression."""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

from dmtoolkit.areas import Graph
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
)
from dmtoolkit.priors.common.fields import MarkovField
from dmtoolkit.priors.common.hyperpriors import as_hyperprior
from dmtoolkit.priors.common.parameters import (
    SIGMA,
    Parameter,
    Setting,
    proportion,
    value_of,
)
from dmtoolkit.priors.common.textbook.target import SingleSiteTarget, blended
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.density_tables import Coordinate
from dmtoolkit.sampling.structure import Regression, Structure
from dmtoolkit.sampling.sweeps.target import SweepTarget
from dmtoolkit.sampling.terms import (
    TermState,
)

_RHO = proportion("ρ", "spatial dependence", 0.9).but(
    slider=(-0.9, 0.999),
    lower=-math.inf,
    closed="neither",
    refusal_hint="The limit at 1 is dm.ICAR.",
    help="How far each area is pulled towards its neighbours' mean. It is not a correlation.",
)


@prior_class
class ProperCAR(Prior):
    r"""The proper conditional autoregressive (CAR) prior.

    It assumes that each area's random effect is pulled part of the way from zero towards the mean
    of its neighbours' effects. Given all the other effects, :math:`b_{-i}`,

    .. math::

        b_i \mid b_{-i} \sim
        \text{Normal}\left( \frac{\rho}{d_i} \sum_{j \sim i} b_j, \frac{\sigma^2}{d_i} \right)

    where the sum runs over the :math:`d_i` neighbours of area i. The precision matrix is
    :math:`Q = (D - \rho A) / \sigma^2`, where A is the adjacency matrix and D has the :math:`d_i`
    on its diagonal. "Proper" means that this is a true probability distribution, which needs no
    sum-to-zero constraint. An island gets an independent effect of variance σ².

    Give a parameter a number to fix it, or a distribution (or nothing) to have it estimated.
    `Prior` describes the methods that all priors share.

    Parameters
    ----------
    sigma : float or distribution, optional
        σ, the conditional standard deviation of an area with one neighbour. Its default
        hyperprior is half-normal with scale 1.
    rho : float or distribution, optional
        ρ, the pull towards the neighbours' mean. It is not a correlation: on most maps it must be
        near 1 before neighbours are much alike. It is below 1, where the limit is `ICAR`. It may
        be negative, down to a bound at or below −1 that depends on the map. Its default
        hyperprior is uniform from 0 to 1.

    References
    ----------
    Besag, J. (1974). Spatial interaction and the statistical analysis of lattice systems (with
    discussion). Journal of the Royal Statistical Society, Series B 36, 192–236.
    https://doi.org/10.1111/j.2517-6161.1974.tb00999.x

    Cressie, N. (1993). Statistics for Spatial Data, revised edition. New York: Wiley.
    https://doi.org/10.1002/9781119115151

    Wall, M. M. (2004). A close look at the spatial structure implied by the CAR and SAR models.
    Journal of Statistical Planning and Inference 121, 311–324.
    https://doi.org/10.1016/S0378-3758%2803%2900111-3

    Examples
    --------
    Even with ρ = 0.9, two neighbours in the middle of a grid are only modestly correlated.

    >>> import dmtoolkit as dm
    >>> correlation = dm.ProperCAR(sigma=1, rho=0.9).correlation(dm.Graph.grid(9, 9))
    >>> print(correlation[40, 41].round(2))
    0.35
    """

    sigma: Setting = SIGMA.field()
    rho: Setting = _RHO.field()

    def parameters(self, areas: Areas | None = None) -> dict[str, Parameter]:
        declared = super().parameters()
        if areas is not None and self.rho is not None:
            least = self.rho if isinstance(self.rho, float) else as_hyperprior(self.rho).lower
            if least <= -1:
                hint = "That is the range in which the precision is positive definite on this map."
                declared["rho"] = _RHO.but(lower=_least_rho(graph_of(areas)), refusal_hint=hint)
        return declared

    def description(self) -> Description:
        return Description(
            "Proper conditional autoregressive prior",
            "Each area's effect is pulled part of the way from zero towards the mean of its "
            "neighbours'. Unless that pull is nearly complete, likeness fades within a few steps.",
            (
                CONDITIONAL_MEAN + r" = $rho \times \frac{\sum_{j \sim i} b_j}{d_i}",
                CONDITIONAL_VARIANCE + r" = \frac{$sigma^2}{d_i}",
            ),
            GIVEN_THE_REST,
        )

    def in_numbers(self, areas: Areas) -> str:
        return (
            "If an area's neighbours have a mean effect of 1, its own is expected to be "
            f"{value_of(self.rho):g}."
        ).replace("-", "−")

    def check_areas(self, areas: Areas) -> None:
        super().check_areas(areas)
        self.parameters(areas)["rho"].check(self.rho, "ProperCAR's rho")

    def field(self, areas: Areas) -> MarkovField:
        graph = graph_of(areas)
        precision = (
            sparse.diags_array(graph.laplacian.diagonal()) - value_of(self.rho) * graph.adjacency
        )
        return MarkovField(precision, value_of(self.sigma))

    def draw(self, areas: Areas, size: int, rng: np.random.Generator) -> Floats:
        return self.replace(rho=self.rho or NEARLY_ZERO).field(areas).sample(size, rng)

    def structure(self, areas: Areas) -> Structure:
        rho = self.parameters(areas)["rho"].scalar("rho", self.rho)
        return blend_structure(graph_of(areas), rho, _set_terms, _State, by_degree=True)

    def textbook_target(self, areas: Areas, counts: Counts, regression: Regression) -> SweepTarget:
        rho = self.parameters(areas)["rho"].scalar("rho", self.rho)
        prior = blended(graph_of(areas), rho, by_degree=True)
        return SingleSiteTarget(prior, list(self.scalars(areas)), counts, regression)


class _State(Record):
    sigma: float
    rho: float
    rho_coordinate: Coordinate
    blend: Blend
    spatial: TermState


@hook
def _set_terms(state: _State) -> float:
    fill(state.spatial.loading, state.sigma)
    return set_blend(state.spatial, state.blend, state.rho, state.rho_coordinate.position)


def _least_rho(graph: Graph) -> float:
    """One over the least eigenvalue of diag(d)^−½ A diag(d)^−½, less a margin for rounding."""
    if not graph.adjacency.nnz:
        return -math.inf
    scale = sparse.diags_array(graph.laplacian.diagonal() ** -0.5)
    scaled = scale @ graph.adjacency @ scale
    if graph.n < 200:
        least = np.linalg.eigvalsh(scaled.toarray())[0]
    else:
        least = eigsh(scaled, 1, sigma=-1.001, v0=np.cos(np.arange(graph.n)))[0][0]
    return float(1 / least) + 1e-9
