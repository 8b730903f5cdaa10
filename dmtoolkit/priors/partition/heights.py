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
from dmtoolkit.numerics.compiled import inline, inner
from dmtoolkit.numerics.records import Record
from dmtoolkit.priors.partition.clusters import Clusters, centre_of, is_centre, kept_centre_of
from dmtoolkit.priors.partition.stand_ins import StandIns


class Heights(Record):
    """The arrays have an entry for each area, whose totals and score are 0 unless it is a centre."""

    z: Floats
    height: Floats
    cases: Floats  # the total over its cluster
    means: Floats  # the same for the Poisson means, at a height of 0
    score: Floats
    trial_cases: Floats
    trial_means: Floats
    trial_score: Floats
    touched: Integers  # the centres whose cluster the trial changes
    is_touched: Mask
    touches: Integers  # one entry: how much of `touched` is in use


def new_heights(areas: int) -> Heights:
    lists = np.zeros(areas, np.int64), np.zeros(areas, bool), np.zeros(1, np.int64)
    return Heights(*np.zeros((8, areas)), *lists)  # type: ignore[call-arg]


@inline
def height_and_score(cases: float, means: float, z: float, prior: float) -> tuple[float, float]:
    """For one cluster. `prior` is the heights' prior precision, 1/σ²."""
    # Start from the posterior mean under a gamma prior, and take one step of Newton's method.
    ratio = (cases + prior) / (means + prior)
    start, fitted = math.log(ratio), means * ratio
    variance = 1 / (fitted + prior)
    height = start + (cases - fitted - prior * start) * variance + z * math.sqrt(variance)
    log_likelihood = cases * height - means * math.exp(min(height, 700.0))
    return height, log_likelihood + 0.5 * (math.log(prior * variance) - prior * height**2 + z**2)


@inner
def add_up(heights: Heights, clusters: Clusters, stand_ins: StandIns) -> None:
    """Work out every cluster's totals afresh."""
    for area in range(len(heights.z)):
        heights.cases[area] = heights.means[area] = heights.score[area] = 0.0
    for area in range(len(heights.z)):
        centre = centre_of(clusters, area)
        heights.cases[centre] += stand_ins.cases[area]
        heights.means[centre] += stand_ins.means[area]


@inner
def score_all(heights: Heights, centres: Integers, prior: float) -> float:
    """Work out every cluster's height and score afresh, and return the total of the scores."""
    total = 0.0
    for centre in centres:
        heights.height[centre], heights.score[centre] = height_and_score(
            heights.cases[centre], heights.means[centre], heights.z[centre], prior
        )
        total += heights.score[centre]
    return total


@inner
def gain_of_trial(heights: Heights, clusters: Clusters, stand_ins: StandIns, prior: float) -> float:
    """By how much a trial of the clusters raises the total of the scores."""
    heights.touches[0] = 0
    for area in clusters.changed[: clusters.changes[0]]:
        loser, winner = kept_centre_of(clusters, area), centre_of(clusters, area)
        if loser != winner:
            _give(heights, loser, -stand_ins.cases[area], -stand_ins.means[area])
            _give(heights, winner, stand_ins.cases[area], stand_ins.means[area])
    gain = 0.0
    for centre in heights.touched[: heights.touches[0]]:
        heights.is_touched[centre] = False
        if is_centre(clusters, centre):
            # Rounding can leave a total just below 0.
            cases, means = max(heights.trial_cases[centre], 0), max(heights.trial_means[centre], 0)
            _, heights.trial_score[centre] = height_and_score(cases, means, heights.z[centre], prior)
        else:
            heights.trial_cases[centre] = heights.trial_means[centre] = 0.0
            heights.trial_score[centre] = 0.0
        gain += heights.trial_score[centre] - heights.score[centre]
    return gain


@inner
def keep_trial(heights: Heights) -> None:
    for centre in heights.touched[: heights.touches[0]]:
        heights.cases[centre] = max(heights.trial_cases[centre], 0)
        heights.means[centre] = max(heights.trial_means[centre], 0)
        heights.score[centre] = heights.trial_score[centre]


@inline
def _give(heights: Heights, centre: int, cases: float, means: float) -> None:
    if not heights.is_touched[centre]:
        heights.is_touched[centre] = True
        heights.touched[heights.touches[0]] = centre
        heights.touches[0] += 1
        heights.trial_cases[centre] = heights.cases[centre]
        heights.trial_means[centre] = heights.means[centre]
    heights.trial_cases[centre] += cases
    heights.trial_means[centre] += means
