"""The precision share·R + (1 − share)·D, which the proper CAR and Leroux's prior both have.

R is the map's Laplacian. D holds the numbers of neighbours in the first, and is the identity in the
second. The share is ρ, or λ.
"""

from functools import lru_cache

import numpy as np
from scipy import sparse

from dmtoolkit.areas import Graph
from dmtoolkit.areas.lookup import edges_of, mainlands
from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import inner
from dmtoolkit.numerics.gaussian import Factor
from dmtoolkit.numerics.records import Record
from dmtoolkit.numerics.vectors import fill
from dmtoolkit.sampling.density_tables import LOGIT_LIMIT
from dmtoolkit.sampling.structure import Hook, Scalar, Structure
from dmtoolkit.sampling.terms import JITTER, Precision, Term, TermState

_SERIES_TERMS = 128  # enough for errors under 0.0001 on any map
# At exactly 0 a matrix would lose its edges and be factored in another order, which would deal one
# seed's noise to other areas than at any value nearby.
NEARLY_ZERO = 1e-30


class Blend(Record):
    diagonal: Floats  # of D
    is_island: Floats
    series: Floats  # of `determinant_series`; empty if the share is fixed


def blend_structure(
    graph: Graph, share: Scalar, set_terms: Hook, state: type[Record], by_degree: bool
) -> Structure:
    """One term called "spatial", and a constant called "blend"."""
    setting, series = share.setting, series_for(graph, share, by_degree)
    is_intrinsic = isinstance(setting, float) and setting == 1
    edges, _ = edges_of(graph.adjacency)
    precision = Precision(graph.n, edges, determinant="in hook")
    term = Term("spatial", precision, zero_sums=mainlands(graph) if is_intrinsic else None)
    blend = Blend(diagonal_of(graph, by_degree), (graph.degrees == 0).astype(float), series)
    return Structure([term], set_terms, state, constants={"blend": blend})


def series_for(graph: Graph, share: Scalar, by_degree: bool) -> Floats:
    """`determinant_series` over the share's range; empty if the determinant never changes."""
    if not isinstance(share.setting, float) and graph.adjacency.nnz:
        lower, upper = max(share.lower, share.setting.lower), min(share.upper, share.setting.upper)
        if lower < upper:  # otherwise the hyperprior is about to be refused
            return determinant_series(graph, by_degree, lower, upper)
    return np.zeros(0)


def diagonal_of(graph: Graph, by_degree: bool) -> Floats:
    return np.array(graph.laplacian.diagonal(), float) if by_degree else np.ones(graph.n)


@lru_cache(maxsize=8)
def determinant_series(graph: Graph, by_degree: bool, lower: float, upper: float) -> Floats:
    """½ ln det as a Chebyshev series in the share's logit, which saves a factorisation a step.

    Each eigenvalue adds a function that is analytic within π of the real line, so the series
    converges at a known rate, whatever the map.
    """
    _, off_diagonal = edges_of(graph.laplacian)
    of_r, of_d = graph.laplacian.diagonal(), diagonal_of(graph, by_degree)
    factor = Factor(graph.laplacian + sparse.eye_array(graph.n))
    nodes = np.cos(np.pi * (np.arange(_SERIES_TERMS) + 0.5) / _SERIES_TERMS)
    at_nodes = []
    for share in lower + (upper - lower) / (1 + np.exp(-LOGIT_LIMIT * nodes)):
        diagonal = share * of_r + (1 - share) * of_d + share * (JITTER - 1) * graph.degrees
        at_nodes.append(factor.refactor(share * off_diagonal, diagonal))
    series = np.array(at_nodes) @ np.polynomial.chebyshev.chebvander(nodes, _SERIES_TERMS - 1)
    return np.r_[series[0], 2 * series[1:]] / _SERIES_TERMS


@inner
def set_blend(term: TermState, blend: Blend, share: float, logit: float) -> float:
    """Set the term's precision, and return ½ ln det of it. `logit` is the share's coordinate."""
    fill(term.weight, share)
    for i in range(len(term.ridge)):
        term.ridge[i] = (1 - share) * blend.diagonal[i] + share * blend.is_island[i]
    return sum_series(blend.series, logit)


@inner
def sum_series(series: Floats, logit: float) -> float:
    """½ ln det of the precision, from its `determinant_series`."""
    if not len(series):
        return 0.0
    place = min(max(logit / LOGIT_LIMIT, -1.0), 1.0)
    last, before = 0.0, 0.0
    for k in range(len(series) - 1, 0, -1):  # Clenshaw's recurrence sums the series
        last, before = series[k] - before + 2 * place * last, last
    return series[0] - before + place * last
