"""What a prior tells the sampler.

Given its parameters, every prior is Gaussian, of one form:

    b = Σ_layers loading ∘ x + noise ∘ v,    v ~ N(0, I),
    −2 ln p(x) = Σ_edges weight·(x_i − x_j)² + Σ ridge·x_i² − pull·(Σx)² + constant.

Most priors have one layer x, IID has none, and Lawson–Clark has two. A prior that is easier to
state by its covariance has white x, and passes it through a dense `mixing` matrix first.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from dmtoolkit.areas import Graph
from dmtoolkit.areas.lookup import edges_of
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.compiled import inner
from dmtoolkit.numerics.pattern import unsigned
from dmtoolkit.numerics.records import Record
from dmtoolkit.sampling.density_tables import Tables, look_up

JITTER = 1 + 1e-11  # times the diagonal: keeps an intrinsic precision's last pivot above rounding


class Terms(Record):
    """The numbers that vary. The sampler sets the first two, and a prior's hook the rest."""

    theta: Floats  # unbounded coordinates: those with hyperpriors, then the prior's own
    local: Floats  # coordinates that belong to single areas or edges
    values: Floats  # the scalar parameters in declared order, then all that is `reported`
    weight: Floats  # for each class of edge
    ridge: Floats  # (layers, n)
    loading: Floats  # (layers, n)
    noise: Floats  # (n,)
    mixing: Floats  # n × n by rows, flat; or empty
    pull: Floats  # (1,)


class Links(Record):
    """The map, for priors that work on it area by area."""

    start: Integers  # each area's stretch of the next two
    area: Integers
    edge: Integers  # numbered as by `edges_of`
    peers: Integers  # rows: all areas by component; where each one's component starts; its size


class Inputs(Record):
    """The numbers that don't vary."""

    tables: Tables
    shear: bool  # whether σ's hyperprior is wide enough to gain from `shear_sigma`
    per_area: Floats  # (k, n)
    matrix: Floats
    options: Floats
    links: Links


def _no_matrix() -> Floats:
    return np.zeros((0, 0))


def _nothing() -> Floats:
    return np.zeros(0)


@dataclass
class Structure:
    """A prior on one map. Terms that the hook never sets keep the values given here."""

    hook: Callable[[Inputs, Terms], float]  # sets the terms; returns its own log density, if any
    n: int
    layers: int = 1
    edges: Integers = field(default_factory=lambda: np.zeros((2, 0), int))  # layer·n + area
    edge_class: Integers | None = None  # by default all edges are of one class
    weight: Floats = field(default_factory=lambda: np.ones(1))
    ridge: Floats | float = 0.0
    loading: Floats | float = 1.0
    noise: Floats | float | None = None  # None where there is never an independent part
    mixing: Floats = field(default_factory=_no_matrix)
    groups: Integers | None = None  # areas whose x sum to zero together; −1 for none
    pull: float | None = None  # None where there is never a pull
    determinant_varies: bool = False
    per_area: Floats = field(default_factory=_no_matrix)
    matrix: Floats = field(default_factory=_no_matrix)
    options: Floats = field(default_factory=_nothing)
    theta: Floats = field(default_factory=_nothing)  # starts of the prior's own coordinates
    local: Floats = field(default_factory=_nothing)
    # What the hook works out for the user, by name: its shape, or None for one number per area.
    reported: dict[str, tuple[int, ...] | None] = field(default_factory=dict)
    described: dict[str, str] = field(default_factory=dict)  # the hyperpriors that the hook holds
    graph: Graph | None = None  # only where the hook or the move needs `Links`
    move: str | None = None  # an extra move of dmtoolkit.sampling.moves

    def size_of(self, shape: tuple[int, ...] | None) -> int:
        return self.n if shape is None else math.prod(shape)

    @property
    def is_intrinsic(self) -> bool:
        return self.groups is not None and bool((self.groups >= 0).any())


def links_of(graph: Graph | None) -> Links:
    if graph is None:
        return Links(*(unsigned([]),) * 3, unsigned([[]]))
    (first, second), _ = edges_of(graph.adjacency)
    order = np.argsort(np.r_[first, second], kind="stable")
    sizes = np.bincount(graph.labels)
    starts = np.cumsum(sizes) - sizes
    peers = np.argsort(graph.labels, kind="stable"), starts[graph.labels], sizes[graph.labels]
    ends = np.r_[second, first][order], order % max(len(first), 1)
    return Links(*map(unsigned, (graph.adjacency.indptr, *ends, peers)))


@inner
def log_normal_cdf(x: float) -> float:
    """Coordinates that are standard normal under the prior become uniform through this."""
    tail = 0.5 * math.erfc(abs(x) / math.sqrt(2))
    return math.log1p(-tail) if x > 0 else math.log(tail)


@inner
def shear_sigma(inputs: Inputs, terms: Terms, factor: float) -> float:
    """Read θ's first coordinate as that of σ/factor; return the change in log density.

    Where the data see only that ratio, this straightens a ridge of the posterior. The Jacobian
    of a shear is 1.
    """
    if not inputs.shear:
        return 0.0
    before = look_up(inputs.tables, 0, terms.theta[0], terms.values)
    return look_up(inputs.tables, 0, terms.theta[0] + math.log(factor), terms.values) - before
