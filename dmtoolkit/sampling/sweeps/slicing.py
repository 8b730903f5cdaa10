"""Slice sampling for a standard deviation, which needs no tuning and is never rejected."""

import math

from numpy.random import Generator

from dmtoolkit.numerics.compiled import inner
from dmtoolkit.sampling.sweeps.moves import Number, pick, place

_WIDTH, _MOST_WIDTHS = 0.5, 100  # on the scale of ln σ
_MOST_TRIES = 200  # by which the interval has shrunk to a point


@inner
def redraw_scale(sigma: Number, rank: int, squares: float, rng: Generator) -> None:
    """Draw σ given `rank` normal variables of that standard deviation, from their sum of squares.

    Pick a height under the density at the present σ. Widen an interval until both its ends are
    below that height. Then try points in the interval until one is above it, and shrink the
    interval after each miss.

    WinBUGS does the same, unless 1/σ² has a gamma prior and can be drawn directly.

    Source: Neal (2003).
    """
    if not sigma.is_estimated:
        return
    start = sigma.position
    height = _log_density(sigma, start, rank, squares) - rng.standard_exponential()
    left = start - _WIDTH * rng.random()
    right, widths_left = left + _WIDTH, pick(_MOST_WIDTHS, rng)
    for _ in range(widths_left):
        if _log_density(sigma, left, rank, squares) < height:
            break
        left -= _WIDTH
    for _ in range(_MOST_WIDTHS - 1 - widths_left):
        if _log_density(sigma, right, rank, squares) < height:
            break
        right += _WIDTH
    for _ in range(_MOST_TRIES):
        trial = left + (right - left) * rng.random()
        if _log_density(sigma, trial, rank, squares) >= height:
            return
        left, right = (trial, right) if trial < start else (left, trial)
    place(sigma, start)


@inner
def _log_density(sigma: Number, position: float, rank: int, squares: float) -> float:
    """It leaves σ at this position."""
    log_prior = place(sigma, position)
    return log_prior - rank * math.log(sigma.value) - 0.5 * squares / sigma.value**2
