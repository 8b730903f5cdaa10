"""Poisson counts that stand in for the real ones, so that a group of areas can be added up.

Where several areas share one effect b, their Poisson log likelihood is Y·b − M·exp(b). Y is the
total of their cases, and M that of their means at b = 0. So two sums say all that there is to know
of the group, and a move costs little. Binomial and censored counts have no such sums. Each gets a
Poisson *stand-in*, whose log likelihood has the same slope and curvature at a typical η, which is
its *anchor*.

A batch of moves is judged by the stand-ins alone. The whole batch is then accepted or rejected by
how wrong they were, which makes the chain exact. For exact Poisson counts the stand-ins are the
counts themselves, and that second step is left out.

Source: the surrogate transitions of Liu (2001).
"""

import math
from collections.abc import Sequence

import numpy as np

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import inner
from dmtoolkit.numerics.elementary import exp
from dmtoolkit.numerics.records import Record
from dmtoolkit.sampling.counts.likelihood import Counts, count_of, site


class StandIns(Record):
    anchor: Floats  # it changes only between the windows of warm-up
    cases: Floats  # which need not be whole numbers
    expected: Floats
    means: Floats  # expected × exp(intercept + Xβ)


def new_stand_ins(offset: Floats) -> StandIns:
    return StandIns(offset.copy(), *np.zeros((3, len(offset))))


def move_anchors(of_chains: Sequence[StandIns], eta: Floats) -> None:
    """To the middle of (chains, draws, areas) of η."""
    middle = np.median(eta, axis=(0, 1))
    for stand_ins in of_chains:
        stand_ins.anchor[:] = middle


@inner
def imitate(counts: Counts, stand_ins: StandIns) -> None:
    for i in range(len(stand_ins.cases)):
        if counts.plain:
            stand_ins.expected[i] = counts.exposure[i]
            stand_ins.cases[i] = counts.observed[i]
        else:
            _, slope, curvature = site(count_of(counts, i), stand_ins.anchor[i])
            mean = max(curvature, -slope, 0.0)  # so that the cases are never below 0
            stand_ins.expected[i] = mean * math.exp(-stand_ins.anchor[i])
            stand_ins.cases[i] = mean + slope


@inner
def set_means(stand_ins: StandIns, offset: Floats) -> float:
    """Returns the part of the stand-ins' log likelihood that depends on the offset alone."""
    total = 0.0
    for i in range(len(offset)):
        stand_ins.means[i] = stand_ins.expected[i] * exp(offset[i])
        total += stand_ins.cases[i] * offset[i]
    return total


@inner
def total_error(counts: Counts, stand_ins: StandIns, eta: Floats) -> float:
    """The true log likelihood, less the stand-ins'."""
    total = 0.0
    for i in range(len(eta)):
        imitated = stand_ins.cases[i] * eta[i] - stand_ins.expected[i] * exp(eta[i])
        total += site(count_of(counts, i), eta[i]).value - imitated
    return total
