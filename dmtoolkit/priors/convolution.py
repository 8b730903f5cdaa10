"""Independent effects, the intrinsic CAR, and their sums: IID, ICAR, BYM and BYM2."""

import math
from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from dmtoolkit.areas import Graph
from dmtoolkit.areas.ids import plural
from dmtoolkit.areas.lookup import Areas, edges_of, graph_of, mainlands
from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.cholesky import fill
from dmtoolkit.numerics.compiled import hook
from dmtoolkit.priors.base import Prior, prior_class
from dmtoolkit.priors.common.description import (
    CONDITIONAL_MEAN,
    CONDITIONAL_VARIANCE,
    EFFECT,
    GIVEN_THE_REST,
    Description,
    likely_risks,
    percent,
    typical_neighbours,
)
from dmtoolkit.priors.common.fields import MarkovField
from dmtoolkit.priors.common.parameters import SIGMA, SIGMA_IID, proportion
from dmtoolkit.priors.structure import Inputs, Structure, Terms

SPATIAL_SIGMA = SIGMA.but(
    meaning="scale of the spatial part",
    help="How much the part that an area shares with its neighbours may vary over the map.",
)
_PHI = proportion(
    "φ",
    "spatial share of the variance",
    0.7,
    "At 0 the areas are independent, and at 1 all their variation is shared with neighbours.",
)
ICAR_PART = (
    "The spatial part u_i follows the intrinsic conditional autoregressive (ICAR) prior, which "
    "keeps it close to the mean of its neighbours'."
)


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
    r"""The prior of independent and identically distributed (IID) random effects.

    It assumes that areas differ, but that an area is no more like its neighbours than like any
    other area. Each estimate is shrunk towards the overall level, and most where the expected count
    is small. This allows for overdispersion, and needs no map.

    .. math:: b_i \sim \text{Normal}(0, \sigma^2)

    Give a parameter a number to fix it, or a distribution (or nothing) to have it estimated.
    `Prior` describes the methods that all priors share.

    Parameters
    ----------
    sigma : float or distribution, optional
        σ, the standard deviation of the log relative risks that the covariates leave
        unexplained. Its default hyperprior is half-normal with scale 1.

    See Also
    --------
    BYM2 : Adds a spatial part.
    poisson_gamma : Shrinks in much the same way, without sampling.

    References
    ----------
    Clayton, D. and Kaldor, J. (1987). Empirical Bayes estimates of age-standardized relative risks
    for use in disease mapping. Biometrics 43, 671–681. https://doi.org/10.2307/2532003

    Examples
    --------
    No two areas are correlated.

    >>> import dmtoolkit as dm
    >>> dm.IID(sigma=0.5).covariance(dm.Graph.line(3))
    array([[0.25, 0.  , 0.  ],
           [0.  , 0.25, 0.  ],
           [0.  , 0.  , 0.25]])
    """

    sigma: Any = SIGMA.field()

    level_can_drift = False

    @property
    def needs_neighbours(self) -> bool:
        return False

    def description(self) -> Description:
        return Description(
            "Independent and identically distributed effects",
            "Areas differ in risk, but an area is no more like its neighbours than like any other. "
            "Each estimate is shrunk towards the overall level, and most where cases are few.",
            (r"b_i \sim \text{Normal}(0, $sigma^2)",),
            EFFECT,
        )

    def in_numbers(self, areas: Areas) -> str:
        return f"It expects 95% of the relative risks to lie {likely_risks(self.sigma)}."

    def field(self, areas: Areas) -> MarkovField:
        return MarkovField(sparse.eye_array(areas.n), self.sigma)

    def structure(self, areas: Areas) -> Structure:
        return Structure(_iid, areas.n, layers=0, noise=0.0)


@hook
def _iid(inputs: Inputs, terms: Terms) -> float:
    fill(terms.noise, terms.values[0])
    return 0.0


@prior_class
class ICAR(Prior):
    r"""The intrinsic conditional autoregressive (ICAR) prior.

    It assumes that each area's random effect is close to the mean of its neighbours' effects, and
    the closer the more neighbours it has. Given all the other effects, :math:`b_{-i}`,

    .. math::

        b_i \mid b_{-i} \sim
        \text{Normal}\left( \frac{1}{d_i} \sum_{j \sim i} b_j, \frac{\sigma^2}{d_i} \right)

    where the sum runs over the :math:`d_i` neighbours of area i. Taken together, these give a
    density that penalises the difference across each border, counted once:

    .. math:: p(b) \propto \exp\left( -\frac{1}{2 \sigma^2} \sum_{i \sim j} (b_i - b_j)^2 \right)

    Differences say nothing about the overall level, which is what "intrinsic" means. So the effects
    are made to sum to zero in each connected group of areas, and the intercept carries the level.
    An island has no neighbours, and gets an independent effect of variance σ².

    Give a parameter a number to fix it, or a distribution (or nothing) to have it estimated.
    `Prior` describes the methods that all priors share.

    Parameters
    ----------
    sigma : float or distribution, optional
        σ, the conditional standard deviation of an area with one neighbour. The same σ gives
        different marginal variances on different maps. Its default hyperprior is half-normal with
        scale 1.

    See Also
    --------
    BYM2 : Adds an independent part, and has a σ that means the same on every map.

    References
    ----------
    Besag, J., York, J. and Mollié, A. (1991). Bayesian image restoration, with two applications in
    spatial statistics. Annals of the Institute of Statistical Mathematics 43, 1–20.
    https://doi.org/10.1007/BF00116466

    Examples
    --------
    Because the effects sum to zero, distant areas are negatively correlated.

    >>> import dmtoolkit as dm
    >>> dm.ICAR(sigma=1).correlation(dm.Graph.line(5), area="0").round(2)
    array([ 1.  ,  0.47, -0.29, -0.71, -0.67])
    """

    sigma: Any = SIGMA.field()

    def description(self) -> Description:
        return Description(
            "Intrinsic conditional autoregressive prior",
            "Each area's effect is close to the mean of its neighbours', and the closer the more "
            "neighbours it has. The effects sum to zero, so a high region implies a low one.",
            (
                CONDITIONAL_MEAN + r" = \frac{\sum_{j \sim i} b_j}{d_i}",
                CONDITIONAL_VARIANCE + r" = \frac{$sigma^2}{d_i}",
            ),
            GIVEN_THE_REST,
        )

    def in_numbers(self, areas: Areas) -> str:
        around = typical_neighbours(graph_of(areas))
        return (
            f"An area with {plural(around, 'neighbour')} strays from their mean with a standard "
            f"deviation of {self.sigma / math.sqrt(around):.2g}."
        )

    def field(self, areas: Areas) -> MarkovField:
        return MarkovField(graph_of(areas).laplacian, self.sigma)

    def structure(self, areas: Areas) -> Structure:
        return intrinsic(icar_terms, graph_of(areas))


@hook
def icar_terms(inputs: Inputs, terms: Terms) -> float:
    fill(terms.loading[0], terms.values[0])
    return 0.0


@prior_class
class BYM(Prior):
    r"""The Besag–York–Mollié (BYM) prior: a spatial effect plus an independent one.

    It assumes that some unmeasured causes of disease are shared by neighbouring areas, and that
    others belong to one area alone. It is also called the convolution prior.

    .. math::

        b_i = u_i + v_i, \quad u \sim \text{ICAR}(\sigma), \quad
        v_i \sim \text{Normal}(0, \sigma_v^2)

    The counts inform only the sum, so the two parts are hard to tell apart. Their scales can't be
    compared either: σ is a conditional standard deviation, and :math:`\sigma_v` a marginal one.

    Give a parameter a number to fix it, or a distribution (or nothing) to have it estimated.
    `Prior` describes the methods that all priors share.

    Parameters
    ----------
    sigma : float or distribution, optional
        σ, the scale of the spatial part, as in `ICAR`. Its default hyperprior is half-normal with
        scale 1.
    sigma_iid : float or distribution, optional
        :math:`\sigma_v`, the standard deviation of the independent part. It may be 0. Its default
        hyperprior is half-normal with scale 1.

    See Also
    --------
    ICAR : The spatial part.
    BYM2 : The same two parts, with parameters that are easier to interpret.

    References
    ----------
    Besag, J., York, J. and Mollié, A. (1991). Bayesian image restoration, with two applications in
    spatial statistics. Annals of the Institute of Statistical Mathematics 43, 1–20.
    https://doi.org/10.1007/BF00116466

    Examples
    --------
    The independent part weakens the correlation between neighbours.

    >>> import dmtoolkit as dm
    >>> line = dm.Graph.line(5)
    >>> dm.BYM(sigma=1, sigma_iid=0).correlation(line, area="0").round(2)
    array([ 1.  ,  0.47, -0.29, -0.71, -0.67])
    >>> dm.BYM(sigma=1, sigma_iid=1).correlation(line, area="0").round(2)
    array([ 1.  ,  0.21, -0.11, -0.32, -0.36])
    """

    sigma: Any = SPATIAL_SIGMA.field()
    sigma_iid: Any = SIGMA_IID.field()

    def description(self) -> Description:
        return Description(
            "Besag–York–Mollié prior",
            "Some unmeasured causes of disease are shared by neighbouring areas, and others belong "
            "to one area alone. So each effect is a spatial part plus an independent part.",
            (
                "b_i = u_i + v_i",
                r"u \sim \text{ICAR}($sigma), \quad v_i \sim \text{Normal}(0, $sigma_iid^2)",
            ),
            f"{EFFECT} {ICAR_PART} The v_i are independent.",
        )

    def in_numbers(self, areas: Areas) -> str:
        spatial = self.sigma**2 * MarkovField(graph_of(areas).laplacian, 1.0).variances().mean()
        share = spatial / (spatial + self.sigma_iid**2)
        return f"On this map the spatial part makes {percent(share)} of the variance."

    def field(self, areas: Areas) -> MarkovField:
        return MarkovField(graph_of(areas).laplacian, self.sigma, self.sigma_iid)

    def structure(self, areas: Areas) -> Structure:
        return intrinsic(bym_terms, graph_of(areas), noise=0.0)


@hook
def bym_terms(inputs: Inputs, terms: Terms) -> float:
    fill(terms.loading[0], terms.values[0])
    fill(terms.noise, terms.values[1])
    return 0.0


@prior_class
class BYM2(Prior):
    r"""The scaled Besag–York–Mollié prior (BYM2), which is the default of `fit`.

    Like `BYM`, it assumes that each area's random effect has a spatial part, shared with its
    neighbours, and an independent part. One parameter says how much the areas vary in all, and the
    other says what share of that variance is spatial.

    .. math:: b_i = \sigma \left( \sqrt{\phi} \, u_i + \sqrt{1 - \phi} \, v_i \right)

    The :math:`v_i` are independent and standard normal. u is an intrinsic conditional
    autoregressive (`ICAR`) field, scaled so that in each connected group of areas the geometric
    mean of its variances is 1. So σ and φ, and their hyperpriors, mean the same on every map.

    Give a parameter a number to fix it, or a distribution (or nothing) to have it estimated.
    `Prior` describes the methods that all priors share.

    Parameters
    ----------
    sigma : float or distribution, optional
        σ, the standard deviation of a typical area's effect, on the scale of the log relative
        risk. Its default hyperprior is half-normal with scale 1.
    phi : float or distribution, optional
        φ, the spatial share of the variance, from 0 (independent effects) to 1 (wholly spatial).
        Its default hyperprior is uniform.

    References
    ----------
    Riebler, A., Sørbye, S. H., Simpson, D. and Rue, H. (2016). An intuitive Bayesian spatial model
    for disease mapping that accounts for scaling. Statistical Methods in Medical Research 25,
    1145–1165. https://doi.org/10.1177/0962280216660421

    Examples
    --------
    Fix both parameters to look at the prior itself.

    >>> import dmtoolkit as dm
    >>> dm.BYM2(sigma=0.5, phi=0.8).correlation(dm.Graph.line(5), area="0").round(2)
    array([ 1.  ,  0.38, -0.22, -0.58, -0.58])

    Give σ a hyperprior of your own, and estimate both from the counts.

    >>> data = dm.datasets.load("north_carolina")
    >>> fit = dm.fit(data, dm.BYM2(sigma=dm.pc(1, 0.01)), seed=1)
    >>> fit.hyperpriors
    {'intercept': 'dm.flat', 'sigma': 'dm.pc(1.0, 0.01)', 'phi': 'stats.uniform()'}
    """

    sigma: Any = SIGMA.field()
    phi: Any = _PHI.field()

    @property
    def has_independent_part(self) -> bool:
        return bool(self.phi != 1.0)

    def description(self) -> Description:
        return Description(
            "Scaled Besag–York–Mollié prior",
            "Each area's effect has a spatial part, shared with its neighbours, and an independent "
            "part. σ says how much the areas vary in all, and φ what share of that is spatial.",
            (r"b_i = $sigma \, (\sqrt{$phi} \, u_i + \sqrt{1 - $phi} \, v_i)",),
            f"{EFFECT} {ICAR_PART} It is scaled so that its typical variance is 1. The v_i are "
            "independent and standard normal.",
        )

    def in_numbers(self, areas: Areas) -> str:
        return (
            f"It expects about 95% of the relative risks to lie {likely_risks(self.sigma)}, and "
            f"{percent(self.phi)} of the variance to be spatial."
        )

    def field(self, areas: Areas) -> MarkovField:
        graph = graph_of(areas)
        spatial = self.sigma * math.sqrt(self.phi) * _unit_scale(graph)
        return MarkovField(graph.laplacian, spatial, self.sigma * math.sqrt(1 - self.phi))

    def structure(self, areas: Areas) -> Structure:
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
