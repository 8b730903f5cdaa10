"""The adaptive Leroux prior as the sampler takes it, with the move of each area's λ."""

import math

import numpy as np
from numpy.random import Generator

from dmtoolkit.areas import Graph
from dmtoolkit.areas.lookup import edges_of
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.compiled import hook, inline, inner
from dmtoolkit.numerics.pattern import unsigned
from dmtoolkit.numerics.records import Record
from dmtoolkit.numerics.vectors import fill
from dmtoolkit.priors.common.copies import WithCopies, determinants, find_maps
from dmtoolkit.priors.common.links import Links, links_of
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.metropolis import accepts
from dmtoolkit.sampling.pseudo_data.state import Effects
from dmtoolkit.sampling.structure import PerArea, Structure, Sweep
from dmtoolkit.sampling.terms import (
    Precision,
    Term,
    TermState,
)

LOGIT_LIMIT = 20.0  # nearer to 1, a λ would make the precision singular
_MOST_LAMS = 600  # offered a change in one pass. With more, the stand-in's errors would add up.
_LOOP_DISCOUNT = 0.35  # how much less than its neighbours' number an area adds to ln det at λ = 1


def structure_on(graph: Graph, dissimilarity: Floats, is_scattered: bool) -> Structure:
    edges, _ = edges_of(graph.adjacency)
    first, second = edges
    return Structure(
        [Term("spatial", Precision(graph.n, edges, weight=np.zeros(len(first))))],
        _set_terms,
        _State,
        constants={
            "dissimilarity": dissimilarity,
            "excess_degree": graph.laplacian.diagonal() - 1.0,
            "first": unsigned(first),
            "second": unsigned(second),
            "links": links_of(graph),
        },
        local={"scores": np.zeros(graph.n)},
        reported={"lam": PerArea(graph.n)},
        move=Sweep(redraw_each_lam, given_copies=redraw_given_copies) if is_scattered else None,
    )


class _State(Record):
    sigma: float
    gamma: Floats
    sigma_lam: float
    scores: Floats  # each area's scatter, in units of sigma_lam
    dissimilarity: Floats
    excess_degree: Floats  # d − 1, and 0 for an island
    first: Integers  # the two ends of each edge
    second: Integers
    links: Links
    lam: Floats
    spatial: TermState


@inline
def _lam_at(state: _State, i: int, score: float) -> float:
    # Without a factor there is no slope, but then every dissimilarity is 0.
    level, slope = state.gamma[0], state.gamma[-1]
    logit = level + slope * state.dissimilarity[i] + state.sigma_lam * score
    return 1 / (1 + math.exp(-min(max(logit, -LOGIT_LIMIT), LOGIT_LIMIT)))


@hook
def _set_terms(state: _State) -> float:
    """The scores' standard normal density is left out, since no move of θ changes it."""
    _write_term(state)
    return 0.0


@inner
def _write_term(state: _State) -> None:
    lam, spatial = state.lam, state.spatial
    fill(spatial.loading, state.sigma)
    for i in range(len(lam)):
        lam[i] = _lam_at(state, i, state.scores[i])
        spatial.ridge[i] = 1 + state.excess_degree[i] * lam[i]  # the whole diagonal, so far
    for edge in range(len(spatial.weight)):
        i, j = state.first[edge], state.second[edge]
        weight = math.sqrt(lam[i] * lam[j])
        spatial.weight[edge] = weight
        spatial.ridge[i] -= weight  # since an edge adds its weight to the diagonal too
        spatial.ridge[j] -= weight


@hook
def redraw_each_lam(state: _State, effects: Effects, counts: Counts, rng: Generator) -> float:
    """Offer each area a new λ, with the effects held.

    Target: the λs given the effects, but with a stand-in for the determinant that has one factor
    for each area. The sampler then accepts or rejects the whole pass, by how wrong that was.

    Proposal: a fresh score from its prior. The pass runs forwards or backwards at random, which
    makes it reversible.

    Source: the surrogate transitions of Liu (2001).
    """
    lam, links, x, slot = state.lam, state.links, effects.x, state.spatial.slot
    areas, assumed_change = len(lam), 0.0
    goes_forwards = rng.random() < 0.5
    for turn in range(areas):
        i = turn if goes_forwards else areas - 1 - turn
        if rng.random() * areas > _MOST_LAMS:
            continue
        score = rng.standard_normal()
        old, new = lam[i], _lam_at(state, i, score)

        neighbours, around = 0.0, 0.0
        for k in range(links.start[i], links.start[i + 1]):
            neighbours += 1
            around += math.sqrt(lam[links.area[k]]) * x[slot[links.area[k]]]
        of_the_effects, of_the_determinant = 0.0, 0.0
        if neighbours > 0:
            of_the_effects = _change_in_effects(old, new, x[slot[i]], around, neighbours)
            of_the_determinant = _assumed_change(state, i, old, new, neighbours)

        if accepts(of_the_effects + of_the_determinant, rng):
            state.scores[i] = score
            lam[i] = new
            assumed_change += of_the_determinant
    return -assumed_change


@hook
def redraw_given_copies(
    state: WithCopies[_State], effects: Effects, counts: Counts, rng: Generator
) -> float:
    """The same within a space-time prior, where several maps may share the λs.

    Target: the λs given all those maps.

    Proposal: a pass as in `redraw_each_lam`. The stand-in's error grows with the number of maps, so
    each pass covers only some of the areas, and is accepted or rejected here. That takes a
    factorisation, but only of one map's precision.

    Source: the surrogate transitions of Liu (2001).
    """
    own, copies = state.own, state.copies
    areas, saved = len(own.lam), copies.work.per_count
    find_maps(copies, effects.x)
    _write_term(own)
    determinant = determinants(copies)
    length = max(_MOST_LAMS // (4 * len(copies.maps) ** 2), 1)
    for first in range(0, areas, length):
        stop, assumed_change = min(first + length, areas), 0.0
        goes_forwards = rng.random() < 0.5
        for turn in range(first, stop):
            i = turn if goes_forwards else first + stop - 1 - turn
            saved[i] = own.scores[i]
            assumed_change += _offer(own, copies.maps, i, rng)
        _write_term(own)
        proposed = determinants(copies)
        if accepts(proposed - determinant - assumed_change, rng):
            determinant = proposed
            continue
        for i in range(first, stop):
            own.scores[i] = saved[i]
            own.lam[i] = _lam_at(own, i, saved[i])
    return 0.0


@inner
def _offer(state: _State, maps: Floats, i: int, rng: Generator) -> float:
    """Offer one area a new λ. Return the change that was assumed in the maps' determinants."""
    lam, links, score = state.lam, state.links, rng.standard_normal()
    old, new = lam[i], _lam_at(state, i, score)
    neighbours = float(links.start[i + 1] - links.start[i])
    of_the_effects, of_the_determinant = 0.0, 0.0
    for copy in range(len(maps) if neighbours else 0):
        around = 0.0
        for k in range(links.start[i], links.start[i + 1]):
            around += math.sqrt(lam[links.area[k]]) * maps[copy, links.area[k]]
        of_the_effects += _change_in_effects(old, new, maps[copy, i], around, neighbours)
        of_the_determinant += _assumed_change(state, i, old, new, neighbours)
    if not accepts(of_the_effects + of_the_determinant, rng):
        return 0.0
    state.scores[i], lam[i] = score, new
    return of_the_determinant


@inline
def _change_in_effects(
    old: float, new: float, own: float, around: float, neighbours: float
) -> float:
    """In their log density, but for the determinant. `around` is Σ√λ·x over the neighbours."""
    change = (math.sqrt(new) - math.sqrt(old)) * own * around
    return change - 0.5 * (neighbours - 1) * (new - old) * own * own


@inline
def _assumed_change(state: _State, i: int, old: float, new: float, neighbours: float) -> float:
    """In the stand-in for ½ ln det."""
    growth = neighbours * (1 - _LOOP_DISCOUNT * _lam_at(state, i, 0.0)) - 1
    return 0.5 * math.log((1 + growth * new) / (1 + growth * old))
