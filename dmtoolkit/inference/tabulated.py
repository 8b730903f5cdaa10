"""Each area's posterior of η under expectation propagation, as a table of its density."""

import numpy as np

from dmtoolkit.arrays import Floats
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.counts.quadrature import log_sites
from dmtoolkit.sampling.pseudo_data.propagation import Tilted

_EVEN = np.linspace(-2.3, 2.3, 49)[:, None]
_SCORES = 2 * np.sinh(_EVEN)  # out to ten standard deviations, and closest in the middle
_LEAST_LOG = -600.0


class Tabulated:
    """The log density is taken as straight between the points of `eta`: (points, areas)."""

    def __init__(self, counts: Counts, tilted: Tilted) -> None:
        self.eta = tilted.mean + np.sqrt(tilted.variance) * _SCORES
        logs = log_sites(counts, self.eta)[0]
        logs -= (self.eta - tilted.cavity_mean) ** 2 / (2 * tilted.cavity_variance)
        logs = np.maximum(logs - logs.max(axis=0), _LEAST_LOG)
        density = np.exp(logs)
        self._weights = density * np.cosh(_EVEN)
        self._weights /= self._weights.sum(axis=0)
        self._rise = np.diff(logs, axis=0)
        self._rise[self._rise == 0] = 1e-12
        mass = np.diff(_SCORES, axis=0) * density[:-1] * np.expm1(self._rise) / self._rise
        self._mass = mass / mass.sum(axis=0)  # between each two points
        self._up_to = self._mass.cumsum(axis=0)
        self._areas = np.arange(logs.shape[1])

    def mean(self, values: Floats) -> Floats:
        """The posterior mean of a function with these values at `eta`."""
        return np.sum(self._weights * values, axis=0)

    def quantile(self, probability: float) -> Floats:
        place = np.sum(self._up_to[:-1] < probability, axis=0), self._areas
        share = np.clip(1 - (self._up_to[place] - probability) / self._mass[place], 0, 1 - 1e-16)
        along = np.log1p(share * np.expm1(self._rise[place])) / self._rise[place]
        return self.eta[place] + along * (self.eta[1:][place] - self.eta[place])

    def chance_above(self, edge: float) -> Floats:
        place = np.sum(self.eta[1:-1] < edge, axis=0), self._areas
        along = np.clip((edge - self.eta[place]) / (self.eta[1:][place] - self.eta[place]), 0, 1)
        share = np.expm1(along * self._rise[place]) / np.expm1(self._rise[place])
        return np.clip(1 - self._up_to[place] + (1 - share) * self._mass[place], 0, 1)
