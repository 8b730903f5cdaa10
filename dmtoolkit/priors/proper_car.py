"""Conditional autoregressions with a parameter for spatial dependence: ProperCAR and Leroux."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

from dmtoolkit.areas import Graph
from dmtoolkit.arrays import Floats
from dmtoolkit.compiled import hook
from dmtoolkit.linalg.cholesky import fill
from dmtoolkit.linalg.gaussian import Factor
from dmtoolkit.priors.base import Areas, Prior, Scalar, graph_of, mainlands, prior_class, scalar
from dmtoolkit.priors.fields import MarkovField
from dmtoolkit.priors.hyperpriors import as_hyperprior
from dmtoolkit.priors.parameters import SIGMA, Parameter, proportion
from dmtoolkit.priors.structure import JITTER, Inputs, Structure, Terms, edges_of
from dmtoolkit.priors.tables import LOGIT_LIMIT

_SERIES_TERMS = 128
_RHO = proportion("ρ", "spatial dependence", 0.9).but(
    slider=(-0.9, 0.999),
    lower=-math.inf,
    closed="neither",
    refusal_hint="The limit at 1 is dm.ICAR.",
)


@prior_class
class ProperCAR(Prior):
    """Precision (diag(d) − ρA)/σ² (Cressie, 1993). An island's effect is N(0, σ²).

    ρ is below 1. It may be negative, down to a bound at or below −1 that depends on the map.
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

    def _check_areas(self, areas: Areas) -> None:
        super()._check_areas(areas)
        self.parameters(areas)["rho"].check(self.rho, "ProperCAR's rho")

    def _field(self, areas: Areas) -> MarkovField:
        graph = graph_of(areas)
        precision = sparse.diags_array(graph.laplacian.diagonal()) - self.rho * graph.adjacency
        return MarkovField(precision, self.sigma)

    def _structure(self, areas: Areas) -> Structure:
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
    """Precision ((1 − λ)I + λR)/σ² (Leroux, Lei and Breslow, 2000): IID at 0, and ICAR at 1."""

    sigma: Any = SIGMA.field()
    lam: Any = proportion("λ", "weight of the neighbours", 0.8).field()

    def _field(self, areas: Areas) -> MarkovField:
        identity, laplacian = sparse.eye_array(areas.n), graph_of(areas).laplacian
        return MarkovField((1 - self.lam) * identity + self.lam * laplacian, self.sigma)

    def _structure(self, areas: Areas) -> Structure:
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
