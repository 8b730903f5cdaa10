"""Bridge sampling along a ladder of posteriors that differ only in one area's likelihood.

Call f the density of that area's η given the other areas' counts. A rung of the ladder holds draws
from f(η)·L(η)/Z for some likelihood L. Two rungs that overlap give the ratio of their Zs (Bennett,
1976). On the first rung L is 1, and so is Z; on the rung with the real count, Z is its CPO.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dmtoolkit.arrays import Floats
from dmtoolkit.results.diagnostics import effective_size
from dmtoolkit.sampling.counts.likelihood import from_each
from dmtoolkit.sampling.counts.quadrature import log_sites
from dmtoolkit.sampling.counts.range_sums import Count

_LARGEST_LOG = 1e12  # a heavy tail can reach an η at which a likelihood underflows


class Rung(NamedTuple):
    given: Count  # the count, real or made up, that the area was given
    eta: Floats  # (chains, draws)

    def log_likelihood(self, eta: Floats) -> Floats:
        return np.maximum(self._site(eta)[0], -_LARGEST_LOG)

    def pull(self) -> float:
        """The likelihood's mean slope, which balances that of ln f."""
        return float(self._site(self.eta)[1].mean())

    def centre_and_spread(self) -> tuple[float, float]:
        """By quantiles, since f may have no variance."""
        low, centre, high = np.quantile(self.eta, [0.16, 0.5, 0.84])
        return float(centre), max(float(high - low) / 2, 1e-9)

    def _site(self, eta: Floats) -> Floats:
        return log_sites(from_each([self.given]), eta[..., None])[..., 0]


class Link(NamedTuple):
    """What two neighbouring rungs say of each other."""

    log_ratio: float  # of the second's Z to the first's
    overlap: float  # from 0 to 1
    influence: Floats  # (2, chains, draws): the error in `log_ratio` is the sum of their means


def link(first: Rung, second: Rung) -> Link:
    """Find the ratio at which as many of each rung's draws seem to belong to the other rung."""
    from scipy import optimize, special

    eta = np.array([first.eta, second.eta])
    gain = second.log_likelihood(eta) - first.log_likelihood(eta)

    def log_strays(log_ratio: float) -> Floats:
        return special.log_expit([gain[0] - log_ratio, log_ratio - gain[1]])

    def imbalance(log_ratio: float) -> float:
        up, down = special.logsumexp(log_strays(log_ratio), axis=(1, 2))
        return float(up - down)

    log_ratio = optimize.brentq(imbalance, gain.min() - 1, gain.max() + 1, xtol=1e-6, maxiter=500)
    strays = np.exp(log_strays(log_ratio))
    overlap = max(4 * float(np.mean(strays * (1 - strays))), 1e-100)
    return Link(log_ratio, overlap, 2 * np.array([strays[0], -strays[1]]) / overlap)


def error_of_sum(links: Sequence[Link]) -> float:
    """The Monte Carlo error of the summed log ratios. Each inner rung serves in two of them."""
    if min(one.overlap * one.influence[0].size for one in links) < 10:
        return math.inf  # with a handful of draws in common, the ratio could be anything
    influence = np.zeros((*links[0].influence[0].shape, len(links) + 1))
    for k, one in enumerate(links):
        influence[..., k] += one.influence[0]
        influence[..., k + 1] += one.influence[1]
    size = np.fmin(effective_size(influence), influence[..., 0].size)
    return math.sqrt(np.sum(influence.var(axis=(0, 1)) / size))


def pool(rungs: Sequence[Rung], links: Sequence[Link]) -> tuple[Floats, Floats]:
    """All the rungs' draws, and the log weights that make them a sample from f."""
    eta = np.concatenate([rung.eta.ravel() for rung in rungs])
    log_z = np.cumsum([0.0, *(one.log_ratio for one in links)])
    shares = [rung.log_likelihood(eta) - z for rung, z in zip(rungs, log_z, strict=True)]
    log_weights = -np.logaddexp.reduce(shares, axis=0)
    return eta, log_weights - np.logaddexp.reduce(log_weights)
