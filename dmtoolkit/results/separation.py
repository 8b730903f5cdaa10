"""Covariates that set apart areas without cases, so that their effect has no lower limit.

If a level has no cases, the likelihood keeps rising as the level's coefficient falls. The posterior
is then the prior's whole lower tail, and the vaguer the prior, the more protective the level seems.
Statisticians call this separation. For binomial counts it also arises where every trial is a case.
"""

import math
from typing import NamedTuple

import numpy as np

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.ids import listing
from dmtoolkit.arrays import Floats, Mask
from dmtoolkit.results.covariates import Covariate, centred_design
from dmtoolkit.results.links import to_eta
from dmtoolkit.results.pointwise import counts_of
from dmtoolkit.sampling.counts.likelihood import Counts

# Of a log relative risk: 95% of the prior lies between 1/10 and 10. For no cases against a few
# expected, the upper limit is then near that of the SMR's exact interval; a wider prior lowers it.
_WEAK_SD = math.log(10) / 1.96
_ROUNDING = 1e-7


class Separation(NamedTuple):
    data: AreaData
    covariates: list[Covariate]
    areas: Mask  # those whose risk the coefficients can drive to its limit, at no cost
    unsettled: Mask  # the coefficients that the other areas can't determine


def separation_of(data: AreaData, covariates: list[Covariate]) -> Separation | None:
    if not covariates:
        return None
    counts, values = counts_of(data), centred_design(covariates, data.n)
    design = np.c_[np.ones(data.n), values / values.std(axis=0)]
    areas = separated_areas(counts, design)
    if not areas.any():
        return None
    no_floor, no_ceiling = open_ends(counts)
    free = _null_space(design[(counts.exposure > 0) & ~areas & ~(no_floor & no_ceiling)])
    return Separation(data, covariates, areas, np.any(abs(free[1:]) > _ROUNDING, axis=1))


def open_ends(counts: Counts) -> tuple[Mask, Mask]:
    """The areas whose count allows a risk of 0, and those whose count allows a probability of 1."""
    least = np.maximum(counts.observed, counts.at_least)
    most = np.maximum(counts.observed, counts.below - 1)
    used = counts.exposure > 0
    return used & (least == 0), used & counts.binomial & (most >= counts.exposure)


def separated_areas(counts: Counts, design: Floats) -> Mask:
    """The areas whose likelihood some change of the coefficients raises for ever, harming none."""
    no_floor, no_ceiling = open_ends(counts)
    pinned = (counts.exposure > 0) & ~no_floor & ~no_ceiling
    directions = _null_space(design[pinned])  # the changes that leave the pinned areas alone
    gains = (design @ directions) * np.where(no_floor, -1, 1)[:, None]
    candidates = (no_floor != no_ceiling) & np.any(abs(gains) > _ROUNDING, axis=1)
    separated = np.zeros(len(design), bool)
    while candidates.any():
        found = candidates & (gains @ _best_direction(gains[candidates]) > 10 * _ROUNDING)
        if not found.any():
            break
        separated, candidates = separated | found, candidates & ~found
    return separated


def _best_direction(gains: Floats) -> Floats:
    """The direction with the largest total gain among those in which no area loses."""
    from scipy.optimize import linprog

    rows = np.unique(gains.round(10), axis=0)
    solution = linprog(-rows.sum(axis=0), A_ub=-rows, b_ub=np.zeros(len(rows)), bounds=(-1, 1))
    return solution.x if solution.success else np.zeros(rows.shape[1])


def _null_space(rows: Floats) -> Floats:
    """Columns that span the vectors v with rows·v = 0."""
    size = rows.shape[1]
    _, lengths, axes = np.linalg.svd(np.vstack([rows, np.zeros((size, size))]), full_matrices=False)
    return axes[lengths <= 1e-10 * lengths[0]].T


def weak_precisions(separation: Separation) -> Floats:
    """The precision of a weakly informative prior for each unsettled coefficient; 0 for others."""
    sds = [_weak_sds(covariate, separation) for covariate in separation.covariates]
    return np.where(separation.unsettled, np.concatenate(sds) ** -2.0, 0.0)


def weak_means(separation: Separation) -> Floats:
    """Where each weak prior is centred: an empty level on the mean of the levels that have cases.

    A coefficient compares its level with the first one, which may happen to be very low or high.
    """
    means = [_weak_means(covariate, separation) for covariate in separation.covariates]
    return np.where(separation.unsettled, np.concatenate(means), 0.0)


def _weak_means(covariate: Covariate, separation: Separation) -> Floats:
    data, means = separation.data, np.zeros(len(covariate.values))
    empty = _levels_within(covariate, separation.areas, data)
    if not covariate.levels or covariate.levels[0] in empty:
        return means
    members = np.vstack([covariate.values.sum(axis=0) == 0, covariate.values]) * data.in_likelihood
    cases = members @ np.fmax(data.observed, data.at_least)
    # Under a vague prior, the mean log risk of y cases is about that of y − ½.
    crude = to_eta(data, np.maximum(cases - 0.5, 0.5) / (members @ data.exposure + 1))
    is_empty = np.array([level in empty for level in covariate.levels])
    return np.where(is_empty[1:], crude[~is_empty].mean() - crude[0], means)


def _weak_sds(covariate: Covariate, separation: Separation) -> Floats:
    sds = _WEAK_SD / np.ptp(covariate.values, axis=1)
    if covariate.levels:
        empty = _levels_within(covariate, separation.areas, separation.data)
        others = np.array([level not in empty for level in covariate.levels[1:]])
        if covariate.levels[0] in empty:
            # All other levels move together against the reference: it is their mean that gets the
            # weak prior, so that the result hardly depends on which level comes first.
            sds[others] *= math.sqrt(others.sum())
    return sds


def _levels_within(covariate: Covariate, areas: Mask, data: AreaData) -> dict[str, Mask]:
    """The levels, or the values of a two-valued number, whose counted areas are all among these."""
    if covariate.levels:
        members = np.vstack([covariate.values.sum(axis=0) == 0, covariate.values > 0])
        levels = dict(zip(covariate.levels, members, strict=True))
    else:
        values = np.unique(covariate.values)
        levels = {f"{it:g}": covariate.values[0] == it for it in values} if len(values) == 2 else {}
    counted = data.in_likelihood
    return {level: mask for level, mask in levels.items() if areas[mask & counted].all()}


def what_was_found(separation: Separation) -> str:
    """Sentences that name the areas, and the covariates and levels that set them apart."""
    data, sentences = separation.data, []
    no_floor, _ = open_ends(counts_of(data))
    if (low := separation.areas & no_floor).any():
        opening = "No case is known for certain" if data.below[low].any() else "There are no cases"
        expected = f"{data.expected[low].sum():,.1f} were expected"
        sentences.append(f"{opening} in {_where(separation, low)}; {expected}.")
    if (high := separation.areas & ~no_floor).any():
        opening = "Every trial may be a case" if data.below[high].any() else "Every trial is a case"
        sentences.append(f"{opening} in {_where(separation, high)}.")
    return " ".join(sentences)


def _where(separation: Separation, areas: Mask) -> str:
    data, terms = separation.data, [term for it in separation.covariates for term in it.terms]
    unsettled = {term for term, free in zip(terms, separation.unsettled, strict=True) if free}
    involved = [it for it in separation.covariates if unsettled.intersection(it.terms)]
    places, unexplained = [], areas.copy()
    for covariate in involved:
        if levels := _levels_within(covariate, areas, data):
            places.append(f"{covariate.name!r} is {' or '.join(map(repr, levels))}")
            unexplained &= ~np.any(list(levels.values()), axis=0)
    these = "the one area" if areas.sum() == 1 else f"the {areas.sum():,} areas"
    if not unexplained.any():
        return f"{these} where {', or '.join(places)}"
    names = listing((data.names[area] for area in np.flatnonzero(areas)), limit=4)
    return f"{these} ({names}) set apart by {listing(it.name for it in involved)}"
