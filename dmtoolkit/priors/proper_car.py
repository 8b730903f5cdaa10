"""Conditional autoregressions with a parameter for spatial dependence: ProperCAR and Leroux."""

import math
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

from dmtoolkit.areas import Graph
from dmtoolkit.arrays import Floats
from dmtoolkit.compiled import hook
from dmtoolkit.linalg.cholesky import fill
from dmtoolkit.priors.base import Areas, Prior, graph_of, mainlands, prior_class
from dmtoolkit.priors.fields import MarkovField
from dmtoolkit.priors.hyperpriors import as_hyperprior
from dmtoolkit.priors.parameters import SIGMA, Parameter, proportion
from dmtoolkit.priors.structure import Inputs, Structure, Terms, edges_of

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
        graph = graph_of(areas)
        return _blend(graph, graph.laplacian.diagonal(), self.rho)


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
        return _blend(graph_of(areas), np.ones(areas.n), self.lam)


def _blend(graph: Graph, diagonal: Floats, share: Any) -> Structure:
    """Both precisions are share·R + (1 − share)·diag(diagonal)."""
    return Structure(
        _blend_terms,
        graph.n,
        edges=edges_of(graph.adjacency)[0],
        groups=mainlands(graph) if isinstance(share, float) and share == 1 else None,
        determinant_varies=not isinstance(share, float),
        per_area=np.array([diagonal, graph.degrees == 0]),
    )


@hook
def _blend_terms(inputs: Inputs, terms: Terms) -> float:
    sigma, share = terms.values[0], terms.values[1]
    diagonal, is_island = inputs.per_area[0], inputs.per_area[1]
    fill(terms.loading[0], sigma)
    terms.weight[0] = share
    for i in range(len(diagonal)):
        terms.ridge[0, i] = (1 - share) * diagonal[i] + share * is_island[i]
    return 0.0
