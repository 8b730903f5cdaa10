"""A prior by distance between area centres."""

import math

import numpy as np

from dmtoolkit.areas.lookup import Areas, graph_of
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.numerics import lapack
from dmtoolkit.numerics.compiled import hook
from dmtoolkit.numerics.elementary import exp
from dmtoolkit.numerics.records import Record
from dmtoolkit.numerics.vectors import fill
from dmtoolkit.priors.base import Prior, prior_class
from dmtoolkit.priors.common import hyperpriors
from dmtoolkit.priors.common.coordinates import shear
from dmtoolkit.priors.common.description import (
    EFFECT,
    Description,
)
from dmtoolkit.priors.common.fields import DenseField
from dmtoolkit.priors.common.parameters import (
    SIGMA,
    Parameter,
    Setting,
    value_of,
)
from dmtoolkit.sampling.density_tables import Coordinate
from dmtoolkit.sampling.structure import Structure
from dmtoolkit.sampling.terms import (
    Term,
    TermState,
    white_noise,
)

_LENGTH = Parameter(
    "ℓ",
    "range",
    5.0,
    (0.1, 50.0),
    default=hyperpriors.uniform(),
    help="The distance at which the correlation has fallen to 0.37. On a real map it is in "
    "kilometres, or in the units of the coordinates if they are unknown.",
)
_NUGGET = 1e-10  # lets two areas share a centre
_SPACING = 3.0  # times the usual distance to the nearest centre: what the counts can resolve
_FAR = 40.0  # ranges apart at which the correlation is below rounding


@prior_class
class GaussianProcess(Prior):
    r"""The Gaussian process prior, in which correlation falls exponentially with distance.

    It assumes that two areas are alike if their centres are near each other, whether or not they
    share a border. The random effects are jointly normal with mean 0, and

    .. math:: \text{Cov}(b_i, b_j) = \sigma^2 \exp(-\delta_{ij} / \ell)

    where :math:`\delta_{ij}` is the distance between the two centres. It needs a map or
    coordinates, and is limited to 3,000 areas.

    Give a parameter a number to fix it, or a distribution (or nothing) to have it estimated.
    `Prior` describes the methods that all priors share.

    Parameters
    ----------
    sigma : float or distribution, optional
        σ, the standard deviation of every area's effect. Its default hyperprior is half-normal
        with scale 1.
    length : float or distribution, optional
        ℓ, the range: the distance at which the correlation has fallen to 0.37. At three times
        that distance it is 0.05. It is in kilometres if the map has a coordinate reference system
        or is in degrees, and otherwise in the coordinates' own units. Its default hyperprior is
        uniform from 0 to the largest distance on the map.

    References
    ----------
    Best, N., Richardson, S. and Thomson, A. (2005). A comparison of Bayesian spatial models for
    disease mapping. Statistical Methods in Medical Research 14, 35–59.
    https://doi.org/10.1191/0962280205sm388oa

    Examples
    --------
    The areas of a line are one unit apart.

    >>> import dmtoolkit as dm
    >>> prior = dm.GaussianProcess(sigma=1, length=2)
    >>> prior.correlation(dm.Graph.line(5), area="0").round(2)
    array([1.  , 0.61, 0.37, 0.22, 0.14])
    """

    sigma: Setting = SIGMA.field()
    length: Setting = _LENGTH.field()

    @property
    def needs_neighbours(self) -> bool:
        return False

    def parameters(self, areas: Areas | None = None) -> dict[str, Parameter]:
        declared = super().parameters()
        if areas is not None:
            largest = float(self._distances(areas).max())
            low, start, high = (float(f"{largest * share:.2g}") for share in (0.005, 0.15, 1))
            default = hyperpriors.uniform(largest)
            declared["length"] = _LENGTH.but(start=start, slider=(low, high), default=default)
        return declared

    def description(self) -> Description:
        return Description(
            "Gaussian process prior",
            "Two areas are alike if their centres are near each other, whether or not they share a "
            "border. Their correlation falls by the same factor with each unit of distance.",
            (r"\text{Cov}(b_i, b_j) = $sigma^2 \exp(-\delta_{ij} / $length)",),
            f"{EFFECT} The effects are jointly normal with mean 0, and δ_ij is the distance "
            "between the centres of areas i and j.",
        )

    def in_numbers(self, areas: Areas) -> str:
        halving = float(f"{value_of(self.length) * math.log(2):.3g}")
        return f"The correlation halves each time the distance grows by {halving:,g}."

    def _distances(self, areas: Areas) -> Floats:
        self.check_dense_size(areas)
        distances = graph_of(areas).distances()
        if not distances.any():
            raise InputError("GaussianProcess needs areas at two or more places. Check the coords.")
        return distances

    def field(self, areas: Areas) -> DenseField:
        correlation = np.exp(-self._distances(areas) / value_of(self.length))
        return DenseField.from_covariance(value_of(self.sigma) ** 2 * correlation)

    def structure(self, areas: Areas) -> Structure:
        """White noise, mixed by the Cholesky factor of the correlation matrix."""
        distances = self._distances(areas)
        term = Term("spatial", white_noise(areas.n), mixing=np.eye(areas.n), is_triangular=True)
        nearest = np.min(distances, axis=1, where=distances > 0, initial=distances.max())
        spacing = _SPACING * float(np.median(nearest))
        return Structure([term], _set_terms, _State, {"distances": distances, "spacing": spacing})


class _State(Record):
    sigma: float
    sigma_coordinate: Coordinate
    length: float
    distances: Floats
    spacing: float
    spatial: TermState


@hook
def _set_terms(state: _State) -> float:
    # The counts tell mostly of how much nearby areas differ, which a larger σ and a longer range
    # can leave the same. So θ holds the size of that difference in place of σ.
    uncorrelated = -math.expm1(-state.spacing / state.length)
    log_density = shear(state.sigma_coordinate, 1 / math.sqrt(uncorrelated))

    fill(state.spatial.loading, state.sigma)
    # Write each column of the correlation matrix from its diagonal down, and factor it in place.
    columns, per_range = state.spatial.mixing, 1 / state.length
    for j in range(len(columns)):
        column, distances = columns[j, j:], state.distances[j, j:]
        for i in range(len(column)):
            ranges = distances[i] * per_range
            column[i] = exp(-min(ranges, _FAR)) * (ranges < _FAR)
        column[0] = 1 + _NUGGET
    is_positive_definite = lapack.cholesky(lapack.LOWER, len(columns), columns)
    return log_density if is_positive_definite else -math.inf
