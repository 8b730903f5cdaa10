"""The clusters' heights, written so that they follow their clusters' counts.

When a cluster wins or loses areas, its old height no longer suits it, and the paper's moves are
often rejected for that reason alone. So here a height is

    (the mode of its posterior, roughly)  +  (its standard deviation, roughly) × z.

The chain holds z, and every move carries z over. The height then goes wherever its new counts want
it. That is nearly as good as integrating it out, which has no formula.

A cluster's *score* is the log of its likelihood, times its height's prior density, times the
Jacobian of that change of variable, over the standard normal density of z. The chain's target is
the product of exp(score) and that normal density, so it is exact however rough the mode is.
"""

import math

import numpy as np

from dmtoolkit.arrays import Floats, Integers, Mask
from dmtoolkit.numerics.casts import signed, unsigned
from dmtoolkit.numerics.compiled import inline, inner
from dmtoolkit.numerics.elementary import exp
from dmtoolkit.numerics.records import Record
from dmtoolkit.priors.partition.clusters import Clusters, label_of
from dmtoolkit.priors.partition.stand_ins import StandIns


class Heights(Record):
    """The arrays have an entry for each label. One that is not in use has totals and score 0."""

    z: Floats
    height: Floats
    cases: Floats  # the total over the cluster
    means: Floats  # the same for the Poisson means, at a height of 0
    score: Floats
    cases_won: Floats  # in the trial; 0 between trials
    means_won: Floats
    trial_score: Floats
    touched: Integers  # the clusters that the trial changes
    is_touched: Mask
    touches: Integers  # one entry: how much of `touched` is in use


def new_heights(areas: int) -> Heights:
    lists = np.zeros(areas + 1, np.uint64), np.zeros(areas, bool), np.zeros(1, np.uint64)
    return Heights(*np.zeros((8, areas)), *lists)  # type: ignore[call-arg]


@inline
def height_and_score(cases: float, means: float, z: float, prior: float) -> tuple[float, float]:
    """For one cluster. `prior` is the heights' prior precision, 1/σ²."""
    height, rest = _height_and_rest(cases, means, z, prior)
    return height, cases * height - means * exp(height) + rest


@inline
def _height_and_rest(cases: float, means: float, z: float, prior: float) -> tuple[float, float]:
    """The rest is all of the score but the log likelihood."""
    # Start from the posterior mean under a gamma prior, and take one step of Newton's method.
    ratio = (cases + prior) / (means + prior)
    start = math.log(ratio)
    step, variance = _newton_step(cases, means * ratio, start, prior)
    if step**4 > min(variance, 1.0):  # the step's error, about step²/2, would matter
        start = _distant_mode(cases, means, prior)
        step, variance = _newton_step(cases, means * exp(start), start, prior)
    height = start + step + z * math.sqrt(variance)
    return height, 0.5 * (math.log(prior * variance) - prior * height**2 + z**2)


@inline
def _newton_step(cases: float, fitted: float, height: float, prior: float) -> tuple[float, float]:
    """The step towards the mode, and the variance that the curvature here implies."""
    variance = 1 / (fitted + prior)
    return (cases - fitted - prior * height) * variance, variance


@inner
def _distant_mode(cases: float, means: float, prior: float) -> float:
    """A start for a height that is far from 0, where a gamma prior is nothing like the normal one.

    The mode is cases/prior − w, where w + ln w = x. Both formulas for w are within a third.
    """
    x = math.log(means / prior) + cases / prior
    if x < 1:
        return cases / prior - math.log1p(math.exp(x))
    return math.log(prior * (x - math.log(x) * (1 - 1 / x)) / means)


@inner
def add_up(heights: Heights, clusters: Clusters, stand_ins: StandIns) -> None:
    """Work out every cluster's totals afresh."""
    for label in range(len(heights.z)):
        heights.cases[label] = heights.means[label] = heights.score[label] = 0.0
    for area in range(len(heights.z)):
        label = label_of(clusters, clusters.owner[area])
        heights.cases[label] += stand_ins.cases[area]
        heights.means[label] += stand_ins.means[area]


@inner
def score_all(heights: Heights, clusters: Clusters, prior: float) -> float:
    """Work out every cluster's height and score afresh, and return the total of the scores."""
    total = 0.0
    for label in clusters.labels[: clusters.k[0]]:
        heights.height[label], heights.score[label] = height_and_score(
            heights.cases[label], heights.means[label], heights.z[label], prior
        )
        total += heights.score[label]
    return total


@inner
def score_all_without_counts(heights: Heights, clusters: Clusters, prior: float) -> float:
    """As `score_all`, but with the log likelihood left out of the total, and no score kept."""
    total = 0.0
    for label in clusters.labels[: clusters.k[0]]:
        heights.height[label], rest = _height_and_rest(
            heights.cases[label], heights.means[label], heights.z[label], prior
        )
        total += rest
    return total


@inner
def hand_over(
    heights: Heights, clusters: Clusters, stand_ins: StandIns, changed: int, listed: int
) -> None:
    """Note what each cluster wins or loses in the trial, which has listed this many areas.

    Each of them joins the cluster that is being `changed`, or leaves it, or stays in it.
    """
    cases_won, means_won = heights.cases_won, heights.means_won
    touched, is_touched, touches = heights.touched, heights.is_touched, unsigned(1)
    touched[0], is_touched[changed], cases, means = changed, True, 0.0, 0.0
    for k, area in enumerate(clusters.listed[:listed]):
        loser = label_of(clusters, clusters.owner[area])
        winner = label_of(clusters, clusters.next_owner[k])
        other = loser + winner - unsigned(changed)
        joins = float((winner == unsigned(changed)) - (loser == unsigned(changed)))  # 1, −1 or 0
        cases += joins * stand_ins.cases[area]
        means += joins * stand_ins.means[area]
        cases_won[other] -= joins * stand_ins.cases[area]
        means_won[other] -= joins * stand_ins.means[area]
        touched[touches] = other
        touches += unsigned(not is_touched[other])
        is_touched[other] = True
    cases_won[changed], means_won[changed], heights.touches[0] = cases, means, touches


@inner
def gain_of_trial(heights: Heights, dying: int, prior: float) -> float:
    """By how much the trial raises the total of the scores. `dying` is a label, or NONE."""
    gain = 0.0
    for label in heights.touched[: heights.touches[0]]:
        score = 0.0
        if signed(label) != dying:
            cases, means = _trial_totals(heights, label)
            _, score = height_and_score(cases, means, heights.z[label], prior)
        heights.trial_score[label] = score
        gain += score - heights.score[label]
    return gain


@inner
def end_trial(heights: Heights, is_kept: bool) -> None:
    for label in heights.touched[: heights.touches[0]]:
        if is_kept:
            heights.cases[label], heights.means[label] = _trial_totals(heights, label)
            heights.score[label] = heights.trial_score[label]
        heights.cases_won[label] = heights.means_won[label] = 0.0
        heights.is_touched[label] = False


@inline
def _trial_totals(heights: Heights, label: int) -> tuple[float, float]:
    """Rounding could leave one just below 0."""
    cases = heights.cases[label] + heights.cases_won[label]
    means = heights.means[label] + heights.means_won[label]
    return max(cases, 0.0), max(means, 0.0)
