"""A figure's ranges, ticks and grid lines."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import numpy as np
from bokeh import models
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis, YAxis

from dmtoolkit.plots.paper.lettering import text_width
from dmtoolkit.plots.paper.properties import (
    INK,
    factor_positions,
    font_size,
    refuse,
    rgba,
    words,
)
from dmtoolkit.plots.style import PLAIN_TICKS

_PLAIN_FORMATTERS = ("BasicTickFormatter", "LogTickFormatter", "CategoricalTickFormatter")


def set_scales(axes: Axes, plot: models.Plot) -> None:
    if plot.extra_x_ranges or plot.extra_y_ranges:
        refuse("a second range on one side")
    if isinstance(plot.x_scale, models.LogScale):
        axes.set_xscale("log", nonpositive="clip")
    if isinstance(plot.y_scale, models.LogScale):
        axes.set_yscale("log", nonpositive="clip")


def set_limits(axes: Axes, plot: models.Plot) -> None:
    """Call this once the glyphs are drawn, since a range may follow the data."""
    ranges = plot.x_range, plot.y_range
    axes.use_sticky_edges = False
    axes.margins(*(getattr(extent, "range_padding", 0) / 2 for extent in ranges))
    axes.autoscale_view()
    setters: list[Callable[..., tuple[float, float]]] = [axes.set_xlim, axes.set_ylim]
    for extent, set_limit in zip(ranges, setters, strict=True):
        if isinstance(extent, models.FactorRange):
            last = max(factor_positions(extent).values(), default=0.5) + 0.5
            is_share = extent.range_padding_units == "percent"
            padding = extent.range_padding * (last / 2 if is_share else 1)
            set_limit(-padding, last + padding)
            continue
        start, end = (
            None if it is None or np.isnan(it) else it for it in (extent.start, extent.end)
        )
        if getattr(extent, "flipped", False):
            set_limit(*set_limit(auto=None)[::-1], auto=None)
        if (start, end) != (None, None):
            set_limit(start, end)


def keep_proportions(axes: Axes, plot: models.Plot) -> None:
    """Once the layout is known: widen one range until a unit is as long on both axes."""
    if plot.match_aspect:
        (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
        across, up = axes.bbox.width, axes.bbox.height * plot.aspect_scale
        half_unit = max((right - left) / across, (top - bottom) / up) / 2
        axes.set_xlim(*(left + right) / 2 + np.array([-across, across]) * half_unit)
        axes.set_ylim(*(bottom + top) / 2 + np.array([-up, up]) * half_unit)


def draw_axes(axes: Axes, plot: models.Plot) -> None:
    axes.set_axisbelow(True)
    axes.spines[:].set_visible(False)
    sides = (
        (axes.xaxis, "bottom", plot.below, plot.x_range),
        (axes.yaxis, "left", plot.left, plot.y_range),
    )
    for dimension, (axis, spine, side, extent) in enumerate(sides):
        shown = [it for it in side if isinstance(it, models.Axis) and it.visible]
        if not shown:
            axis.set_visible(False)
            continue
        axes.spines[spine].set(visible=True, color=INK, linewidth=0.6)
        _draw_axis(axis, shown[0], extent)
        for grid in plot.center:
            if isinstance(grid, models.Grid) and grid.dimension == dimension and grid.visible:
                axis.grid(color=rgba(grid.grid_line_color, grid.grid_line_alpha), linewidth=0.6)


def _draw_axis(axis: Axis, model: models.Axis, extent: models.Range) -> None:
    size, formatter = font_size(model.major_label_text_font_size), model.formatter
    is_ours = getattr(formatter, "code", None) == PLAIN_TICKS
    if type(formatter).__name__ not in _PLAIN_FORMATTERS and not is_ours:
        refuse(f"a {type(formatter).__name__}")
    axis.set_label_text(words(model.axis_label), size=font_size(model.axis_label_text_font_size))
    axis.set_tick_params(labelsize=size, length=3, width=0.6, color=INK)
    axis.set_minor_locator(ticker.NullLocator())
    if isinstance(extent, models.FactorRange):
        _label_categories(axis, model, extent, size)
    else:
        labels = _Decimals(model.major_label_overrides)
        axis.set_major_formatter(labels)
        axis.set_major_locator(_Ticks(model.ticker, labels, size))
    angle = model.major_label_orientation
    if axis.axis_name == "x" and angle not in (0, "horizontal", "parallel"):  # type: ignore[attr-defined]
        degrees = 90 if isinstance(angle, str) else math.degrees(angle)
        for label in axis.get_majorticklabels():
            label.set(rotation=degrees, ha="right" if degrees > 0 else "left", va="center")
            label.set_rotation_mode("anchor")


def _label_categories(
    axis: Axis, model: models.Axis, extent: models.FactorRange, size: float
) -> None:
    positions = factor_positions(extent)
    names = [factor if isinstance(factor, str) else factor[-1] for factor in positions]
    names = [words(model.major_label_overrides.get(name, name)) for name in names]
    axis.set_ticks(list(positions.values()), names)
    nested = [factor for factor in positions if not isinstance(factor, str)]
    groups = {
        words(group): float(np.mean([positions[factor] for factor in members]))
        for group, members in itertools.groupby(nested, key=lambda factor: factor[0])
    }
    if groups:  # as minor ticks, beyond the categories' own labels
        axis.remove_overlapping_locs = False
        axis.set_ticks(list(groups.values()), list(groups), minor=True, weight="bold")
        axis.set_tick_params(which="minor", length=0, labelsize=size)


def tidy_categories(axes: Axes) -> None:
    """Once the layout is known: slant names that would collide, and put their groups beyond."""
    points = 72 / axes.figure.dpi
    for axis, depth in ((axes.xaxis, "height"), (axes.yaxis, "width")):
        if not (axis.get_visible() and isinstance(axis.get_major_locator(), ticker.FixedLocator)):
            continue
        labels = axis.get_majorticklabels()
        boxes = [label.get_window_extent().padded(1) for label in labels]
        collide = any(first.overlaps(second) for first, second in itertools.pairwise(boxes))
        if axis is axes.xaxis and collide and not labels[0].get_rotation():
            for label in labels:
                label.set(rotation=40, ha="right", va="center", rotation_mode="anchor")
        reach = max((getattr(it.get_window_extent(), depth) for it in labels), default=0)
        axis.set_tick_params(which="minor", pad=reach * points + 11)


class _Decimals(ticker.Formatter):
    """Plain decimals, with no offset or power of ten in a corner of the figure."""

    def __init__(self, overrides: Mapping[float | str, str]) -> None:
        self._overrides = overrides

    def __call__(self, x: float, pos: int | None = None) -> str:
        if x in self._overrides:
            return words(self._overrides[x])
        if x and not 1e-7 <= abs(x) < 1e10:
            return f"{x:.6g}".replace("-", "−")
        text = np.format_float_positional(x + 0.0, 10, fractional=False, trim="-")
        return (f"{x:,.0f}" if abs(x) >= 1e4 and x == round(x) else text).replace("-", "−")


class _Ticks(ticker.Locator):
    """The figure's own ticks, or else round numbers, thinned until their labels have room."""

    axis: XAxis | YAxis

    def __init__(self, model: models.Ticker, labels: _Decimals, size: float) -> None:
        self._fixed = list(model.ticks) if isinstance(model, models.FixedTicker) else None
        self._are_whole = getattr(model, "min_interval", 0) >= 1
        self._labels, self._size = labels, size

    def __call__(self) -> Sequence[float]:
        axis = self.axis
        low, high = sorted(axis.get_view_interval())
        slack = 1e-9 * min(abs(low) or high, abs(high) or -low)
        for candidate in self._candidates(low, high, axis.get_scale() == "log"):
            ticks = [tick for tick in candidate if low - slack <= tick <= high + slack]
            if self._have_room(ticks):
                return ticks
        return []

    def _candidates(self, low: float, high: float, is_log: bool) -> Iterator[Iterable[float]]:
        if is_log:
            powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
            usual = [step * 10.0**power for power in powers for step in (1, 2, 5)]
            if sum(low <= tick <= high for tick in self._fixed or usual) >= 3:
                yield self._fixed or usual
                yield usual
                for stride in range(1, len(powers) + 1):
                    yield [10.0**power for power in powers if power % stride == 0]
        elif self._fixed is not None:
            for stride in range(1, len(self._fixed) + 2):
                yield self._fixed[::stride]
        for most in (8, 5, 3, 2, 1):
            rounded = ticker.MaxNLocator(most, steps=[1, 2, 5, 10], integer=self._are_whole)
            yield rounded.tick_values(low, high)

    def _have_room(self, ticks: Sequence[float]) -> bool:
        axis = self.axis
        is_across, scale = axis.axis_name == "x", axis.get_transform().transform
        box = axis.axes.bbox
        length = (box.width if is_across else box.height) * 72 / axis.figure.dpi
        places = scale(np.array(ticks, float)) * length / np.ptp(scale(axis.get_view_interval()))
        sizes = np.array(
            [text_width(self._labels(it), self._size) if is_across else self._size for it in ticks]
        )
        return bool(np.all(abs(np.diff(places)) >= (sizes[1:] + sizes[:-1]) / 2 + self._size / 2))

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        axis = self.axis
        usual = ticker.LogLocator() if axis.get_scale() == "log" else ticker.AutoLocator()
        usual.set_axis(axis)
        return usual.nonsingular(v0, v1)
