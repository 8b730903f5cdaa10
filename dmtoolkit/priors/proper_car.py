"""Conditional autoregressions with a parameter for spatial dependence: ProperCAR and Leroux."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

from dmtoolkit.areas import Graph
from dmtoolkit.areas.ids import plural
from dmtoolkit.areas.lookup import Areas, edges_of, graph_of, mainlands
from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.cholesky import fill
from dmtoolkit.numerics.compiled import hook
from dmtoolkit.numerics.gaussian import Factor
from dmtoolkit.priors.base import Prior, prior_class
from dmtoolkit.priors.common.description import (
    CONDITIONAL_MEAN,
    CONDITIONAL_VARIANCE,
    GIVEN_THE_REST,
    Description,
    percent,
    typical_neighbours,
)
from dmtoolkit.priors.common.fields import MarkovField
from dmtoolkit.priors.common.hyperpriors import as_hyperprior
from dmtoolkit.priors.common.parameters import SIGMA, Parameter, proportion
from dmtoolkit.priors.family import Scalar, scalar
from dmtoolkit.priors.structure import JITTER, Inputs, Structure, Terms
from dmtoolkit.sampling.density_tables import LOGIT_LIMIT

_SERIES_TERMS = 128
# At exactly 0 a matrix would lose its edges and be factored in another order, which would deal one
# seed's noise to other areas than at any value nearby.
_NEARLY_ZERO = 1e-30
_RHO = proportion("ρ", "spatial dependence", 0.9).but(
    slider=(-0.9, 0.999),
    lower=-math.inf,
    closed="neither",
    refusal_hint="The limit at 1 is dm.ICAR.",
    help="How far each area is pulled towards its neighbours' mean. It is not a correlation.",
)
_LAM = proportion(
    "λ",
    "weight of the neighbours",
    0.8,
    "At 0 the areas are independent, and at 1 each leans wholly on its neighbours.",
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

    sigma: Any = SIGMA.field()
    rho: Any = _RHO.field()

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
            f"{self.rho:g}."
        ).replace("-", "−")

    def check_areas(self, areas: Areas) -> None:
        super().check_areas(areas)
        self.parameters(areas)["rho"].check(self.rho, "ProperCAR's rho")

    def field(self, areas: Areas) -> MarkovField:
        graph = graph_of(areas)
        precision = sparse.diags_array(graph.laplacian.diagonal()) - self.rho * graph.adjacency
        return MarkovField(precision, self.sigma)

    def draw(self, areas: Areas, size: int, rng: np.random.Generator) -> Floats:
        return self.replace(rho=self.rho or _NEARLY_ZERO).field(areas).sample(size, rng)

    def structure(self, areas: Areas) -> Structure:
        return _blend(graph_of(areas), True, scalar("rho", self.parameters(areas)["rho"], self.rho))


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

    sigma: Any = SIGMA.field()
    lam: Any = _LAM.field()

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
        pull = self.lam * around / (1 - self.lam + self.lam * around)
        return (
            f"An area with {plural(around, 'neighbour')} is pulled {percent(pull)} of the way "
            "towards their mean."
        )

    def field(self, areas: Areas) -> MarkovField:
        identity, laplacian = sparse.eye_array(areas.n), graph_of(areas).laplacian
        return MarkovField((1 - self.lam) * identity + self.lam * laplacian, self.sigma)

    def draw(self, areas: Areas, size: int, rng: np.random.Generator) -> Floats:
        return self.replace(lam=self.lam or _NEARLY_ZERO).field(areas).sample(size, rng)

    def structure(self, areas: Areas) -> Structure:
        return _blend(graph_of(areas), False, scalar("lam", self.parameters()["lam"], self.lam))


def _blend(graph: Graph, by_degree: bool, share: Scalar) -> Structure:
    """Both precisions are share·R + (1 − share)·D, where D holds the degrees, or is I."""
    _, parameter, setting = share
    series = np.zeros(0)
    if not isinstance(setting, float) and graph.adjacency.nnz:
        ends = max(parameter.lower, setting.lower), min(parameter.upper, setting.upper)
        if ends[0] < ends[1]:  # otherwise the hyperprior is about to be refused
            series = _determinant_series(graph, by_degree, *ends)
    return Structure(
        _blend_terms,
        graph.n,
        edges=edges_of(graph.adjacency)[0],
        groups=mainlands(graph) if isinstance(setting, float) and setting == 1 else None,
        per_area=np.array([_diagonal(graph, by_degree), graph.degrees == 0]),
        options=series,
    )


def _diagonal(graph: Graph, by_degree: bool) -> Floats:
    return graph.laplacian.diagonal() if by_degree else np.ones(graph.n)


@lru_cache(maxsize=8)
def _determinant_series(graph: Graph, by_degree: bool, lower: float, upper: float) -> Floats:
    """½ ln det as a Chebyshev series in the share's logit, which saves a factorisation a step.

    Each eigenvalue adds a function that is analytic within π of the real line, so the series
    converges at a known rate, whatever the map.
    """
    diagonal, links = _diagonal(graph, by_degree), edges_of(graph.laplacian)[1]
    factor, own = Factor(graph.laplacian + sparse.eye_array(graph.n)), graph.laplacian.diagonal()
    found = []
    nodes = np.cos(np.pi * (np.arange(_SERIES_TERMS) + 0.5) / _SERIES_TERMS)
    for share in lower + (upper - lower) / (1 + np.exp(-LOGIT_LIMIT * nodes)):
        jitter = share * (JITTER - 1) * graph.degrees
        found.append(factor.refactor(share * links, share * own + (1 - share) * diagonal + jitter))
    series = np.array(found) @ np.polynomial.chebyshev.chebvander(nodes, _SERIES_TERMS - 1)
    return np.r_[series[0], 2 * series[1:]] / _SERIES_TERMS


@hook
def _blend_terms(inputs: Inputs, terms: Terms) -> float:
    sigma, share, series = terms.values[0], terms.values[1], inputs.options
    diagonal, is_island = inputs.per_area[0], inputs.per_area[1]
    fill(terms.loading[0], sigma)
    terms.weight[0] = share
    for i in range(len(diagonal)):
        terms.ridge[0, i] = (1 - share) * diagonal[i] + share * is_island[i]
    if not len(series):
        return 0.0
    place, last, before = min(max(terms.theta[-1] / LOGIT_LIMIT, -1.0), 1.0), 0.0, 0.0
    for k in range(len(series) - 1, 0, -1):  # Clenshaw's recurrence
        last, before = series[k] - before + 2 * place * last, last
    return series[0] - before + place * last
