"""What a chain of the Potts prior holds, and the likelihood of its levels given the patches."""

import math

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.compiled import inner
from dmtoolkit.numerics.elementary import exp
from dmtoolkit.numerics.neighbours import Neighbours
from dmtoolkit.numerics.records import Record, Variable
from dmtoolkit.numerics.vectors import copy, fill
from dmtoolkit.priors.potts.normaliser import Normaliser
from dmtoolkit.priors.potts.patches import Patches
from dmtoolkit.sampling.counts.likelihood import Counts, log_likelihood_of
from dmtoolkit.sampling.sweeps.coefficients import Coefficients
from dmtoolkit.sampling.sweeps.moves import Move, Number
from dmtoolkit.sampling.sweeps.target import Draw

_LARGE = 1e250  # a product is turned into a log before it can overflow


class Levels(Record):
    """k levels in no order, and how well each suits each patch."""

    k: Integers  # one entry
    heights: Floats  # the logs of the levels
    fits: Floats  # (levels, patches): the log likelihood of the patch's counts at that level
    log_likelihood: Variable  # of all the counts, summed over every way to give patches levels


class Groups(Record):
    """The patches; or the areas, each alone. With plain Poisson counts, their totals suffice."""

    count: Integers  # one entry
    of_area: Integers
    cases: Floats
    means: Floats  # at a height of 0
    from_offset: Variable  # the part of the log likelihood that `fits` then leave out
    peak: Floats  # scratch space
    total: Floats


class State(Record):
    draw: Draw
    reported: Floats  # k, and then each area's level, counted from the lowest
    neighbours: Neighbours
    normaliser: Normaliser
    xi: Number
    shape: Number
    coefficients: Coefficients
    patches: Patches
    bonds: Variable  # their number
    groups: Groups
    present: Levels
    trial: Levels
    shortest_step: float  # of a height: about the least standard error that one could have
    chances: Floats  # scratch space, with an entry for each level
    alone: Integers  # 0, 1, 2, …: the groups in which each area is alone
    height: Move
    birth: Move
    death: Move
    split: Move
    merge: Move


@inner
def regroup(state: State, of_area: Integers, count: int, counts: Counts) -> None:
    """Take these groups of areas, and work out their totals at the present offset."""
    groups, offset = state.groups, state.coefficients.offset
    groups.count[0], groups.from_offset = count, 0.0
    copy(of_area, groups.of_area)
    if counts.plain:
        own_means, from_offset = groups.peak, 0.0
        for area in range(len(offset)):
            own_means[area] = counts.exposure[area] * exp(offset[area])
            from_offset += counts.observed[area] * offset[area]
        groups.from_offset = from_offset
        fill(groups.cases[:count], 0.0)
        fill(groups.means[:count], 0.0)
        for area, group in enumerate(of_area):
            groups.cases[group] += counts.observed[area]
            groups.means[group] += own_means[area]


@inner
def write_fits(state: State, height: float, counts: Counts, out: Floats) -> None:
    """The log likelihood of each group's counts at one height."""
    groups = state.groups
    if counts.plain:
        level, cases, means = exp(height), groups.cases, groups.means
        for group in range(groups.count[0]):
            out[group] = cases[group] * height - means[group] * level
    else:
        fill(out[: groups.count[0]], 0.0)
        for area, group in enumerate(groups.of_area):
            out[group] += log_likelihood_of(counts, area, state.coefficients.offset[area] + height)


@inner
def write_all_fits(state: State, levels: Levels, counts: Counts) -> None:
    for level in range(levels.k[0]):
        write_fits(state, levels.heights[level], counts, levels.fits[level])


@inner
def find_peaks(groups: Groups, levels: Levels) -> None:
    """Each group's best fit, which is taken out of the others so that exp() can't underflow."""
    peak = groups.peak[: groups.count[0]]
    fill(peak, -math.inf)
    for level in range(levels.k[0]):
        fits = levels.fits[level]
        for group in range(len(peak)):
            peak[group] = fits[group] if fits[group] > peak[group] else peak[group]


@inner
def sum_over_levels(groups: Groups, levels: Levels) -> float:
    """Work out `log_likelihood` from the fits, and return it."""
    find_peaks(groups, levels)
    peak, total = groups.peak[: groups.count[0]], groups.total[: groups.count[0]]
    fill(total, 0.0)
    for level in range(levels.k[0]):
        fits = levels.fits[level]
        for group in range(len(total)):
            total[group] += exp(fits[group] - peak[group])
    logs, product = groups.from_offset, 1.0
    for group in range(len(total)):
        logs += peak[group]
        product *= total[group]
        if product > _LARGE:
            logs, product = logs + math.log(product), 1.0
    levels.log_likelihood = logs + math.log(product)
    return levels.log_likelihood


@inner
def copy_levels(groups: Groups, source: Levels, target: Levels) -> None:
    target.k[0], target.log_likelihood = source.k[0], source.log_likelihood
    for level in range(source.k[0]):
        target.heights[level] = source.heights[level]
        copy(source.fits[level, : groups.count[0]], target.fits[level])


@inner
def set_height(state: State, level: int, height: float, counts: Counts) -> None:
    """In the trial."""
    state.trial.heights[level] = height
    write_fits(state, height, counts, state.trial.fits[level])
