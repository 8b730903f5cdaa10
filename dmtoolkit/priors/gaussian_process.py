"""A prior by distance between area centres."""

import math
from typing import Any

import numpy as np

from dmtoolkit.arrays import Floats
from dmtoolkit.compiled import hook
from dmtoolkit.errors import InputError
from dmtoolkit.linalg import lapack
from dmtoolkit.linalg.cholesky import fill
from dmtoolkit.priors import hyperpriors
from dmtoolkit.priors.base import Areas, Prior, graph_of, prior_class
from dmtoolkit.priors.fields import DenseField
from dmtoolkit.priors.parameters import SIGMA, Parameter
from dmtoolkit.priors.structure import Inputs, Structure, Terms

_LENGTH = Parameter("ℓ", "range", 5.0, (0.1, 50.0), default=hyperpriors.uniform())
_NUGGET = 1e-10  # lets two areas share a centre
_FAR = 40.0  # ranges apart at which the correlation is below rounding


@prior_class
class GaussianProcess(Prior):
    """Covariance σ²·exp(−distance/length) between area centres.

    Distances are in kilometres where the map has a CRS, and otherwise in the coordinates' units.
    By default, length is uniform between 0 and the largest distance.
    """

    sigma: Any = SIGMA.field()
    length: Any = _LENGTH.field()

    _needs_neighbours = False

    def parameters(self, areas: Areas | None = None) -> dict[str, Parameter]:
        declared = super().parameters()
        if areas is not None:
            largest = float(self._distances(areas).max())
            low, start, high = (float(f"{largest * share:.2g}") for share in (0.005, 0.15, 1))
            default = hyperpriors.uniform(largest)
            declared["length"] = _LENGTH.but(start=start, slider=(low, high), default=default)
        return declared

    def _distances(self, areas: Areas) -> Floats:
        self._check_dense_size(areas)
        distances = graph_of(areas).distances()
        if not distances.any():
            raise InputError("GaussianProcess needs areas at two or more places. Check the coords.")
        return distances

    def _field(self, areas: Areas) -> DenseField:
        correlation = np.exp(-self._distances(areas) / self.length)
        return DenseField.from_covariance(self.sigma**2 * correlation)

    def _structure(self, areas: Areas) -> Structure:
        distances = self._distances(areas)
        return Structure(_terms, areas.n, ridge=1.0, mixing=np.eye(areas.n), matrix=distances)


@hook
def _terms(inputs: Inputs, terms: Terms) -> float:
    sigma, length, n = terms.values[0], terms.values[1], len(terms.noise)
    fill(terms.loading[0], sigma)
    for i in range(n):
        for j in range(i):
            ranges = inputs.matrix[i, j] / length
            terms.mixing[i * n + j] = math.exp(-ranges) if ranges < _FAR else 0.0
        terms.mixing[i * n + i] = 1 + _NUGGET
    # The lower triangle by rows is LAPACK's upper triangle.
    return 0.0 if lapack.cholesky(lapack.UPPER, n, terms.mixing) else -math.inf
