"""The simultaneous autoregression."""

import numpy as np
from scipy import sparse

from dmtoolkit.areas import Graph
from dmtoolkit.areas.lookup import Areas, edges_of, graph_of
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.compiled import hook
from dmtoolkit.numerics.records import Record
from dmtoolkit.numerics.vectors import fill
from dmtoolkit.priors.base import Prior, prior_class
from dmtoolkit.priors.common.blend import NEARLY_ZERO, series_for, sum_series
from dmtoolkit.priors.common.description import EFFECT, Description
from dmtoolkit.priors.common.fields import MarkovField
from dmtoolkit.priors.common.parameters import SIGMA, Setting, proportion, value_of
from dmtoolkit.sampling.density_tables import Coordinate
from dmtoolkit.sampling.structure import Structure
from dmtoolkit.sampling.terms import Precision, Term, TermState

_SHOCKS = SIGMA.but(
    meaning="scale of the shocks",
    help="How large each area's own shock is. The effects vary more, since shocks are passed on.",
)
_RHO = proportion("ρ", "spatial dependence", 0.7).but(
    slider=(-0.9, 0.99),
    lower=-1.0,
    closed="neither",
    refusal_hint="At 1 the shocks would add up without end.",
    help="How much of its neighbours' mean effect each area takes on. It is not a correlation.",
)


@prior_class
class SAR(Prior):
    r"""The simultaneous autoregressive (SAR) prior.

    It assumes that each area's random effect is a share of the mean of its neighbours' effects,
    plus a shock of its own. That holds for all the areas at once, which is what "simultaneous"
    means:

    .. math::

        b_i = \frac{\rho}{d_i} \sum_{j \sim i} b_j + \sigma z_i, \quad \text{or} \quad
        b = \sigma (I - \rho W)^{-1} z

    The sum runs over the :math:`d_i` neighbours of area i, and the :math:`z_i` are independent and
    standard normal. W is the adjacency matrix with each row divided by its sum. An island gets an
    independent effect of variance σ².

    The formula looks like that of `ProperCAR`, but it is another model. A shock reaches the
    neighbours and comes back, so it is not independent of their effects. The precision matrix,
    :math:`(I - \rho W)^\top (I - \rho W) / \sigma^2`, ties together areas that are up to two steps
    apart. At the same ρ, a SAR prior is the smoother of the two.

    Give a parameter a number to fix it, or a distribution (or nothing) to have it estimated.
    `Prior` describes the methods that all priors share.

    Parameters
    ----------
    sigma : float or distribution, optional
        σ, the standard deviation of the shocks. Its default hyperprior is half-normal with scale 1.
    rho : float or distribution, optional
        ρ, the share of the neighbours' mean that an area takes on, above −1 and below 1. It is not
        a correlation. Its default hyperprior is uniform from 0 to 1.

    References
    ----------
    Whittle, P. (1954). On stationary processes in the plane. Biometrika 41, 434–449.
    https://doi.org/10.1093/biomet/41.3-4.434

    Wall, M. M. (2004). A close look at the spatial structure implied by the CAR and SAR models.
    Journal of Statistical Planning and Inference 121, 311–324.
    https://doi.org/10.1016/S0378-3758%2803%2900111-3

    Examples
    --------
    Two neighbours in the middle of a grid, whose correlation under `ProperCAR` would be 0.35:

    >>> import dmtoolkit as dm
    >>> correlation = dm.SAR(sigma=1, rho=0.9).correlation(dm.Graph.grid(9, 9))
    >>> print(correlation[40, 41].round(2))
    0.71
    """

    sigma: Setting = _SHOCKS.field()
    rho: Setting = _RHO.field()

    def description(self) -> Description:
        return Description(
            "Simultaneous autoregressive prior",
            "Each area's effect is a share of its neighbours' mean, plus a shock of its own. So a "
            "shock spreads to the neighbours, and from them to theirs, weakening at every step.",
            (r"b_i = $rho \times \frac{\sum_{j \sim i} b_j}{d_i} + $sigma \times z_i",),
            f"{EFFECT} The sum is over the area's d_i neighbours, and the shocks z_i are "
            "independent and standard normal. The equation holds for all the areas at once.",
        )

    def in_numbers(self, areas: Areas) -> str:
        total = float(f"{1 / (1 - value_of(self.rho)):.3g}")
        return f"A shock of 1 in every area would add up to an effect of {total:g} in each."

    def field(self, areas: Areas) -> MarkovField:
        whitening = sparse.eye_array(areas.n) - value_of(self.rho) * _averaging(graph_of(areas))
        return MarkovField(whitening.T @ whitening, value_of(self.sigma))

    def draw(self, areas: Areas, size: int, rng: np.random.Generator) -> Floats:
        return self.replace(rho=self.rho or NEARLY_ZERO).field(areas).sample(size, rng)

    def structure(self, areas: Areas) -> Structure:
        """The precision is I − ρ(W + Wᵀ) + ρ²WᵀW, so each of its numbers is a quadratic in ρ."""
        graph, rho = graph_of(areas), _RHO.scalar("rho", self.rho)
        averaging = _averaging(graph)
        once, twice = averaging + averaging.T, averaging.T @ averaging
        edges, _ = edges_of(once + twice)
        constants = {
            "edge_once": _entries(once, edges),
            "edge_twice": _entries(twice, edges),
            "ridge_once": once.sum(axis=1),
            "ridge_twice": twice.sum(axis=1),
            "series": series_for(graph, rho, by_degree=True),
        }
        precision = Precision(graph.n, edges, np.ones(edges.shape[1]), determinant="in hook")
        return Structure([Term("spatial", precision)], _set_terms, _State, constants)


def _averaging(graph: Graph) -> sparse.csr_array:
    """W, which gives each area the mean of its neighbours, and an island 0."""
    return sparse.diags_array(1 / np.maximum(graph.degrees, 1)) @ graph.adjacency


def _entries(matrix: sparse.csr_array, edges: Integers) -> Floats:
    return sparse.csr_array(matrix)[edges[0], edges[1]] if edges.size else np.zeros(0)


class _State(Record):
    sigma: float
    rho: float
    rho_coordinate: Coordinate
    edge_once: Floats
    edge_twice: Floats
    ridge_once: Floats
    ridge_twice: Floats
    series: Floats
    spatial: TermState


@hook
def _set_terms(state: _State) -> float:
    term, rho = state.spatial, state.rho
    fill(term.loading, state.sigma)
    for edge in range(len(state.edge_once)):
        term.weight[edge] = rho * (state.edge_once[edge] - rho * state.edge_twice[edge])
    for area in range(len(term.ridge)):
        term.ridge[area] = 1 - rho * (state.ridge_once[area] - rho * state.ridge_twice[area])
    # But for a constant, this precision's determinant is the square of the proper CAR's.
    return 2 * sum_series(state.series, state.rho_coordinate.position)
