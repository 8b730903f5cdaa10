"""Each area's share p of the smooth field, and the sum over four shares that frees the fields.

While the shares are held, the counts pin each field down wherever it has the larger share. While
the fields are held, they pin the shares down. Taking turns is therefore slow. The way out is to
give each area a choice of four shares, and to sum its likelihood over them while the fields move.

Write 2p − 1, the area's *lean* towards the smooth field, as the cosine of an angle. The four shares
are a quarter turn apart. So p = 0.9, whose lean is 0.8, gives the leans 0.8, −0.6, −0.8 and 0.6,
and the shares 0.9, 0.2, 0.1 and 0.8. Any of them leads to the same four, so a draw among them in
proportion to their densities is a Gibbs step (Liu and Sabatti, 2000).
"""

import math

import numpy as np
from numpy.random import Generator

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import inline, inner
from dmtoolkit.numerics.elementary import exp
from dmtoolkit.numerics.records import Record
from dmtoolkit.numerics.vectors import fill
from dmtoolkit.sampling.counts.likelihood import Counts, count_of, site, total_excess

_CHOICES = 4
_TINY = 1e-300  # stands for 0 in a logarithm


class Choices(Record):
    """Under choice k, area i's η is `middle[i] + lean[k, i] * half_gap[i]`."""

    lean: Floats  # (choices, areas); the present share's comes first
    sine: Floats  # likewise, the size of the angle's sine
    log_prior: Floats  # (choices, areas)
    middle: Floats  # η at p = ½
    half_gap: Floats  # half of the smooth field less the other, each with its scale
    by_middle: Floats  # the summed log likelihood's derivatives. The rest is scratch space.
    by_half_gap: Floats
    weight: Floats  # (choices, areas); at first its logarithm
    slope: Floats
    curvature: Floats
    largest: Floats
    total: Floats


def new_choices(areas: int) -> Choices:
    lean, sine, log_prior, weight = np.zeros((4, _CHOICES, areas))
    middle, half_gap, by_middle, by_half_gap, *scratch = np.zeros((8, areas))
    return Choices(
        lean, sine, log_prior, middle, half_gap, by_middle, by_half_gap, weight, *scratch
    )


@inner
def share_of(alpha: float, score: float) -> tuple[float, float]:
    """p from a score whose spread hardly depends on α; and its log density, less a constant."""
    logit = logit_sd(alpha) * score
    smaller_odds = math.exp(-abs(logit))
    p = (1.0 if logit > 0 else smaller_odds) / (1 + smaller_odds)
    return p, -alpha * (abs(logit) + 2 * math.log1p(smaller_odds))


@inner
def logit_sd(alpha: float) -> float:
    """Roughly the standard deviation of logit p, where p is Beta(α, α)."""
    return math.sqrt(2 / (alpha * alpha) + 2 / (alpha + 0.5))


@inner
def offer_choices(alpha: float, scores: Floats, choices: Choices) -> None:
    """Under Beta(α, α), the angle's density is its sine to the power 2α − 1."""
    for i in range(len(scores)):
        root_odds = math.exp(-0.5 * logit_sd(alpha) * abs(scores[i]))
        cosine = math.copysign((1 - root_odds**2) / (1 + root_odds**2), scores[i])
        sine = 2 * root_odds / (1 + root_odds**2)
        for k in range(_CHOICES):
            choices.lean[k, i], choices.sine[k, i] = cosine, abs(sine) + _TINY
            cosine, sine = -sine, cosine  # a quarter turn
    for k in range(_CHOICES):
        fill(choices.log_prior[k], 0.0)
        if alpha != 0.5:  # the usual α needs no logarithms
            for i in range(len(scores)):
                choices.log_prior[k, i] = (2 * alpha - 1) * math.log(choices.sine[k, i])


@inner
def summed_log_likelihood(counts: Counts, choices: Choices) -> float:
    for k in range(_CHOICES):
        _weigh_choice(counts, choices, k)
    _exponentiate(choices, False)
    total, product = 0.0, 1.0
    for i in range(len(choices.middle)):
        total += choices.largest[i]
        product *= choices.total[i]  # which is from 1 to 4
        if product > 1e100:  # one logarithm serves for many areas
            total += math.log(product)
            product = 1.0
    return total + math.log(product)


@inner
def _weigh_choice(counts: Counts, choices: Choices, k: int) -> None:
    """Set its log weight in each area. Plain Poisson counts have a loop that vectorises."""
    lean, log_prior, log_weight = choices.lean[k], choices.log_prior[k], choices.weight[k]
    if counts.plain:
        for i in range(len(lean)):
            eta = choices.middle[i] + lean[i] * choices.half_gap[i]
            log_weight[i] = log_prior[i] + counts.observed[i] * eta - counts.exposure[i] * exp(eta)
    else:
        for i in range(len(lean)):
            eta = choices.middle[i] + lean[i] * choices.half_gap[i]
            log_weight[i] = log_prior[i] + site(count_of(counts, i), eta).value


@inner
def choose(alpha: float, choices: Choices, i: int, scores: Floats, rng: Generator) -> float:
    """Draw area i's share by the weights that `summed_log_likelihood` left. Return its η."""
    k, left = 0, rng.random() * choices.total[i] - choices.weight[0, i]
    while left > 0 and k < _CHOICES - 1:
        k += 1
        left -= choices.weight[k, i]
    if k:
        logit = 2 * math.log((1 + abs(choices.lean[k, i])) / choices.sine[k, i])
        scores[i] = math.copysign(logit, choices.lean[k, i]) / logit_sd(alpha)
    return choices.middle[i] + choices.lean[k, i] * choices.half_gap[i]


@inner
def differentiate_roughly(counts: Counts, choices: Choices) -> None:
    """Set `by_middle` and `by_half_gap`, from one evaluation of the likelihood and not four.

    About the middle, each count's log likelihood is taken to bend as a Poisson count's does. These
    derivatives only steer a proposal, so an error in them costs speed and nothing else.
    """
    slope, curvature, half_gap = choices.slope, choices.curvature, choices.half_gap
    total_excess(counts, choices.middle, slope, curvature)
    for i in range(len(slope)):
        slope[i] += counts.linear[i] - counts.weight[i] * choices.middle[i]
    for k in range(_CHOICES):
        lean, log_prior, log_weight = choices.lean[k], choices.log_prior[k], choices.weight[k]
        for i in range(len(slope)):
            shift = lean[i] * half_gap[i]
            log_weight[i] = log_prior[i] + slope[i] * shift - curvature[i] * _bend(shift)
    _exponentiate(choices, True)

    fill(choices.by_middle, 0.0)
    fill(choices.by_half_gap, 0.0)
    for k in range(_CHOICES):
        lean, weight = choices.lean[k], choices.weight[k]
        for i in range(len(slope)):
            shift = lean[i] * half_gap[i]
            weight[i] *= (slope[i] - curvature[i] * (shift + _bend(shift))) / choices.total[i]
        for i in range(len(slope)):
            choices.by_middle[i] += weight[i]
            choices.by_half_gap[i] += weight[i] * lean[i]


@inline
def _bend(x: float) -> float:
    """The first terms of the series for eˣ − 1 − x."""
    return x * x * (1 / 2 + x * (1 / 6 + x * (1 / 24)))


@inner
def _exponentiate(choices: Choices, roughly: bool) -> None:
    """Turn the log weights into weights, each over its area's largest so that none overflows."""
    largest, total = choices.largest, choices.total
    fill(largest, -math.inf)
    fill(total, 0.0)
    for k in range(_CHOICES):
        weight = choices.weight[k]
        for i in range(len(weight)):
            largest[i] = weight[i] if weight[i] > largest[i] else largest[i]
    for k in range(_CHOICES):
        weight = choices.weight[k]
        for i in range(len(weight)):
            gap = weight[i] - largest[i]
            weight[i] = _rough_exp(gap) if roughly else exp(gap)
            total[i] += weight[i]


@inline
def _rough_exp(x: float) -> float:
    """Within 0.003 of exp(x) wherever x is negative, for a sixth of the work."""
    root = 1 + x / 128 if x > -128 else 0.0
    return root**128
