"""The grid of square cells that holds the sources, and the kernel that spreads them.

An area's weight on a cell is the mass that a round normal distribution about the area's centre puts
in that cell. That is a weight for the cell's column times one for its row, so only those are kept.
"""

import math
from typing import NamedTuple

import numpy as np

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import inner
from dmtoolkit.numerics.elementary import normal_cdf_and_density
from dmtoolkit.numerics.records import Record

_MARGIN = 0.1  # of the map's longer side, all round
_ROUNDING = 1e-9  # of a cell, by which the grid may fall short, lest it gain a row for nothing


class Grid(NamedTuple):
    """Its cells are numbered along the lowest row first."""

    x_edges: Floats
    y_edges: Floats

    @property
    def side(self) -> float:
        return float(self.x_edges[1] - self.x_edges[0])

    @property
    def size(self) -> int:
        return (len(self.x_edges) - 1) * (len(self.y_edges) - 1)

    @property
    def centres(self) -> Floats:
        x, y = np.meshgrid(self.x_edges[:-1], self.y_edges[:-1])
        return np.c_[x.ravel(), y.ravel()] + self.side / 2

    def kernel(self, coords: Floats, length: float) -> Floats:
        """The weights, as (areas, cells). Each area's sum to 1."""
        from scipy.special import erf

        of_column, of_row = (
            np.diff(erf((edges - place[:, None]) / (length * math.sqrt(2))), axis=1)
            for edges, place in zip(self, coords.T, strict=True)
        )
        weights = (of_row[:, :, None] * of_column[:, None, :]).reshape(len(coords), -1)
        return weights / weights.sum(axis=1, keepdims=True)


def grid_over(coords: Floats, cells: int) -> Grid:
    """`cells` squares span the longer side, and as few as will do span the other."""
    low, high = coords.min(axis=0), coords.max(axis=0)
    spans = high - low + 2 * _MARGIN * (high - low).max()
    side = spans.max() / cells
    counts = np.ceil(spans / side - _ROUNDING).astype(int)
    x, y = (
        middle + side * (np.arange(count + 1) - count / 2)
        for middle, count in zip((low + high) / 2, counts, strict=True)
    )
    return Grid(x, y)


class Axis(Record):
    """The weights of the columns, or of the rows, for compiled code. The areas come last."""

    gaps: Floats  # from each area's centre to each edge
    weights: Floats
    slopes: Floats  # of the weights, by the log of the length
    below: Floats  # scratch space: the mass below each edge, and its slope
    slope_below: Floats


def new_axis(edges: Floats, places: Floats) -> Axis:
    gaps = np.ascontiguousarray(edges[:, None] - places)
    return Axis(gaps, *np.zeros((2, *gaps[1:].shape)), *np.zeros((2, *gaps.shape)))


@inner
def set_length(axis: Axis, length: float) -> None:
    per_length = 1 / length
    for edge in range(len(axis.gaps)):
        gaps, below, slope_below = axis.gaps[edge], axis.below[edge], axis.slope_below[edge]
        for area in range(len(gaps)):
            score = gaps[area] * per_length
            below[area], density = normal_cdf_and_density(score)
            slope_below[area] = -score * density
    # The last edge's rows will be reused, for one over the whole mass and for that mass's slope.
    whole, slope_of_whole = axis.below[-1], axis.slope_below[-1]
    for cell in range(len(axis.weights)):
        _subtract(axis.below[cell + 1], axis.below[cell], axis.weights[cell])
        _subtract(axis.slope_below[cell + 1], axis.slope_below[cell], axis.slopes[cell])
    for area in range(len(whole)):
        whole[area] = 1 / (whole[area] - axis.below[0, area])
        slope_of_whole[area] -= axis.slope_below[0, area]
    for cell in range(len(axis.weights)):
        weights, slopes = axis.weights[cell], axis.slopes[cell]
        for area in range(len(whole)):
            weights[area] = max(weights[area] * whole[area], 0.0)
            slopes[area] = (slopes[area] - weights[area] * slope_of_whole[area]) * whole[area]


@inner
def _subtract(first: Floats, second: Floats, out: Floats) -> None:
    for area in range(len(out)):
        out[area] = first[area] - second[area]
