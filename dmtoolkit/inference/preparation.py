"""From a user's data and options to the sampler's target, refusing what has no posterior."""

from collections.abc import Sequence
from typing import Any, get_args

import numpy as np

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.ids import plural
from dmtoolkit.areas.remarks import remark
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.errors import InputError
from dmtoolkit.priors import AR1, BYM2
from dmtoolkit.priors.base import Prior, defined_priors
from dmtoolkit.priors.common.hyperpriors import (
    Distribution,
    Hyperprior,
    describe,
    flat,
    normal_moments,
)
from dmtoolkit.results.cautions import about_the_model
from dmtoolkit.results.covariates import covariates_of
from dmtoolkit.results.posterior import Sampler
from dmtoolkit.results.separation import (
    open_ends,
    separated_areas,
    separation_of,
    weak_means,
    weak_precisions,
)
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.structure import Regression, Scalar
from dmtoolkit.sampling.target import Target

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
    prior.check_areas(data)


def default_prior(data: AreaData) -> Prior:
    return BYM2() if getattr(data, "periods", None) is None else AR1()


def as_columns(covariates: str | Sequence[str] | None) -> tuple[str, ...]:
    if covariates is None:
        return ()
    return (covariates,) if isinstance(covariates, str) else tuple(covariates)


def regression_of(
    data: AreaData,
    covariates: str | Sequence[str] | None,
    intercept: Distribution | None = None,
    beta: Distribution | Sequence[Distribution] | None = None,
    prior_only: bool = False,
) -> tuple[Regression, tuple[str, ...]]:
    """The design with its coefficients' priors, and the covariates' names."""
    columns, names = data.design(as_columns(covariates))
    first = _normal("intercept", flat if intercept is None else intercept, 1)
    if beta is None:
        rest = np.array([np.zeros(len(names)), (columns.std(axis=0) / _BETA_SDS) ** 2])
        described = covariates_of(data, as_columns(covariates), names)
        if not prior_only and (separation := separation_of(data, described)):
            rest = np.array(
                [weak_means(separation), np.maximum(rest[1], weak_precisions(separation))]
            )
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
    if moments := normal_moments(distribution):
        mean, variance = moments
        numbers = np.array(np.broadcast_arrays(mean, 1 / variance)).reshape(2, -1)
        if np.isfinite(numbers).all() and numbers.shape[1] in (1, size):
            return np.broadcast_to(numbers, (2, size))
    many = ", or a list with one for each covariate" if name == "beta" else ""
    raise InputError(
        f"{name}= takes a normal prior, such as stats.norm(0, 1){many}; "
        f"got {describe(distribution)}."
    )


def target_of(
    data: AreaData,
    prior: Prior,
    counts: Counts,
    regression: Regression,
    prior_only: bool = False,
    sampler: Sampler = "default",
) -> Target:
    """The posterior, if there is one, in the form that this sampler takes."""
    check_sampler(prior, sampler)
    check_proper(counts, regression, list(prior.scalars(data)), prior_only, prior.sets_own_level)
    make = prior.textbook_target if sampler == "textbook" else prior.target
    return make(data, counts, regression)


def check_name_of_sampler(sampler: object) -> None:
    if not isinstance(sampler, str) or sampler not in get_args(Sampler):
        raise InputError(f'The sampler is "default" or "textbook"; got {sampler!r}.')


def check_sampler(prior: Prior, sampler: object) -> None:
    check_name_of_sampler(sampler)
    if sampler == "textbook" and not prior.has_textbook_sampler():
        names = sorted({kind.__name__ for kind in defined_priors() if kind.has_textbook_sampler()})
        raise InputError(
            f"{type(prior).__name__} has no textbook sampler. Use the default sampler, or choose "
            f"a prior that has one: {', '.join(names)}."
        )
    if sampler == "textbook" and (refusal := prior.textbook_refusal()):
        raise InputError(refusal)


def check_proper(
    counts: Counts,
    regression: Regression,
    scalars: Sequence[Scalar],
    prior_only: bool,
    has_own_level: bool = False,
) -> None:
    flat_scales = [
        it.name for it in scalars if not (isinstance(it.setting, float) or it.setting.proper)
    ]
    if prior_only:
        flat_coefficients = np.flatnonzero(regression.precision == 0)
        flat_coefficients = flat_coefficients[(flat_coefficients > 0) | (not has_own_level)]
        improper = [*{"beta" if k else "intercept": 0 for k in flat_coefficients}, *flat_scales]
        if improper:
            raise InputError(
                f"prior_only=True needs proper priors, and these are flat: {', '.join(improper)}. "
                "Give dm.fit intercept=stats.norm(0, 1), and the prior sigma=stats.halfnorm(), "
                "for instance."
            )
        return
    if not np.any(counts.exposure > 0):
        raise InputError("No area has a count. Check that the observed column is the right one.")
    if regression.precision[0] == 0:
        _check_intercept(counts)
    if np.any(regression.precision[1:] == 0):
        _check_flat_coefficients(counts, regression)
    telling = telling_counts(counts)
    if flat_scales and telling < _COUNTS_FOR_FLAT:
        raise InputError(
            f"A flat hyperprior on {flat_scales[0]} needs at least {_COUNTS_FOR_FLAT} areas with a "
            f"positive count; these data have {telling}. "
            f"Give it a proper one, such as {flat_scales[0]}=stats.halfnorm()."
        )


def give_cautions(
    data: AreaData,
    prior: Prior,
    covariates: str | Sequence[str] | None,
    names: Sequence[str],
    groups: Integers | None,
    risk: Floats,
) -> None:
    """Warn as `dm.fit` would, for risks that were estimated without sampling."""
    described = covariates_of(data, as_columns(covariates), names)
    for caution in about_the_model(data, prior, described, groups, risk):
        remark(caution)


def telling_counts(counts: Counts) -> int:
    """How many counts rule out both a risk of 0 and, if binomial, a probability of 1."""
    no_floor, no_ceiling = open_ends(counts)
    return int(np.sum((counts.exposure > 0) & ~no_floor & ~no_ceiling))


def _check_intercept(counts: Counts) -> None:
    used, (no_floor, no_ceiling) = counts.exposure > 0, open_ends(counts)
    if no_floor[used].all():
        fault = "All counts are zero" + ", or hidden and possibly zero" * bool(counts.below.any())
    elif no_ceiling[used].all():
        fault = "Every trial is a case" + ", or may be one" * bool(counts.below.any())
    else:
        return
    raise InputError(
        f"{fault}, so the overall risk has no estimate. Check the observed column, or give a "
        "prior such as intercept=stats.norm(0, 1)."
    )


def _check_flat_coefficients(counts: Counts, regression: Regression) -> None:
    basis, _ = np.linalg.qr(regression.design[regression.precision == 0].T)
    if (areas := separated_areas(counts, basis * np.sqrt(len(basis)))).any():
        raise InputError(
            f"The covariates set apart {plural(areas.sum(), 'area')} with no cases"
            f"{', or with nothing but cases' * counts.binomial}, so under a flat prior their "
            "effects have no estimate. Leave beta unset, or give a proper prior such as "
            "beta=stats.norm(0, 1)."
        )
