"""BYM2, the default prior. docs/architecture.md follows one fit of it through the code."""

import math
from weakref import WeakKeyDictionary

import numpy as np

from dmtoolkit.areas import Graph
from dmtoolkit.areas.lookup import Areas, graph_of
from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import hook
from dmtoolkit.numerics.records import Record
from dmtoolkit.numerics.vectors import fill
from dmtoolkit.priors.base import Prior, prior_class
from dmtoolkit.priors.common.description import (
    EFFECT,
    Description,
    likely_risks,
    percent,
)
from dmtoolkit.priors.common.fields import MarkovField
from dmtoolkit.priors.common.parameters import (
    SIGMA,
    Setting,
    proportion,
    value_of,
)
from dmtoolkit.priors.icar import ICAR_PART, icar_term
from dmtoolkit.sampling.structure import Structure
from dmtoolkit.sampling.terms import (
    TermState,
    independent_term,
)

_PHI = proportion(
    "φ",
    "spatial share of the variance",
    0.7,
    "At 0 the areas are independent, and at 1 all their variation is shared with neighbours.",
)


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

    sigma: Setting = SIGMA.field()
    phi: Setting = _PHI.field()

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
        sigma, phi = value_of(self.sigma), value_of(self.phi)
        return (
            f"It expects about 95% of the relative risks to lie {likely_risks(sigma)}, and "
            f"{percent(phi)} of the variance to be spatial."
        )

    def field(self, areas: Areas) -> MarkovField:
        graph, sigma, phi = graph_of(areas), value_of(self.sigma), value_of(self.phi)
        spatial = sigma * math.sqrt(phi) * unit_scale(graph)
        return MarkovField(graph.laplacian, spatial, sigma * math.sqrt(1 - phi))

    def structure(self, areas: Areas) -> Structure:
        graph = graph_of(areas)
        terms = [icar_term("spatial", graph), independent_term("independent", graph.n)]
        return Structure(terms, _set_terms, _State, constants={"unit_scale": unit_scale(graph)})


class _State(Record):
    sigma: float
    phi: float
    unit_scale: Floats
    spatial: TermState
    independent: TermState


@hook
def _set_terms(state: _State) -> float:
    spatial_sd = state.sigma * math.sqrt(state.phi)
    for i in range(len(state.unit_scale)):
        state.spatial.loading[i] = spatial_sd * state.unit_scale[i]
    fill(state.independent.loading, state.sigma * math.sqrt(1 - state.phi))
    return 0.0


_unit_scales: WeakKeyDictionary[Graph, Floats] = WeakKeyDictionary()


def unit_scale(graph: Graph) -> Floats:
    """For each area, the factor that gives its component's ICAR field a typical variance of 1."""
    if graph not in _unit_scales:
        logs = np.log(MarkovField(graph.laplacian, 1.0).variances())
        mean_logs = np.bincount(graph.labels, logs) / np.bincount(graph.labels)
        _unit_scales[graph] = np.exp(-mean_logs / 2)[graph.labels]
    return _unit_scales[graph]
