"""p(yᵢ | the rest of a draw), with the area's own effect integrated out.

Raw importance weights 1/p(yᵢ | ηᵢ) have infinite variance where a count is informative. So each
draw slides along the line on which the pseudo-data's posterior regresses all effects on ηᵢ. On
that line the other areas' likelihoods are matched in slope and mean curvature, which leaves a
normal "cavity" for ηᵢ, and yᵢ's true likelihood is integrated against it.
"""

import math

import numpy as np

from dmtoolkit.arrays import Floats
from dmtoolkit.compiled import kernel
from dmtoolkit.linalg.elementary import sqrt
from dmtoolkit.priors import Prior
from dmtoolkit.priors.heavy_tails import ScaleMixture
from dmtoolkit.sampling.likelihood import Counts, count_of, site
from dmtoolkit.sampling.marginals import Marginals, marginals
from dmtoolkit.sampling.target import Target

_BLOCK = 500_000
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
_LOG_WEIGHTS = np.log(_WEIGHTS / math.sqrt(2 * math.pi)) + _NODES**2 / 2
_PSI_SCORES = np.arange(-6.5, 3.6, 0.625)  # ψ's normal scores, far into the outliers' side


def integrated_log_likelihood(prior: Prior, target: Target, snapshots: Floats) -> Floats:
    """(snapshots, n), without the likelihood's constant."""
    n, counts = target.structure.n, target.counts
    out, step = np.zeros((len(snapshots), n)), max(_BLOCK // n, 1)
    for first in range(0, len(snapshots), step):
        part = snapshots[first : first + step]
        found, eta = marginals(target, part), np.ascontiguousarray(part[:, -n:])
        with np.errstate(all="ignore"):
            variance = 1 / (1 / found.variance - counts.weight)
            mean = variance * (found.mean / found.variance - found.slope - counts.weight * eta)
        if isinstance(prior, ScaleMixture) and prior.per_area:
            out[first : first + step] = _over_psi(prior, counts, found, mean, variance, eta)
        else:
            _integrate(counts, mean, variance, eta, _NODES, _LOG_WEIGHTS, out[first : first + step])
    return out


def _over_psi(
    prior: ScaleMixture,
    counts: Counts,
    found: Marginals,
    mean: Floats,
    variance: Floats,
    eta: Floats,
) -> Floats:
    """An outlier's own count is all that keeps its ψ small, so ψ is integrated out too."""
    nu, psi = found.values[:, 2:3], found.values[:, 3:]
    weights = np.exp(-(_PSI_SCORES**2) / 2)
    total, part = np.full(eta.shape, -np.inf), np.zeros(eta.shape)
    for score, weight in zip(_PSI_SCORES, weights / weights.sum(), strict=True):
        probability = np.array(math.erfc(-score / math.sqrt(2)) / 2)
        ratio = psi / np.maximum(prior._psi_quantile(probability, nu), 1e-8)
        shifted = found.regression + (mean - found.regression) * np.sqrt(ratio)
        _integrate(counts, shifted, variance * ratio, eta, _NODES, _LOG_WEIGHTS, part)
        total = np.logaddexp(total, part + math.log(weight))
    return total


@kernel
def _integrate(
    counts: Counts,
    means: Floats,
    variances: Floats,
    starts: Floats,
    nodes: Floats,
    log_weights: Floats,
    out: Floats,
) -> None:
    """Gauss–Hermite quadrature about each integrand's mode."""
    for row in range(len(out)):
        for i in range(out.shape[1]):
            count, size = count_of(counts, i), counts.exposure[i]
            mean, precision, mode = means[row, i], 1 / variances[row, i], starts[row, i]
            peak, sd = 0.0, 1.0
            for _ in range(50):
                peak, slope, curvature = site(count, mode)
                peak -= 0.5 * precision * (mode - mean) * (mode - mean)
                sd = 1 / sqrt(curvature + precision)
                step = (slope - precision * (mode - mean)) * sd * sd
                if not abs(step) > 0.1 * sd:
                    break
                mode += min(max(step, -1.0), 1.0)
            total = 0.0
            for k in range(len(nodes)):
                eta = mode + sd * nodes[k]
                value = site(count, eta)[0] - peak + log_weights[k]
                total += math.exp(value - 0.5 * precision * (eta - mean) * (eta - mean))
            out[row, i] = peak + math.log(total * sd * sqrt(precision)) if size > 0 else 0.0
