"""What there is to see of a space-time prior with fixed parameters.

Each array has a row for each period and a column for each area. It describes either the whole
effects or their *interaction*: what is left once each area's mean over the periods, and each
period's mean over the areas, have been taken out.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.blank_periods import blank_periods
from dmtoolkit.areas.lookup import Areas
from dmtoolkit.areas.periods import Period, position_of_period
from dmtoolkit.arrays import Floats
from dmtoolkit.priors import Prior
from dmtoolkit.priors.common.parameters import whole
from dmtoolkit.priors.space_time.field import Layer, SpaceTimeField

PARTS = ("whole", "interaction")
USUAL_PERIODS = 12
_ROUNDING = 1e-12  # of a variance, beside the largest that the whole effects have


class TimePortrait(NamedTuple):
    correlation: Floats  # with one area in one period; NaN where either effect can't vary
    variance: Floats
    draw: Floats


def time_portrait(
    prior: Prior, data: AreaData, area: int, period: int, seed: int, part: str = "whole"
) -> TimePortrait:
    """`area` and `period` are positions. The draw is that of `prior.sample` with this seed."""
    field, shape = prior.checked_field(data), data.observed.shape
    assert isinstance(field, SpaceTimeField)
    chosen, variance = np.zeros(shape), field.variances().reshape(shape)
    chosen[period, area], least = 1, _ROUNDING * variance.max()
    draw = prior.draw(data, 1, np.random.default_rng(seed)).reshape(shape)
    if part == "whole":
        covariance = field.times_covariance(chosen.ravel()).reshape(shape)
    else:
        covariance = field.times_covariance(_without_means(chosen).ravel()).reshape(shape)
        covariance = _without_means(covariance)
        variance = np.sum([_variance_left(layer, data.n) for layer in field.layers], axis=0)
        draw = np.where(variance > least, _without_means(draw), 0.0)
    sd = np.sqrt(np.where(variance > least, variance, np.nan))
    correlation = np.clip(covariance / (sd * sd[period, area]), -1, 1)
    return TimePortrait(correlation, np.nan_to_num(sd**2), draw)


def _without_means(effects: Floats) -> Floats:
    centred = effects - effects.mean(axis=0)
    return centred - centred.mean(axis=1, keepdims=True)


def _variance_left(layer: Layer, areas: int) -> Floats:
    """A layer is a pattern in time times a map, so each of the two can be centred apart."""
    in_time = np.sum((layer.patterns - layer.patterns.mean(axis=0)) ** 2, axis=1)
    with_mean = layer.space.times_covariance(np.full(areas, 1 / areas))
    return np.outer(in_time, layer.space.variances() - 2 * with_mean + with_mean.mean())


def periods_of(areas: Areas) -> tuple[Period, ...]:
    """There are none for a graph, or for data about a single map."""
    return (areas.periods or ()) if isinstance(areas, AreaData) else ()


def over_time(areas: Areas, periods: int | None = None) -> AreaData:
    """Data with their own periods, or a map with these. It gets the usual number by default."""
    if periods is None:
        periods = len(periods_of(areas)) or USUAL_PERIODS
    return blank_periods(areas, whole(periods, "periods", 2))


def chosen_period(data: AreaData, period: Period | None = None) -> int:
    """Its position. By default it has a past and a future, but is not the very middle.

    Straight lines all pivot on the middle period, so nothing of them would be seen from there.
    """
    periods = periods_of(data)
    return (len(periods) - 1) // 3 if period is None else position_of_period(periods, period)


def nested_in(prior: Prior) -> dict[str, Prior]:
    """The spatial priors within a prior, by the names of its arguments."""
    given = {field.name: getattr(prior, field.name) for field in dataclasses.fields(prior)}
    return {name: value for name, value in given.items() if isinstance(value, Prior)}
