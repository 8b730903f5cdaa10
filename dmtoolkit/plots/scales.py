"""Colour scales for maps. All are safe for colour-blind readers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from bokeh import palettes

from dmtoolkit.arrays import Floats

BLUE_TO_RED = palettes.interp_palette(palettes.RdBu11[1:-1], 63)
_PURPLE_TO_ORANGE = palettes.interp_palette(palettes.PuOr11[1:-1], 63)
_PALE_TO_DARK = palettes.Viridis256[::-4]
_RATIO_LIMITS = (1.1, 1.2, 1.5, 2, 3, 4, 6, 10)
_CHANGE_LIMITS = (1.01, 1.02, 1.04, *_RATIO_LIMITS)  # a few percent a period add up to much


@dataclass(frozen=True)
class Scale:
    """Colours from `low` to `high`. Values beyond take the end colours."""

    palette: Sequence[str]
    low: float
    high: float
    ticks: tuple[float, ...] = ()
    logarithmic: bool = False
    units: str = ""

    def in_units(self, units: str) -> "Scale":
        return replace(self, units=units)

    def position(self, values: Floats | Sequence[float]) -> Floats:
        clipped = np.clip(values, self.low, self.high)
        return np.log(clipped) if self.logarithmic else clipped

    def labels(self) -> list[str]:
        """The ticks as plain decimals, with enough figures to tell them apart."""
        is_narrow = self.high < 2 * self.low
        figures = 2 if self.logarithmic and not is_narrow else 3
        figures += self.logarithmic and self.high < 1.03 * self.low
        return [_decimal(tick, figures) for tick in self.ticks]


def _decimal(value: float, figures: int) -> str:
    if abs(value) >= 100:
        return f"{value:,.0f}" if abs(value) < 1e9 else f"{value:.2g}"
    return np.format_float_positional(value, figures, fractional=False, trim="-")


PROBABILITY = Scale(_PURPLE_TO_ORANGE, 0, 1, (0, 0.2, 0.5, 0.8, 1), units="probability")
SHARE = Scale(_PALE_TO_DARK, 0, 1, (0, 0.25, 0.5, 0.75, 1))
CORRELATION = Scale(BLUE_TO_RED, -1, 1, (-1, -0.5, 0, 0.5, 1), units="correlation")


def ratio_scale(
    *maps: Floats, centre: float = 1.0, limits: Sequence[float] = _RATIO_LIMITS
) -> Scale:
    """Diverging about `centre` on a log scale, wide enough for nearly all of these maps' areas."""
    ratios = np.concatenate(maps) / centre
    folds = np.exp(abs(np.log(ratios[(ratios > 0) & np.isfinite(ratios)])))
    needed = np.quantile(folds, 0.97) if len(folds) else 2
    limit = next((limit for limit in limits if limit >= needed), limits[-1])
    ticks = tuple(centre * limit**power for power in (-1, -0.5, 0, 0.5, 1))
    return Scale(BLUE_TO_RED, centre / limit, centre * limit, ticks, logarithmic=True)


def change_scale(*maps: Floats) -> Scale:
    """For the factors by which risks are multiplied in each period."""
    return ratio_scale(*maps, limits=_CHANGE_LIMITS).in_units("factor per period")


def signed_scale(*maps: Floats) -> Scale:
    limit = amount_scale(*map(abs, maps)).high
    return Scale(BLUE_TO_RED, -limit, limit, (-limit, -limit / 2, 0, limit / 2, limit))


def amount_scale(*maps: Floats) -> Scale:
    values = np.concatenate(maps)
    high = round_up(values[np.isfinite(values)].max(initial=0))
    return Scale(_PALE_TO_DARK, 0, high, (0, high / 2, high))


def round_up(value: float) -> float:
    """A round number that is at least this, for the end of a scale."""
    if not value > 0:
        return 1.0
    unit = 10.0 ** math.floor(math.log10(value))
    return next(unit * step for step in (1, 1.5, 2, 3, 4, 6, 8, 10) if unit * step >= value * 0.999)
