"""Separate groups of areas that an intrinsic prior holds to the overall level.

An intrinsic field sums to zero in each connected group of areas, so it can't raise or lower a whole
group. With no other part to the effects, the counts have no say in a group's level at all. An
independent part, as in BYM, gives them some, and whether that was enough shows in the fit.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from dmtoolkit.areas import AreaData
from dmtoolkit.arrays import Floats, Integers, Mask

_FALSE_ALARMS = 0.05  # at most, over all the groups of a map that the prior suits


class Group(NamedTuple):
    areas: Integers
    misfit: float  # how far its cases are from the fitted ones, in standard errors


def held_groups(data: AreaData, labels: Integers, design: Floats, risk: Floats) -> list[Group]:
    """The groups whose level neither the intercept nor a covariate can follow, worst fit first.

    `labels` numbers the groups, with −1 for islands; `design` has the intercept's column too.
    """
    exposure = np.where(data.in_likelihood, data.exposure, 0.0)
    main = np.bincount(labels + 1, exposure).argmax() - 1  # the intercept follows this one
    judged = (labels >= 0) | (labels == main)
    basis = _orthonormal(design[judged])
    groups = []
    for label in np.setdiff1d(labels, [-1, main]):
        members = labels == label
        followed = np.sum(basis[members[judged]].sum(axis=0) ** 2) / members.sum()
        if followed < 1 - 1e-8:  # 1 where the covariates can reproduce the group's indicator
            groups.append(_judged(data, members, risk))
    return sorted(groups, key=lambda group: -group.misfit)


def badly_fitted(groups: list[Group]) -> list[Group]:
    """Those whose cases differ from the fitted ones by more than chance explains."""
    limit = NormalDist().inv_cdf(1 - _FALSE_ALARMS / 2 / max(len(groups), 1))
    return [group for group in groups if group.misfit > limit]


def _orthonormal(columns: Floats) -> Floats:
    lengths = np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
    axes, spreads, _ = np.linalg.svd(columns / lengths, full_matrices=False)
    return axes[:, spreads > 1e-10]


def _judged(data: AreaData, members: Mask, risk: Floats) -> Group:
    counted = members & data.in_likelihood
    exact, size = np.nansum(data.observed[counted]), data.exposure[counted].sum()
    least = exact + data.at_least[counted].sum()
    most = exact + np.maximum(data.below[counted] - 1, 0).sum()
    fitted = float(data.exposure[counted] @ risk[counted])
    cases = float(np.clip(fitted, least, most))  # censored counts get the benefit of the doubt
    deviance = _poisson_deviance(cases, fitted)
    if data.family == "binomial":
        deviance += _poisson_deviance(size - cases, size - fitted)
    return Group(np.flatnonzero(members), math.sqrt(max(deviance, 0)))


def _poisson_deviance(count: float, mean: float) -> float:
    log_ratio = math.log(count / max(mean, 1e-300)) if count > 0 else 0.0
    return 2 * (count * log_ratio - (count - mean))
