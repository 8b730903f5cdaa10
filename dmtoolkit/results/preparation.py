"""From a user's data and options to the sampler's target, refusing what has no posterior."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dmtoolkit.areas import AreaData
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.priors.base import Prior, Scalar
from dmtoolkit.priors.hyperpriors import Hyperprior, describe, flat
from dmtoolkit.sampling.likelihood import Counts
from dmtoolkit.sampling.model import Regression

_BETA_SDS = 10.0  # a default coefficient's sd, times its covariate's
_COUNTS_FOR_FLAT = 5


def check_types(data: AreaData, prior: Prior) -> None:
    if not isinstance(data, AreaData):
        raise InputError(
            "The data must be a dm.AreaData, from dm.read or dm.datasets.load for instance; "
            f"got {type(data).__name__}."
        )
    if not isinstance(prior, Prior):
        raise InputError(
            f"The prior must be one such as dm.BYM2(), brackets and all; got {prior!r}."
        )
    prior._check_areas(data)


def as_columns(covariates: str | Sequence[str] | None) -> tuple[str, ...]:
    if covariates is None:
        return ()
    return (covariates,) if isinstance(covariates, str) else tuple(covariates)


def regression_of(
    data: AreaData, covariates: str | Sequence[str] | None, intercept: Any = None, beta: Any = None
) -> tuple[Regression, tuple[str, ...]]:
    """The design with its coefficients' priors, and the covariates' names."""
    columns, names = data.design(as_columns(covariates))
    first = _normal("intercept", flat if intercept is None else intercept, 1)
    if beta is None:
        rest = np.array([np.zeros(len(names)), (columns.std(axis=0) / _BETA_SDS) ** 2])
    elif isinstance(beta, Sequence) and len(beta) == len(names) > 0:
        rest = np.hstack([_normal("beta", one, 1) for one in beta])
    else:
        rest = _normal("beta", beta, len(names))
    mean, precision = np.hstack([first, rest])
    return Regression(np.vstack([np.ones(data.n), columns.T]), mean, precision), tuple(names)


def _normal(name: str, distribution: Any, size: int) -> Floats:
    """Rows of means and precisions."""
    if isinstance(distribution, Hyperprior) and distribution == flat:
        return np.zeros((2, size))
    family = getattr(getattr(distribution, "dist", None), "name", type(distribution).__name__)
    if family in ("norm", "Normal", "StandardNormal"):
        variance = distribution.var() if family == "norm" else distribution.variance()
        numbers = np.array(np.broadcast_arrays(distribution.mean(), 1 / variance)).reshape(2, -1)
        if np.isfinite(numbers).all() and numbers.shape[1] in (1, size):
            return np.broadcast_to(numbers, (2, size))
    many = ", or a list with one for each covariate" if name == "beta" else ""
    raise InputError(
        f"{name}= takes a normal prior, such as stats.norm(0, 1){many}; "
        f"got {describe(distribution)}."
    )


def check_proper(
    counts: Counts, regression: Regression, scalars: Sequence[Scalar], prior_only: bool
) -> None:
    flat_scales = [name for name, _, it in scalars if not (isinstance(it, float) or it.proper)]
    if prior_only:
        flat_coefficients = np.flatnonzero(regression.precision == 0)
        improper = [*{"beta" if k else "intercept": 0 for k in flat_coefficients}, *flat_scales]
        if improper:
            raise InputError(
                f"prior_only=True needs proper priors, and these are flat: {', '.join(improper)}. "
                "Give dm.fit intercept=stats.norm(0, 1), and the prior sigma=stats.halfnorm(), "
                "for instance."
            )
        return
    used = counts.exposure > 0
    if not used.any():
        raise InputError("No area has a count. Check that the observed column is the right one.")
    if regression.precision[0] == 0:
        remedy = "Check the observed column, or give a prior such as intercept=stats.norm(0, 1)."
        if not counts.observed.any():
            raise InputError(f"All counts are zero, so the overall risk has no estimate. {remedy}")
        if counts.binomial and (counts.observed == counts.exposure)[used].all():
            raise InputError(
                f"Every trial is a case, so the overall risk has no estimate. {remedy}"
            )
    telling = (counts.observed > 0) & ~(counts.binomial & (counts.observed == counts.exposure))
    if flat_scales and telling.sum() < _COUNTS_FOR_FLAT:
        raise InputError(
            f"A flat hyperprior on {flat_scales[0]} needs at least {_COUNTS_FOR_FLAT} areas with a "
            f"positive count; these data have {telling.sum()}. "
            f"Give it a proper one, such as {flat_scales[0]}=stats.halfnorm()."
        )
