"""What to tell the user of a fit that may mislead although its chains agree."""

from typing import Literal

import numpy as np

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.data import whole_of
from dmtoolkit.areas.ids import listing, plural
from dmtoolkit.arrays import Floats, Integers, Mask
from dmtoolkit.priors import Prior
from dmtoolkit.results.covariates import Covariate, centred_design
from dmtoolkit.results.groups import Group, badly_fitted, held_groups
from dmtoolkit.results.separation import separation_of, what_was_found

BetaPrior = Literal["default", "given", "vague"]

_MOST_GROUPS = 3
_ABOUT_THE_PRIOR: dict[BetaPrior, str] = {
    "default": (
        "A vague prior would make it look extreme and certain, so it was given a weakly "
        "informative one, under which the ratio is very likely between 1/10 and 10."
    ),
    "given": "If the prior that you gave is vague, the effect will look extreme and certain.",
    "vague": (
        "This fit's vague prior makes it look extreme and certain: fit again, and it will be given "
        "a weakly informative one."
    ),
}


def about_the_model(
    data: AreaData,
    prior: Prior,
    covariates: list[Covariate],
    groups: Integers | None,
    risk: Floats,
    beta_prior: BetaPrior = "default",
) -> tuple[str, ...]:
    """`groups` are the areas whose effects sum to zero together, and `risk` the fitted risks."""
    found = (
        _about_separation(data, covariates, beta_prior),
        _about_groups(data, prior, covariates, groups, risk),
    )
    return tuple(filter(None, found))


def _about_separation(
    data: AreaData, covariates: list[Covariate], beta_prior: BetaPrior
) -> str | None:
    if (separation := separation_of(data, covariates)) is None:
        return None
    return (
        f"{what_was_found(separation)} Such counts limit the covariate's effect on one side only, "
        f"so its size comes largely from its prior. {_ABOUT_THE_PRIOR[beta_prior]} Don't report "
        "the estimate as a finding. Merge a rare level with a similar one, leave the covariate "
        "out, or state what is known of it, as in beta=stats.norm(0, 0.5)."
    )


def _about_groups(
    data: AreaData, prior: Prior, covariates: list[Covariate], labels: Integers | None, risk: Floats
) -> str | None:
    if labels is None or np.ptp(labels) == 0:
        return None
    design = np.c_[np.ones(data.n), centred_design(covariates, data.n)]
    groups = held_groups(data, labels, design, risk)
    name = type(prior).__name__
    if prior.has_independent_part:
        groups = badly_fitted(groups)
        cause = (
            f"The spatial part of {name} can't raise or lower a whole group of areas that has no "
            "link to the rest, and here the independent part has not made up for that, so the "
            "group's risks are pulled towards the overall level."
        )
    else:
        cause = (
            f"{name} makes the effects sum to zero in each group of areas that has no link to the "
            "rest. Such a group is held to the overall level whatever its counts say, and its "
            "intervals are too narrow."
        )
    if not groups:
        return None
    shown = "; ".join(_describe(data, group) for group in groups[:_MOST_GROUPS])
    if len(groups) > _MOST_GROUPS:
        shown += f"; and {plural(len(groups) - _MOST_GROUPS, 'more group')}"
    link = "link it to another area in the neighbours, as a ferry or a bridge would, "
    return (
        f"{cause} This affects {shown}. To free a group's level, {link * prior.needs_neighbours}"
        "add a covariate that marks its areas, or use a proper prior, such as dm.Leroux()."
    )


def _describe(data: AreaData, group: Group) -> str:
    """From the data alone, so that a slider does not give a new warning at every move."""
    whole = whole_of(data)
    members = np.unique(group.areas % whole.n)  # with periods, the group lists their cells
    areas = f"the group of {plural(len(members), 'area')} ({_names(whole, members)})"
    if not data.informative[group.areas].all():
        return areas
    cases = plural(round(data.observed[group.areas].sum()), "case")
    return f"{areas}, which has {cases} against {data.expected[group.areas].sum():,.1f} expected"


def about_medians(data: AreaData, by_median: Mask) -> tuple[str, ...]:
    """What to say if any risk is reported by its median."""
    if not by_median.any():
        return ()
    unit = "area" if whole_of(data) is data else "area-period"
    return (
        f"The risk is the posterior median, not the mean, in {plural(by_median.sum(), unit)} "
        f"({_names(data, np.flatnonzero(by_median))}). With no count to restrain it, or one that "
        "says very little, a risk can have so long an upper tail that its mean is infinite or "
        "can't be estimated from the draws. The intervals and probabilities are not affected, and "
        "the sd is left blank.",
    )


def _names(data: AreaData, areas: Integers) -> str:
    return listing((data.names[area] for area in areas), limit=4)
