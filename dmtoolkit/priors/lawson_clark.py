"""A mixture of a smooth field and one that jumps."""

import math
from weakref import WeakKeyDictionary

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import sparse

from dmtoolkit.areas import Graph
from dmtoolkit.areas.lookup import Areas, edges_of, graph_of, mainlands
from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import hook, inner
from dmtoolkit.numerics.gaussian import Factor, indicators
from dmtoolkit.numerics.records import Record
from dmtoolkit.numerics.vectors import copy, fill
from dmtoolkit.priors.base import Prior, prior_class
from dmtoolkit.priors.common import hyperpriors
from dmtoolkit.priors.common.charts import Quantity
from dmtoolkit.priors.common.coordinates import propose_score
from dmtoolkit.priors.common.description import (
    EFFECT,
    Description,
    percent,
)
from dmtoolkit.priors.common.fields import DenseField, MarkovField
from dmtoolkit.priors.common.links import Links, links_of
from dmtoolkit.priors.common.parameters import (
    SIGMA,
    SIGMA_IID,
    Parameter,
    Setting,
    value_of,
)
from dmtoolkit.priors.common.reloading import Loadings, try_loadings
from dmtoolkit.priors.icar import ICAR_PART, icar_term
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.density_tables import Coordinate, set_from
from dmtoolkit.sampling.metropolis import accepts
from dmtoolkit.sampling.pseudo_data.state import Effects
from dmtoolkit.sampling.structure import PerArea, Structure, Sweep
from dmtoolkit.sampling.terms import (
    Precision,
    Term,
    TermState,
    independent_term,
)

_ALPHA = Parameter(
    "α",
    "how near ½ each p lies",
    0.5,
    (0.1, 5.0),
    default=hyperpriors.exponential(1),
    help="Below 1, an area takes mostly one field or the other. Above 1, it blends them. Its "
    "share p of the smooth field is π_i in the formula.",
)
_SMOOTH = SIGMA.but(
    meaning="scale of the smooth part", help="How much the field that changes gently may vary."
)
_JUMP = SIGMA.but(
    symbol="jump",
    meaning="scale of the part that jumps",
    help="How large the steps across borders may be. The formula writes it σ_J.",
    tex=r"\sigma_J",
)
_DISCARDED, _SWEEPS, _DRAWS_PER_SWEEP = 50, 2500, 4  # of the simulation of J, for the sliders
_PASSES = 2  # over the areas' shares between two factorisations, since the shares mix slowly
_SIZE_RATIO = 1.35  # found by trial. It decides only how often a swap of the fields is accepted.


@prior_class
class LawsonClark(Prior):
    r"""Lawson and Clark's prior, which mixes a smooth field with one that can jump.

    It assumes that risk changes gently over most of the map, but may step sharply at some borders.
    Each area takes its own share :math:`\pi_i` of a smooth `ICAR` field u, and the rest from a
    field J that can jump. It also has an independent normal part :math:`v_i`:

    .. math::

        b_i = \pi_i u_i + (1 - \pi_i) J_i + v_i, \quad \pi_i \sim \text{Beta}(\alpha, \alpha)

    .. math:: p(J) \propto \exp\left( -\frac{1}{\sigma_J} \sum_{i \sim j} |J_i - J_j| \right)

    The sum runs over pairs of neighbours. It penalises absolute differences, where the smooth field
    penalises their squares, so one large step costs no more than several small ones. `Fit.risks`
    gives each area's estimated share in the column `p`.

    `covariance`, `sample` and `tcv` rest on a simulation of J, so they are approximate, and limited
    to 3,000 areas. `fit` makes no such approximation.

    Give a parameter a number to fix it, or a distribution (or nothing) to have it estimated.
    `Prior` describes the methods that all priors share.

    Parameters
    ----------
    sigma : float or distribution, optional
        σ, the scale of the smooth field. Its default hyperprior is half-normal with scale 1.
    jump : float or distribution, optional
        :math:`\sigma_J`, the scale of the field that can jump. Its default hyperprior is
        half-normal with scale 1.
    sigma_iid : float or distribution, optional
        :math:`\sigma_v`, the standard deviation of the independent part. It may be 0. Its default
        hyperprior is half-normal with scale 1.
    alpha : float or distribution, default 0.5
        α. Below 1 it favours shares near 0 or 1, and above 1 shares near a half. It is fixed
        unless you give a distribution, or None for an exponential one with mean 1.

    References
    ----------
    Lawson, A. B. and Clark, A. (2002). Spatial mixture relative risk models applied to disease
    mapping. Statistics in Medicine 21, 359–370.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> prior = dm.LawsonClark(sigma=0.5, jump=0.5, sigma_iid=0.1)
    >>> prior.sample(dm.Graph.line(10), size=3, seed=1).shape
    (3, 10)
    """

    sigma: Setting = _SMOOTH.field()
    jump: Setting = _JUMP.field()
    sigma_iid: Setting = SIGMA_IID.field()
    alpha: Setting = _ALPHA.field(0.5)

    has_heavy_tails = True

    def description(self) -> Description:
        return Description(
            "Lawson and Clark's prior",
            "Risk changes gently over most of the map, but may step sharply at some borders. Each "
            "area takes its own share of a smooth field, and the rest from a field that can jump.",
            (
                r"b_i = \pi_i u_i + (1 - \pi_i) J_i + v_i",
                r"u \sim \text{ICAR}($sigma), \quad v_i \sim \text{Normal}(0, $sigma_iid^2)",
                r"p(J) \propto \exp(-\sum_{i \sim j} |J_i - J_j| / $jump)",
                r"\pi_i \sim \text{Beta}($alpha, $alpha)",
            ),
            f"{EFFECT} {ICAR_PART} The field J pays for the size of each step across a border and "
            "not for its square, so it can afford a large one. π_i is the area's share of the "
            "smooth field, and the v_i are independent.",
        )

    def in_numbers(self, areas: Areas) -> str:
        from scipy.special import betainc

        alpha = value_of(self.alpha)
        decided = 2 * float(betainc(alpha, alpha, 0.1))
        return f"{percent(decided)} of the areas take over nine tenths from just one of the fields."

    def caveat(self) -> str:
        return "Covariance, draws and TCV are approximate: the part that jumps is simulated."

    def own_quantities(self) -> dict[str, Quantity]:
        title = "Mean p: low where the part that jumps prevails"
        return {"p": Quantity(title, scale="share", units="p")}

    def field(self, areas: Areas) -> DenseField:
        self.check_dense_size(areas)
        graph = graph_of(areas)
        smooth = MarkovField(graph.laplacian, value_of(self.sigma)).times_covariance(
            np.eye(graph.n)
        )
        _, unit_covariance = _unit_jumps(graph)
        both = smooth + value_of(self.jump) ** 2 * unit_covariance
        variance_of_p = 1 / (8 * value_of(self.alpha) + 4)
        unshared = variance_of_p * np.diag(both) + value_of(self.sigma_iid) ** 2
        return DenseField.from_covariance(both / 4 + np.diag(unshared))

    def draw(self, areas: Areas, size: int, rng: np.random.Generator) -> Floats:
        from scipy.special import betaincinv

        self.check_dense_size(areas)
        graph, alpha = graph_of(areas), value_of(self.alpha)
        smooth = MarkovField(graph.laplacian, value_of(self.sigma)).sample(size, rng)
        unit_draws, _ = _unit_jumps(graph)
        jumping = (
            value_of(self.jump) * rng.choice(unit_draws, size) * rng.choice([-1, 1], (size, 1))
        )
        p = betaincinv(alpha, alpha, rng.random((size, graph.n)))
        independent = value_of(self.sigma_iid) * rng.standard_normal(p.shape)
        return independent + p * smooth + (1 - p) * jumping

    def structure(self, areas: Areas) -> Structure:
        """J is normal once each border, and each island, is given a random precision of its own.

        Those precisions' prior is chosen to cancel the determinant, and to leave J's density as it
        should be. They are local coordinates, beside each area's score for its share p.
        """
        graph = graph_of(areas)
        smooth = icar_term("smooth", graph)
        edges, ones = edges_of(graph.adjacency)
        islands = (graph.degrees == 0).astype(float)
        precision = Precision(graph.n, edges, weight=ones, ridge=islands, determinant="in hook")
        jumping = Term("jumping", precision, zero_sums=smooth.zero_sums)
        rank = graph.n - (mainlands(graph).max() + 1)
        size_ratio = _SIZE_RATIO * math.sqrt(rank / (len(ones) + islands.sum()))
        return Structure(
            [smooth, jumping, independent_term("independent", graph.n)],
            _set_terms,
            _State,
            constants={
                "links": links_of(graph),
                "rank": float(rank),
                "log_size_ratio": math.log(size_ratio),
            },
            local={
                "scores": np.zeros(graph.n),
                "island_precision": islands,
                "edge_precision": ones,
            },
            reported={"p": PerArea(graph.n)},
            move=Sweep(_sweep),
        )


_simulated: WeakKeyDictionary[Graph, tuple[NDArray[np.float32], Floats]] = WeakKeyDictionary()


def _unit_jumps(graph: Graph) -> tuple[NDArray[np.float32], Floats]:
    """Draws of J at jump = 1, and their covariance.

    A Laplace density is a scale mixture of normals (Park and Casella, 2008), so a Gibbs sampler
    alternates between the whole field and the edges' precisions.
    """
    if graph in _simulated:
        return _simulated[graph]
    rng, n = np.random.default_rng(0), graph.n
    (first, second), weights = edges_of(graph.adjacency)
    members = indicators(mainlands(graph))
    shares = sparse.csr_array(members / members.sum(axis=0))
    tied = np.zeros(n)
    tied[np.unique(graph.labels, return_index=True)[1]] = 1
    factor, islands = Factor(graph.laplacian + sparse.eye_array(n)), graph.degrees == 0
    draws = np.empty((_DISCARDED + _SWEEPS, _DRAWS_PER_SWEEP, n), np.float32)
    for sweep in draws:
        totals = np.bincount(first, weights, n) + np.bincount(second, weights, n)
        factor.refactor(-weights, totals + tied)
        sweep[:] = field = factor.colour(rng.standard_normal(sweep.shape))
        weights = rng.wald(1 / np.maximum(abs(field[0, first] - field[0, second]), 1e-6), 1)
        tied[islands] = rng.wald(1 / np.maximum(abs(field[0, islands]), 1e-6), 1)
    kept = draws[_DISCARDED:].reshape(-1, n).astype(float)
    kept -= (kept @ members) @ shares.T
    _simulated[graph] = kept.astype(np.float32), kept.T @ kept / len(kept)
    return _simulated[graph]


# ---- The sampler's side


class _State(Record):
    sigma: float
    sigma_coordinate: Coordinate
    jump: float
    jump_coordinate: Coordinate
    sigma_iid: float
    alpha: float
    links: Links
    rank: float  # of each field's precision
    log_size_ratio: float  # how much larger J is than u, when both have a scale of 1
    scores: Floats
    island_precision: Floats  # 0 for the other areas
    edge_precision: Floats
    p: Floats
    smooth: TermState
    jumping: TermState
    independent: TermState


@inner
def _share(alpha: float, score: float) -> tuple[float, float]:
    """p from a score whose spread hardly depends on α; and its log density, less a constant."""
    logit = _logit_sd(alpha) * score
    smaller_odds = math.exp(-abs(logit))
    p = (1.0 if logit > 0 else smaller_odds) / (1 + smaller_odds)
    return p, -alpha * (abs(logit) + 2 * math.log1p(smaller_odds))


@inner
def _logit_sd(alpha: float) -> float:
    """Roughly the standard deviation of logit p, where p is Beta(α, α)."""
    return math.sqrt(2 / (alpha * alpha) + 2 / (alpha + 0.5))


@hook
def _set_terms(state: _State) -> float:
    alpha, areas = state.alpha, len(state.scores)
    total = areas * (math.log(_logit_sd(alpha)) + math.lgamma(2 * alpha) - 2 * math.lgamma(alpha))
    for i in range(areas):
        p, log_density = _share(alpha, state.scores[i])
        state.p[i] = p
        state.smooth.loading[i] = state.sigma * p
        state.jumping.loading[i] = state.jump * (1 - p)
        total += log_density
    fill(state.independent.loading, state.sigma_iid)
    copy(state.island_precision, state.jumping.ridge)
    copy(state.edge_precision, state.jumping.weight)
    return total


@hook
def _sweep(state: _State, effects: Effects, counts: Counts, rng: Generator) -> float:
    for _ in range(_PASSES):
        redraw_each_share(state, effects, counts, rng)
    if state.sigma_coordinate.is_estimated and state.jump_coordinate.is_estimated:
        swap_fields(state, effects.x, rng)
    redraw_precisions(state, effects.x, rng)
    return 0.0


@inner
def redraw_each_share(state: _State, effects: Effects, counts: Counts, rng: Generator) -> None:
    """Offer each area in turn a new share p, together with effects that suit it.

    Target: one area's share and unknowns, given all the rest.

    Proposal: `propose_score` for the share, and `try_loadings` for the unknowns.

    Source: our own.
    """
    scores, spatial = state.scores, (state.smooth, state.jumping)
    for i in range(len(scores)):
        score, log_ratio = propose_score(scores[i], rng)
        p, new_log_density = _share(state.alpha, score)
        _, old_log_density = _share(state.alpha, scores[i])
        log_ratio += new_log_density - old_log_density
        new = Loadings(state.sigma * p, state.jump * (1 - p), state.sigma_iid)
        if try_loadings(
            state.links, spatial, state.independent, effects, counts, i, new, log_ratio, rng
        ):
            scores[i] = score


@inner
def swap_fields(state: _State, x: Floats, rng: Generator) -> None:
    """Let the two fields trade places. They are so alike that each often has a mode in the lead.

    Target: both fields, their scales and all the shares, with J's precisions integrated out. So
    those must be drawn afresh straight afterwards.

    Proposal: swap the scaled fields, swap σ and jump (allowing for the fields' different sizes),
    and replace each p by 1 − p. No η changes, and doing it twice leads back.

    Source: a deterministic proposal with its Jacobian, as in Green (1995).
    """
    of_sigma, of_jump = state.sigma_coordinate, state.jump_coordinate
    old_sigma, old_jump = state.sigma, state.jump
    sigma_position = of_jump.position + state.log_size_ratio
    jump_position = of_sigma.position - state.log_size_ratio
    log_ratio = -set_from(of_sigma, of_sigma.position) - set_from(of_jump, of_jump.position)
    log_ratio += set_from(of_sigma, sigma_position) + set_from(of_jump, jump_position)
    to_smooth, to_jumping = old_jump / state.sigma, old_sigma / state.jump
    log_ratio += state.rank * math.log(to_smooth * to_jumping)  # the Jacobian

    links, smooth, jumping = state.links, state.smooth.slot, state.jumping.slot
    for i in range(len(smooth)):
        if links.start[i] == links.start[i + 1]:
            log_ratio += _gain_by_swapping(x[smooth[i]], x[jumping[i]], to_smooth, to_jumping)
        for k in range(links.start[i], links.start[i + 1]):
            j = links.area[k]
            if j > i:
                smooth_gap, jumping_gap = x[smooth[i]] - x[smooth[j]], x[jumping[i]] - x[jumping[j]]
                log_ratio += _gain_by_swapping(smooth_gap, jumping_gap, to_smooth, to_jumping)

    # If this is rejected, the sampler sets σ and jump again from their old positions.
    if accepts(log_ratio, rng):
        of_sigma.position = sigma_position
        of_jump.position = jump_position
        for i in range(len(smooth)):
            x[smooth[i]], x[jumping[i]] = to_smooth * x[jumping[i]], to_jumping * x[smooth[i]]
            state.scores[i] = -state.scores[i]


@inner
def _gain_by_swapping(smooth: float, jumping: float, to_smooth: float, to_jumping: float) -> float:
    """The change in log density at one border, from the two fields' steps across it."""
    new_smooth, new_jumping = to_smooth * jumping, to_jumping * smooth
    before = -0.5 * smooth * smooth - abs(jumping)
    return -0.5 * new_smooth * new_smooth - abs(new_jumping) - before


@inner
def redraw_precisions(state: _State, x: Floats, rng: Generator) -> None:
    """Draw the precision of each border, and of each island, afresh.

    Target and proposal: their full conditional distribution given J, so none is ever rejected.

    Source: Park and Casella (2008).
    """
    links, slot = state.links, state.jumping.slot
    for i in range(len(slot)):
        if links.start[i] == links.start[i + 1]:
            state.island_precision[i] = _inverse_gaussian(x[slot[i]], rng)
        for k in range(links.start[i], links.start[i + 1]):
            if links.area[k] > i:
                gap = x[slot[i]] - x[slot[links.area[k]]]
                state.edge_precision[links.edge[k]] = _inverse_gaussian(gap, rng)


@inner
def _inverse_gaussian(gap: float, rng: Generator) -> float:
    """A draw with mean 1/|gap| and shape 1, in a form that stays exact near gap = 0."""
    noise, size = rng.standard_normal(), abs(gap)
    half = noise * noise / 2
    variance = size + half + math.sqrt(half * (half + 2 * size))
    return 1 / variance if rng.random() * (variance + size) < variance else variance / (size * size)
