"""A mixture of a smooth field and one that jumps."""

import math
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from dmtoolkit.areas import Graph
from dmtoolkit.areas.lookup import Areas, edges_of, graph_of, mainlands
from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.cholesky import copy, fill
from dmtoolkit.numerics.compiled import hook, inner
from dmtoolkit.numerics.elementary import sqrt
from dmtoolkit.numerics.gaussian import Factor, indicators
from dmtoolkit.priors.base import Prior, prior_class
from dmtoolkit.priors.common import hyperpriors
from dmtoolkit.priors.common.charts import Quantity
from dmtoolkit.priors.common.description import EFFECT, Description, percent
from dmtoolkit.priors.common.fields import DenseField, MarkovField
from dmtoolkit.priors.common.parameters import SIGMA, SIGMA_IID, Parameter
from dmtoolkit.priors.convolution import ICAR_PART
from dmtoolkit.priors.structure import Inputs, Structure, Terms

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
_DISCARDED, _SWEEPS, _DRAWS_PER_SWEEP = 50, 2500, 4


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

    sigma: Any = _SMOOTH.field()
    jump: Any = _JUMP.field()
    sigma_iid: Any = SIGMA_IID.field()
    alpha: Any = _ALPHA.field(0.5)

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

        decided = 2 * float(betainc(self.alpha, self.alpha, 0.1))
        return f"{percent(decided)} of the areas take over nine tenths from just one of the fields."

    def caveat(self) -> str:
        return "Covariance, draws and TCV are approximate: the part that jumps is simulated."

    def own_quantities(self) -> dict[str, Quantity]:
        title = "Mean p: low where the part that jumps prevails"
        return {"p": Quantity(title, scale="share", units="p")}

    def field(self, areas: Areas) -> DenseField:
        self.check_dense_size(areas)
        graph = graph_of(areas)
        smooth = MarkovField(graph.laplacian, self.sigma).times_covariance(np.eye(graph.n))
        both = smooth + self.jump**2 * _unit_jumps(graph)[1]
        variance_of_p = 1 / (8 * self.alpha + 4)
        own = variance_of_p * np.diag(both) + self.sigma_iid**2
        return DenseField.from_covariance(both / 4 + np.diag(own))

    def draw(self, areas: Areas, size: int, rng: np.random.Generator) -> Floats:
        from scipy.special import betaincinv

        self.check_dense_size(areas)
        graph = graph_of(areas)
        smooth = MarkovField(graph.laplacian, self.sigma).sample(size, rng)
        jumping = (
            self.jump * rng.choice(_unit_jumps(graph)[0], size) * rng.choice([-1, 1], (size, 1))
        )
        p = betaincinv(self.alpha, self.alpha, rng.random((size, graph.n)))
        return self.sigma_iid * rng.standard_normal(p.shape) + p * smooth + (1 - p) * jumping

    def structure(self, areas: Areas) -> Structure:
        """w is Gaussian given a precision for each edge and each island, kept among the locals."""
        graph = graph_of(areas)
        edges, ones = edges_of(graph.adjacency)
        islands = (graph.degrees == 0).astype(float)
        rank = graph.n - (mainlands(graph).max() + 1)
        # For the move that swaps the two fields: how much larger w is than u, at unit scales.
        ratio = 1.35 * math.sqrt(rank / (len(ones) + islands.sum()))
        return Structure(
            _terms,
            graph.n,
            layers=2,
            edges=np.hstack([edges, edges + graph.n]),
            edge_class=np.r_[np.zeros(len(ones), int), 1 + np.arange(len(ones))],
            weight=np.r_[1, ones],
            ridge=islands,
            noise=0.0,
            groups=mainlands(graph),
            local=np.r_[np.zeros(graph.n), islands, ones],
            options=np.array([rank, math.log(ratio)]),
            reported={"p": None},
            graph=graph,
            move="each p",
        )


_simulated: WeakKeyDictionary[Graph, tuple[Any, Floats]] = WeakKeyDictionary()


def _unit_jumps(graph: Graph) -> tuple[Any, Floats]:
    """Draws of w at jump = 1, and their covariance.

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


@inner
def local_p(alpha: float, white: float) -> tuple[float, float]:
    """p from a coordinate whose spread hardly depends on α, and its log density less a constant."""
    logit = _logit_sd(alpha) * white
    small = math.exp(-abs(logit))
    p = (1.0 if logit > 0 else small) / (1 + small)
    return p, -alpha * (abs(logit) + 2 * math.log1p(small))


@inner
def _logit_sd(alpha: float) -> float:
    return sqrt(2 / (alpha * alpha) + 2 / (alpha + 0.5))


@hook
def _terms(inputs: Inputs, terms: Terms) -> float:
    values, n = terms.values, len(terms.noise)
    alpha = values[3]
    total = n * (math.log(_logit_sd(alpha)) + math.lgamma(2 * alpha) - 2 * math.lgamma(alpha))
    for i in range(n):
        p, log_density = local_p(alpha, terms.local[i])
        terms.loading[0, i], terms.loading[1, i] = values[0] * p, values[1] * (1 - p)
        values[4 + i], total = p, total + log_density
    fill(terms.noise, values[2])
    copy(terms.local[n : 2 * n], terms.ridge[1])
    copy(terms.local[2 * n :], terms.weight[1:])
    return total
