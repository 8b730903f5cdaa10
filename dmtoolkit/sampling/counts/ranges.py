"""The ranges of many areas at once, for Python to call. `range_sums.py` does the work for each."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.compiled import inline, kernel
from dmtoolkit.sampling.counts.range_sums import (
    Count,
    draw_from_range,
    last_of,
    likely_range,
    log_chance_of_range,
)


class Ranges(NamedTuple):
    """A range for each of some areas. The methods take η with a row for each of them."""

    binomial: bool
    exposure: Floats
    at_least: Floats
    below: Floats  # may be infinite
    log_weights: Sequence[Floats] = ()  # an array for each area, or nothing if all are plain

    def log_chance(self, eta: Floats) -> Floats:
        """ln P(at_least ≤ Y < below), which is −∞ for a range that holds no possible count."""
        value, _ = self._evaluate(eta)
        return value

    def mean_excess(self, eta: Floats) -> Floats:
        """E[Y | Y is in its range] − E[Y]"""
        _, slope = self._evaluate(eta)
        return slope

    def draw(self, eta: Floats, rng: np.random.Generator) -> Floats:
        """Counts drawn on condition that they lie in their ranges."""
        out = rng.random(eta.shape)
        _draw_each(self._packed(), np.array(eta, float, order="C"), out)
        return out

    def likely(self, eta: Floats) -> "Ranges":
        """Plain ranges in place of weighted ones, from `likely_range` at one η each."""
        ends = np.empty((2, len(eta)))
        _narrow_each(self._packed(), np.array(eta, float), *ends)
        return Ranges(self.binomial, self.exposure, *ends)

    def _evaluate(self, eta: Floats) -> Floats:
        out = np.empty((2, *eta.shape))
        _evaluate_each(self._packed(), np.array(eta, float, order="C"), *out)
        return out

    def _packed(self) -> "_Packed":
        exposure, at_least, below = np.array([self.exposure, self.at_least, self.below], float)
        starts, log_weights = end_to_end(self.log_weights, len(exposure))
        return _Packed(bool(self.binomial), exposure, at_least, below, starts, log_weights)


def end_to_end(log_weights: Sequence[Floats], areas: int) -> tuple[Integers, Floats]:
    """Where each area's weights start, and all of them in one array, as compiled code needs."""
    lengths = list(map(len, log_weights)) or np.zeros(areas, dtype=np.int64)
    return np.r_[0, np.cumsum(lengths)].astype(np.int64), np.concatenate([[], *log_weights])


class _Packed(NamedTuple):
    binomial: bool
    exposure: Floats
    at_least: Floats
    below: Floats
    starts: Integers
    log_weights: Floats


@inline
def _unpacked(ranges: _Packed, i: int) -> Count:
    own = ranges.log_weights[ranges.starts[i] : ranges.starts[i + 1]]
    return Count(ranges.binomial, 0.0, ranges.exposure[i], ranges.at_least[i], ranges.below[i], own)


@kernel
def _evaluate_each(ranges: _Packed, eta: Floats, value: Floats, slope: Floats) -> None:
    for i in range(len(eta)):
        count = _unpacked(ranges, i)
        for s in range(eta.shape[1]):
            if count.at_least > last_of(count):
                value[i, s], slope[i, s] = -math.inf, math.nan
            else:
                value[i, s], slope[i, s], _ = log_chance_of_range(count, eta[i, s])


@kernel
def _draw_each(ranges: _Packed, eta: Floats, out: Floats) -> None:
    """`out` arrives holding uniform numbers."""
    for i in range(len(eta)):
        for s in range(eta.shape[1]):
            out[i, s] = draw_from_range(_unpacked(ranges, i), eta[i, s], out[i, s])


@kernel
def _narrow_each(ranges: _Packed, eta: Floats, at_least: Floats, below: Floats) -> None:
    for i in range(len(eta)):
        likely = likely_range(_unpacked(ranges, i), eta[i])
        at_least[i], below[i] = likely.at_least, likely.below
