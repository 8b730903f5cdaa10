"""The values at which a slider's handle can stop, and which of them are labelled."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dmtoolkit.arrays import Floats

_NOTCHES_FOR_EACH_NINE = 40
_NINES = 3


class Track(NamedTuple):
    """A slider's scale. The notches are evenly spaced on the screen, whatever their values."""

    notches: tuple[float, ...]
    ticks: tuple[float, ...]

    def position(self, values: ArrayLike) -> Floats:
        """How far along the slider these values are, from 0 to 1."""
        return np.interp(np.asarray(values), self.notches, np.linspace(0, 1, len(self.notches)))

    def labels(self) -> dict[float, str]:
        """The ticks' labels, by their positions."""
        names = (f"{tick:g}".replace("-", "−") for tick in self.ticks)
        return dict(zip(self.position(self.ticks).tolist(), names, strict=True))


@lru_cache(maxsize=256)
def track(low: float, high: float, opens_near: str | None, is_whole: bool = False) -> Track:
    if opens_near == "one":
        # The gap to 1 shrinks tenfold in each third: 0.9, 0.99 and 0.999 are equally far apart.
        powers = np.arange(_NINES * _NOTCHES_FOR_EACH_NINE + 1) / _NOTCHES_FOR_EACH_NINE
        inner = [
            *_multiples(0.05, max(low, -1), 0),
            *(1 - float(f"{10**-it:.2g}") for it in powers),
        ]
        ticks = [low, 0, 0.9, 0.99, high]
    elif opens_near == "zero":
        inner = [float(f"{root**2:.2g}") for root in np.linspace(0, 1, 51)]
        ticks = [0, 0.04, 0.25, 0.5, 1]
    elif opens_near == "ratio":  # each tenfold rise takes the same room
        twentieths = range(math.ceil(20 * math.log10(low)), math.floor(20 * math.log10(high)) + 1)
        inner = [float(f"{10 ** (it / 20):.2g}") for it in twentieths]
        ticks = [10.0 ** (it // 20) for it in twentieths if it % 20 == 0]
    else:
        inner = _multiples(1 if is_whole else _round_step((high - low) / 200), low, high)
        ticks = _multiples(max(_round_step((high - low) / 5), is_whole), low, high)
    notches = {low, high} | {round(it, 12) for it in inner if low < it < high}
    return Track(tuple(sorted(notches)), tuple(sorted(set(ticks))))


def _round_step(least: float) -> float:
    unit = 10.0 ** math.floor(math.log10(least))
    return next(unit * step for step in (1, 2, 5, 10) if unit * step >= least * 0.999)


def _multiples(step: float, low: float, high: float) -> list[float]:
    counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [float(f"{step * count:.6g}") for count in counts]
