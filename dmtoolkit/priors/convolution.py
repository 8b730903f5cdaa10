"""Independent effects, the intrinsic CAR, and their sums: IID, ICAR, BYM and BYM2."""

import math
from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from dmtoolkit.areas import Graph
from dmtoolkit.arrays import Floats
from dmtoolkit.compiled import hook
from dmtoolkit.linalg.cholesky import fill
from dmtoolkit.priors.base import Areas, Prior, graph_of, mainlands, prior_class
from dmtoolkit.priors.fields import MarkovField
from dmtoolkit.priors.parameters import SIGMA, SIGMA_IID, proportion
from dmtoolkit.priors.structure import Inputs, Structure, Terms, edges_of

SPATIAL_SIGMA = SIGMA.but(meaning="scale of the spatial part")


def intrinsic(
    set_terms: Callable[[Inputs, Terms], float], graph: Graph, **others: Any
) -> Structure:
    """The structure whose layer is a unit ICAR field on this graph."""
    islands = (graph.degrees == 0).astype(float)
    edges, _ = edges_of(graph.adjacency)
    return Structure(
        set_terms, graph.n, edges=edges, ridge=islands, groups=mainlands(graph), **others
    )


@prior_class
class IID(Prior):
    """Independent effects, b ~ N(0, σ²I): every area shrinks towards the overall level."""

    sigma: Any = SIGMA.field()

    _needs_neighbours = False
    _level_can_drift = False

    def _field(self, areas: Areas) -> MarkovField:
        return MarkovField(sparse.eye_array(areas.n), self.sigma)

    def _structure(self, areas: Areas) -> Structure:
        return Structure(_iid, areas.n, layers=0, noise=0.0)


@hook
def _iid(inputs: Inputs, terms: Terms) -> float:
    fill(terms.noise, terms.values[0])
    return 0.0


@prior_class
class ICAR(Prior):
    """The intrinsic CAR (Besag, York and Mollié, 1991): precision R/σ², with R = diag(d) − A.

    Effects sum to zero within each connected group of areas. An island's is N(0, σ²).
    """

    sigma: Any = SIGMA.field()

    def _field(self, areas: Areas) -> MarkovField:
        return MarkovField(graph_of(areas).laplacian, self.sigma)

    def _structure(self, areas: Areas) -> Structure:
        return intrinsic(icar_terms, graph_of(areas))


@hook
def icar_terms(inputs: Inputs, terms: Terms) -> float:
    fill(terms.loading[0], terms.values[0])
    return 0.0


@prior_class
class BYM(Prior):
    """b = u + v, with u ~ ICAR(sigma) and v ~ IID(sigma_iid) (Besag, York and Mollié, 1991)."""

    sigma: Any = SPATIAL_SIGMA.field()
    sigma_iid: Any = SIGMA_IID.field()

    def _field(self, areas: Areas) -> MarkovField:
        return MarkovField(graph_of(areas).laplacian, self.sigma, self.sigma_iid)

    def _structure(self, areas: Areas) -> Structure:
        return intrinsic(bym_terms, graph_of(areas), noise=0.0)


@hook
def bym_terms(inputs: Inputs, terms: Terms) -> float:
    fill(terms.loading[0], terms.values[0])
    fill(terms.noise, terms.values[1])
    return 0.0


@prior_class
class BYM2(Prior):
    """b = σ(√φ·u + √(1 − φ)·v), with v white (Riebler, Sørbye, Simpson and Rue, 2016).

    u is an ICAR field, scaled so that in each connected group of areas the geometric mean of its
    variances is 1. So σ means the same on every map, and φ is the spatial share of the variance.
    """

    sigma: Any = SIGMA.field()
    phi: Any = proportion("φ", "spatial share of the variance", 0.7).field()

    @property
    def _has_independent_part(self) -> bool:
        return bool(self.phi != 1.0)

    def _field(self, areas: Areas) -> MarkovField:
        graph = graph_of(areas)
        spatial = self.sigma * math.sqrt(self.phi) * _unit_scale(graph)
        return MarkovField(graph.laplacian, spatial, self.sigma * math.sqrt(1 - self.phi))

    def _structure(self, areas: Areas) -> Structure:
        graph = graph_of(areas)
        return intrinsic(_bym2, graph, noise=0.0, per_area=_unit_scale(graph)[None])


@hook
def _bym2(inputs: Inputs, terms: Terms) -> float:
    sigma, phi = terms.values[0], terms.values[1]
    spatial = sigma * math.sqrt(phi)
    for i in range(len(terms.noise)):
        terms.loading[0, i] = spatial * inputs.per_area[0, i]
    fill(terms.noise, sigma * math.sqrt(1 - phi))
    return 0.0


_unit_scales: WeakKeyDictionary[Graph, Floats] = WeakKeyDictionary()


def _unit_scale(graph: Graph) -> Floats:
    if graph not in _unit_scales:
        logs = np.log(MarkovField(graph.laplacian, 1.0).variances())
        mean_logs = np.bincount(graph.labels, logs) / np.bincount(graph.labels)
        _unit_scales[graph] = np.exp(-mean_logs / 2)[graph.labels]
    return _unit_scales[graph]
