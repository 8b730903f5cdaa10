"""Which risks are reported by their posterior mean, and which by their median.

A count holds down the upper tail of its area's risk, and a probability ends at 1, so these always
have a mean. The relative risk of an area without a count is log-normal given the prior's scale σ.
Its mean is then the average of exp(cσ²/2) over σ, for some constant c. The counts make a large σ
less likely only by a power of σ, so the hyperprior's tail decides whether that average is finite.
"""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from dmtoolkit.areas import AreaData
from dmtoolkit.arrays import Floats, Mask
from dmtoolkit.priors.base import Prior
from dmtoolkit.sampling.density_tables import Density
from dmtoolkit.sampling.structure import Scalar

Mean = Literal["exists", "doubtful", "none"]

_MOST_SPREAD = 5.0  # sd over mean: beyond this, the few largest draws make the mean
_MOST_SKEW = 1.25  # mean over median, for a mean that is in doubt
_MOST_LOG_SD = 1.5  # the mean of 400 draws of such a log-normal has an error of 15%
_FAR_OUT = np.array([1e4, 2e4])


def mean_without_a_count(prior: Prior, scalars: Sequence[Scalar], intrinsic: bool) -> Mean:
    """Whether this prior leaves a mean to the relative risk of an area that has no count."""
    scales = [scalar.setting for scalar in scalars if scalar.is_scale]
    unbounded = [it for it in scales if not isinstance(it, float) and math.isinf(it.upper)]
    if prior.has_heavy_tails or not all(map(_has_normal_tail, unbounded)):
        return "none"
    # A proper field's variance also grows without limit as it nears an intrinsic one.
    declared = prior.parameters()
    shape_is_open = any(not declared[name].is_scale for name in prior.unfixed())
    nears_intrinsic = shape_is_open and prior.level_can_drift and not intrinsic
    return "doubtful" if unbounded or nears_intrinsic else "exists"


def _has_normal_tail(hyperprior: Density) -> bool:
    """Far out, doubling σ multiplies a normal log density by 4, and an exponential one by 2."""
    with np.errstate(all="ignore"):
        near, far = hyperprior.logpdf(_FAR_OUT)
    return bool(near < 0 and far <= 3.9 * near)


def unrestrained(data: AreaData, prior_only: bool) -> Mask:
    """The areas whose risk has neither a count nor a ceiling to hold it down."""
    return (prior_only | ~data.in_likelihood) & (data.family == "poisson")


def needs_median(draws: Floats, exposed: Mask, mean: Mean) -> Mask:
    """The quantities of (chains, draws, quantities) whose mean is infinite or can't be estimated.

    `mean` is what theory says of the `exposed` quantities; the others have a mean.
    """
    with np.errstate(all="ignore"):
        by_median = _rests_on_few_draws(draws)
        for quantity in np.flatnonzero(exposed & ~by_median):
            by_median[quantity] = _is_too_skewed(draws[..., quantity], mean)
    return by_median


def _rests_on_few_draws(draws: Floats) -> Mask:
    """A mean that is far below 1 however the draws fall is steady enough, as is a probability's."""
    mean = draws.mean(axis=(0, 1))
    variance = np.einsum("cdq,cdq->q", draws, draws) / draws[..., 0].size - mean**2
    return ~np.isfinite(variance) | (np.sqrt(variance) > np.maximum(_MOST_SPREAD * mean, 1))


def _is_too_skewed(draws: Floats, mean: Mean) -> bool:
    if mean == "doubtful":  # so the estimate can't jump by more than this from seed to seed
        return bool(draws.mean() > _MOST_SKEW * np.median(draws))
    return mean == "none" or bool(np.log(draws).std() > _MOST_LOG_SD)
