"""p(yᵢ | the rest of a draw), with the area's own effect integrated out.

Raw importance weights 1/p(yᵢ | ηᵢ) have infinite variance where a count is informative. So each
draw slides along the line on which the pseudo-data's posterior regresses all effects on ηᵢ. On
that line the other areas' likelihoods are matched in slope and mean curvature, which leaves a
normal "cavity" for ηᵢ, and yᵢ's true likelihood is integrated against it.
"""

import copy
import math
from collections.abc import Iterator

import numpy as np

from dmtoolkit.arrays import Floats
from dmtoolkit.priors import Prior
from dmtoolkit.priors.heavy_tails import ScaleMixture
from dmtoolkit.sampling.marginals import marginals
from dmtoolkit.sampling.quadrature import log_chances, log_sites, tilted_moments
from dmtoolkit.sampling.target import Target

LEAST_TAIL_WITH_PSI = 1e-7  # a rarer count may need a smaller ψ than the grid below has
_PSI_SCORES = np.arange(-6.5, 3.6, 0.625)  # ψ's normal scores, far into the outliers' side
_BLOCK = 500_000
_TAILS_EVERY = 4  # tails cost more than the count's own chance, and need fewer snapshots
_SNAPSHOTS_FOR_BIAS = 25


def has_psi_per_area(prior: Prior) -> bool:
    return isinstance(prior, ScaleMixture) and prior.per_area


def integrate_out(prior: Prior, target: Target, snapshots: Floats) -> tuple[Floats, Floats]:
    """Two arrays with the areas last.

    The first has ln p(yᵢ | the rest) for each snapshot, without the likelihood's constant. The
    second has, for some of them, the log chances of a smaller count, the same, and a larger one.
    """
    n, counts = target.structure.n, target.counts
    step, likelihoods, chances = max(_BLOCK // n, 1), [], []
    some = slice(None, None, _TAILS_EVERY)
    for first in range(0, len(snapshots), step):
        part = snapshots[first : first + step]
        eta = np.array(part[:, -n:])
        likelihood, chance = np.full(eta.shape, -np.inf), np.full((3, *eta[some].shape), -np.inf)
        with np.errstate(all="ignore"):
            for log_weight, mean, variance in _cavities(prior, target, part):
                own = tilted_moments(counts, mean, variance, eta)[0]
                three = log_chances(counts, mean[some], variance[some], eta[some])
                likelihood = np.logaddexp(likelihood, log_weight + own)
                chance = np.logaddexp(chance, log_weight + three)
        likelihoods.append(likelihood)
        chances.append(chance)
    return np.concatenate(likelihoods), np.concatenate(chances, axis=1)


def _cavities(
    prior: Prior, target: Target, snapshots: Floats
) -> Iterator[tuple[float, Floats, Floats]]:
    """The log weight, mean and variance of each normal in the cavity. Most priors have one.

    An outlier's own count is all that keeps its ψ small, so ψ is integrated out too.
    """
    found, weight = marginals(target, snapshots), target.counts.weight
    eta = snapshots[:, -target.structure.n :]
    variance = 1 / (1 / found.variance - weight)
    mean = variance * (found.mean / found.variance - found.slope - weight * eta)
    if not (isinstance(prior, ScaleMixture) and prior.per_area):
        yield 0.0, mean, variance
        return
    nu, psi = found.values[:, 2:3], found.values[:, 3:]
    shares = np.exp(-(_PSI_SCORES**2) / 2)
    for score, share in zip(_PSI_SCORES, shares / shares.sum(), strict=True):
        probability = np.array(math.erfc(-score / math.sqrt(2)) / 2)
        ratio = psi / np.maximum(prior._psi_quantile(probability, nu), 1e-8)
        shifted = found.regression + (mean - found.regression) * np.sqrt(ratio)
        yield math.log(share), shifted, variance * ratio


def bias(target: Target, snapshots: Floats, area: int, leading: int) -> float:
    """Roughly how wrong it is, for this area's ln CPO, to take the other likelihoods as normal.

    Leaving out a surprising count lets the other areas move far. This is what the second-order
    expansion of their log likelihoods misses over that move, in the snapshot numbered `leading`.
    """
    counts, others = target.counts, np.arange(target.structure.n) != area
    without = copy.copy(target)
    without.counts = counts.replace(weight=counts.weight * others, linear=counts.linear * others)
    before, after = (
        marginals(model, snapshots[[leading]], with_variance=False, newton=False).mean[0]
        for model in (target, without)
    )
    move = (after - before) * others
    eta = snapshots[:: max(len(snapshots) // _SNAPSHOTS_FOR_BIAS, 1), -len(move) :]
    (value, slope), (moved, _) = log_sites(counts, eta), log_sites(counts, eta + move)
    missed = moved - value - slope * move + counts.weight * move**2 / 2
    return abs(float(missed.sum(axis=1).mean()))
