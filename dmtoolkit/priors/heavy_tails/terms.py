"""The heavy-tailed priors as the default sampler takes them, with the move of each area's ψ."""

import math

import numpy as np
from numpy.random import Generator

from dmtoolkit.areas import Graph
from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import hook, inner
from dmtoolkit.numerics.records import Record, Variable
from dmtoolkit.numerics.vectors import fill
from dmtoolkit.priors.common.coordinates import log_normal_cdf, propose_score, shear
from dmtoolkit.priors.common.links import Links, links_of
from dmtoolkit.priors.common.reloading import Loadings, try_loadings
from dmtoolkit.priors.icar import icar_term
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.density_tables import Coordinate
from dmtoolkit.sampling.pseudo_data.state import Effects
from dmtoolkit.sampling.structure import PerArea, Structure, Sweep
from dmtoolkit.sampling.terms import (
    TermState,
    independent_term,
)

_BEND = 0.3  # where the cube of `_log_psi` gives way to an exponential
LEAST_LOG_PSI = -23.0  # a scale of 100,000: no count can tell it from a larger one


def structure_on(graph: Graph, is_slash: bool, per_area: bool) -> Structure:
    terms = [icar_term("spatial", graph), independent_term("independent", graph.n)]
    if not per_area:
        return Structure(
            terms,
            _set_terms_for_one_psi,
            _OnePsi,
            constants={"is_slash": is_slash},
            coordinates={"score": 0.0},
            reported={"psi": ()},
        )
    return Structure(
        terms,
        _set_terms_for_each_psi,
        _EachPsi,
        constants={"is_slash": is_slash, "links": links_of(graph)},
        # Equal ψs would let a tiny ν stand in for σ while the chains settle.
        local={"scores": np.random.default_rng(0).standard_normal(graph.n)},
        reported={"psi": PerArea(graph.n)},
        move=Sweep(redraw_each_psi),
    )


@inner
def _log_psi(is_slash: bool, nu: float, score: float) -> tuple[float, float]:
    """ln ψ from a score, and that score's log density less `_log_constant`.

    The score is nearly standard normal whatever ν is, so ν can move while the score is held. For
    the gamma distribution that is Wilson and Hilferty's cube, with its exact Jacobian.
    """
    shape = nu / 2
    if is_slash:
        return max(log_normal_cdf(score) / shape, LEAST_LOG_PSI), -0.5 * score * score
    root = 1 - 1 / (9 * shape) + score / (3 * math.sqrt(shape))
    log_root = math.log(max(root, _BEND))
    log_psi = 3 * (log_root + min(root / _BEND - 1, 0.0))
    psi = root * root * root if root > _BEND else math.exp(log_psi)
    return max(log_psi, LEAST_LOG_PSI), shape * (log_psi - psi + 1) - log_root


@inner
def _log_constant(is_slash: bool, nu: float) -> float:
    shape = nu / 2
    return 0.0 if is_slash else (shape - 0.5) * math.log(shape) - shape - math.lgamma(shape)


class _OnePsi(Record):
    sigma: float
    sigma_coordinate: Coordinate
    sigma_iid: float
    nu: float
    is_slash: bool
    score: float
    psi: Variable
    spatial: TermState
    independent: TermState


@hook
def _set_terms_for_one_psi(state: _OnePsi) -> float:
    log_psi, log_density = _log_psi(state.is_slash, state.nu, state.score)
    log_density += _log_constant(state.is_slash, state.nu)
    state.psi = math.exp(log_psi)
    root = math.exp(log_psi / 2)
    log_density += shear(state.sigma_coordinate, root)  # the counts see only σ/√ψ
    fill(state.spatial.loading, state.sigma / root)
    fill(state.independent.loading, state.sigma_iid)
    return log_density


class _EachPsi(Record):
    sigma: float
    sigma_iid: float
    nu: float
    is_slash: bool
    links: Links
    scores: Floats
    psi: Floats
    spatial: TermState
    independent: TermState


@hook
def _set_terms_for_each_psi(state: _EachPsi) -> float:
    total = len(state.scores) * _log_constant(state.is_slash, state.nu)
    for i in range(len(state.scores)):
        log_psi, log_density = _log_psi(state.is_slash, state.nu, state.scores[i])
        scale = math.exp(-log_psi / 2)
        state.psi[i] = 1 / (scale * scale)
        state.spatial.loading[i] = state.sigma * scale
        state.independent.loading[i] = state.sigma_iid * scale
        total += log_density
    return total


@hook
def redraw_each_psi(state: _EachPsi, effects: Effects, counts: Counts, rng: Generator) -> float:
    """Offer each area in turn a new ψ, together with effects that suit it.

    Target: one area's ψ and unknowns, given all the rest.

    Proposal: `propose_score` for ψ, and `try_loadings` for the unknowns.

    Source: our own. The paper has one ψ, and draws it from its full conditional.
    """
    scores, spatial = state.scores, (state.spatial,)
    for i in range(len(scores)):
        score, log_ratio = propose_score(scores[i], rng)
        log_psi, new_log_density = _log_psi(state.is_slash, state.nu, score)
        _, old_log_density = _log_psi(state.is_slash, state.nu, scores[i])
        log_ratio += new_log_density - old_log_density
        scale = math.exp(-log_psi / 2)
        new = Loadings(state.sigma * scale, 0.0, state.sigma_iid * scale)
        if try_loadings(
            state.links, spatial, state.independent, effects, counts, i, new, log_ratio, rng
        ):
            scores[i] = score
    return 0.0
