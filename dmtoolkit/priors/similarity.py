"""Neighbours by likeness rather than by place."""

import math
import warnings
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from dmtoolkit.areas.ids import listing
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError, InputWarning
from dmtoolkit.priors.base import Areas, Prior, prior_class
from dmtoolkit.priors.convolution import SPATIAL_SIGMA, bym_terms
from dmtoolkit.priors.factors import as_factor, factor_values
from dmtoolkit.priors.fields import MarkovField
from dmtoolkit.priors.hyperpriors import flat
from dmtoolkit.priors.parameters import SIGMA_IID
from dmtoolkit.priors.structure import Structure

_WEIGHT_AT_MEAN_GAP = 0.01
_ROUNDING = 1e-15  # of the largest row sum


@prior_class
class Similarity(Prior):
    """BYM whose neighbours are areas that are alike, wherever they lie (Baptista and others).

    `factor` is a risk factor from a source other than the counts: a column, several columns, or
    the values. Areas i and j have weight exp(−gap/s), where s makes it 0.01 at the mean gap. With
    several factors the gap is the Mahalanobis distance. σ is flat by default. No map is needed.
    """

    factor: Any
    sigma: Any = SPATIAL_SIGMA.but(default=flat, start=1.0, slider=(0.01, 5.0)).field()
    sigma_iid: Any = SIGMA_IID.field()

    _needs_neighbours = False

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "factor", as_factor(self.factor, "Similarity"))

    def weights(self, areas: Areas) -> Floats:
        """The (n, n) weights. The diagonal holds the mean of each row's others, and cancels."""
        self._check_areas(areas)
        self._check_dense_size(areas)
        values = factor_values(self.factor, areas)
        values = (values - values.mean(axis=0)) / values.std(axis=0)
        whitened, spreads, _ = linalg.svd(values, full_matrices=False)
        if spreads[-1] < 1e-8 * spreads[0]:
            raise InputError("One of the factors is a combination of the others. Leave it out.")
        gaps = np.sqrt(sum((column[:, None] - column) ** 2 for column in whitened.T))
        mean_gap = gaps.sum() / (areas.n * (areas.n - 1))
        weights = np.exp(gaps * (math.log(_WEIGHT_AT_MEAN_GAP) / mean_gap))
        np.fill_diagonal(weights, 0)
        np.fill_diagonal(weights, weights.sum(axis=1) / (areas.n - 1))
        return weights

    def _laplacian(self, areas: Areas) -> sparse.csr_array:
        weights = self.weights(areas)
        np.fill_diagonal(weights, 0)
        totals = weights.sum(axis=1)
        if (lonely := np.flatnonzero(totals < _WEIGHT_AT_MEAN_GAP)).size:
            warnings.warn(
                f"No area is much like {listing([areas.ids[i] for i in lonely])} in the factor, so "
                "the prior hardly smooths there. A transformed factor, such as its ranks or its "
                "logarithm, may serve better.",
                InputWarning,
                stacklevel=2,
            )
        # Areas joined to the rest by nothing but rounding error are not joined.
        if weights[np.triu_indices(areas.n, 1)].min() < (noise := _ROUNDING * totals.max()):
            _, labels = connected_components(sparse.csr_array(weights > noise), directed=False)
            weights[labels[:, None] != labels] = 0
            totals = weights.sum(axis=1)
        return sparse.csr_array(np.diag(np.where(totals > 0, totals, 1)) - weights)

    def _field(self, areas: Areas) -> MarkovField:
        return MarkovField(self._laplacian(areas), self.sigma, self.sigma_iid)

    def _structure(self, areas: Areas) -> Structure:
        structure = MarkovField(self._laplacian(areas), 1.0).structure()
        structure.hook = bym_terms
        return structure
