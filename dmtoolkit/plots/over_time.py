"""Figures of change: paths through the periods, and the split of the variance."""

import itertools
import math
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from bokeh.models import ColumnDataSource, FixedTicker, Legend, LegendItem, NoOverlap
from bokeh.plotting import figure

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.ids import listing, suggestion
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.plots.distributions import forest
from dmtoolkit.plots.guides import (
    distinct_labels,
    hover_on,
    is_log,
    label_log_axis,
    legend_outside,
    reference_line,
    risk_name,
)
from dmtoolkit.plots.maps import area_names
from dmtoolkit.plots.periods import FORECAST, NO_COUNTS, period_labels, period_notes, periods_of
from dmtoolkit.plots.style import COLOURS, GREY, new_figure, plain
from dmtoolkit.results.links import usual_risk

PART_NAMES = {"space": "between areas", "time": "common trend", "interaction": "interaction"}
ABOUT_TREND = (
    "The common trend is a typical area's risk in each period. Every area counts equally in it, "
    "whatever its size."
)
ABOUT_SPLIT = (
    "The three shares add up to 1. They are the lasting differences between the areas, the common "
    "trend, and the interaction, which is the areas' departures from that trend. Each line is a "
    "95% credible interval."
)
_MOST_PATHS = 6
_MOST_TICKS = 11
_DASHES = {"": "solid", FORECAST: "dashed", NO_COUNTS: "dotted"}
_MARKERS = ("circle", "triangle", "square", "diamond", "inverted_triangle", "hex")
_COMMON = "common trend"


def areas_named(data: AreaData, wanted: object) -> list[int]:
    """The positions of one area or several, each given by its id or else by its name."""
    listed = (
        list(wanted) if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted]
    )
    positions = list(dict.fromkeys(_position(data, str(area)) for area in listed))
    if not 1 <= len(positions) <= _MOST_PATHS:
        raise InputError(
            f"Give 1 to {_MOST_PATHS} areas, since more paths can't be told apart; got "
            f"{len(positions)}. To see all the areas, use plot_maps()."
        )
    return positions


def _position(data: AreaData, area: str) -> int:
    if area in data.ids:
        return data.ids.index(area)
    found = [k for k, name in enumerate(data.names) if name.casefold() == area.casefold()]
    if len(found) > 1:
        ids = listing(data.ids[k] for k in found)
        raise InputError(f"Several areas are called {area!r}. Give one of their ids: {ids}.")
    if not found:
        raise InputError(f"No area has the id or the name {area!r}. {suggestion(area, data.names)}")
    return found[0]


class _Paths:
    """A figure whose horizontal axis is the periods."""

    def __init__(self, data: AreaData, title: str, /, **options: object) -> None:
        self._data, periods = data, periods_of(data)
        are_numbers = all(isinstance(period, int) for period in periods)
        self.x = np.array(periods if are_numbers else range(len(periods)), float)
        self.plot = new_figure(title, "period", risk_name(data), **options)
        stride = math.ceil(len(periods) / _MOST_TICKS)
        ticks = dict(zip(self.x.tolist(), periods, strict=True))
        axis = self.plot.xaxis[0]
        axis.update(ticker=FixedTicker(ticks=list(ticks)[::stride]), major_label_policy=NoOverlap())
        axis.major_label_overrides = {at: plain(str(period)) for at, period in ticks.items()}
        self._keys: list[LegendItem] = []
        self._notes: set[str] = set()
        self._heights: list[Floats] = []

    def draw(
        self, table: pd.DataFrame, notes: Sequence[str], label: str, colour: str, marker: str | None
    ) -> None:
        """A line, with its band and its dots unless it has no `marker`. `table` is by period."""
        risk, lower, upper = (table[name].to_numpy(float) for name in ("risk", "lower", "upper"))
        # The step between two periods is only as firm as the less firm of them.
        steps = [later or earlier for earlier, later in itertools.pairwise(notes)]
        first, samples = 0, []
        for note, run in itertools.groupby(steps):
            span = slice(first, first + len(list(run)) + 1)
            first = span.stop - 1
            if marker:
                shade = {"color": colour, "alpha": 0.09 if note else 0.22}
                self.plot.varea(self.x[span], lower[span], upper[span], **shade)
            stroke = {"color": colour, "line_width": 2.5 if marker else 1.5}
            line = self.plot.line(self.x[span], risk[span], line_dash=_DASHES[note], **stroke)
            samples += [] if note else [line]
        self._notes |= set(steps)
        self._heights += [lower, upper] if marker else [risk]
        if marker:
            self._dots(risk, label, marker=marker, color=colour, size=6, name="estimates")
            samples = [*samples[:1], self.plot.renderers[-1]]
        self._keys.append(LegendItem(label=label, renderers=samples[-2:] or [line]))

    def draw_raw(self, raw: Floats, label: str, colour: str, marker: str) -> None:
        raw = np.where(raw > 0, raw, np.nan) if is_log(self.plot, "y") else raw
        style = {"line_color": colour, "fill_color": "white", "size": 7, "name": "raw"}
        self._dots(raw, label, marker=marker, **style)
        self._heights.append(raw)

    def _dots(self, heights: Floats, label: str, **style: object) -> None:
        names = [f"{label}, {period}" for period in period_labels(self._data)]
        source = ColumnDataSource({"x": self.x, "y": heights, "name": names})
        self.plot.add_tools(hover_on(self.plot.scatter("x", "y", source=source, **style), "y"))

    def finished(self, raw_name: str = "") -> figure:
        plot, nowhere = self.plot, ([np.nan], [np.nan])
        if raw_name:
            sample = plot.scatter(*nowhere, line_color=GREY, fill_color="white", size=7)
            self._keys.append(LegendItem(label=raw_name, renderers=[sample]))
        for note in filter(self._notes.__contains__, (NO_COUNTS, FORECAST)):
            sample = plot.line(*nowhere, color=GREY, line_width=2, line_dash=_DASHES[note])
            self._keys.append(LegendItem(label=note, renderers=[sample]))
        reference_line(plot, "y", usual_risk(self._data), self.x[0])
        plot.center[-1].update(line_dash="solid", line_alpha=0.4)  # dashes mean a forecast here
        label_log_axis(plot, "y", np.concatenate(self._heights))
        if len(self._keys) > 1:
            plot.add_layout(Legend(items=self._keys))
            legend_outside(plot, is_narrow=True)
        return plot


def trend_figure(
    data: AreaData, trend: pd.DataFrame, level: float = 0.95, **options: object
) -> figure:
    paths = _Paths(data, f"Common trend, with its {100 * level:g}% band", **options)
    paths.draw(trend, period_notes(data), _COMMON, COLOURS[0], _MARKERS[0])
    return paths.finished()


def raw_trend_figure(data: AreaData, **options: object) -> figure:
    """The whole map's SMR in each period, or for binomial counts its share of cases."""
    cases, exposure = (
        np.sum(values, axis=1, where=data.informative) for values in (data.observed, data.exposure)
    )
    raw = np.divide(cases, exposure, np.full(len(cases), np.nan), where=exposure > 0)
    paths = _Paths(data, "The whole map, before any smoothing", **options)
    paths.plot.line(paths.x, raw, color=COLOURS[0])
    paths.draw_raw(raw, "all areas", COLOURS[0], _MARKERS[0])
    return paths.finished()


def path_figure(
    data: AreaData,
    risks: pd.DataFrame,
    trend: pd.DataFrame,
    areas: Sequence[int],
    level: float = 0.95,
    **options: object,
) -> figure:
    """The paths of the areas at these positions. Both tables are at this `level`."""
    names = distinct_labels(area_names(data)[area] for area in areas)
    band = f"{100 * level:g}% band"
    title = f"{names[0]}, with its {band}" if len(areas) == 1 else f"Paths, with their {band}s"
    raw, raw_name = ("smr", "raw SMR") if data.family == "poisson" else ("raw_risk", "raw share")
    paths, notes = _Paths(data, title, **options), period_notes(data)
    for area, name, colour, marker in zip(areas, names, COLOURS, _MARKERS, strict=False):
        own = risks.iloc[area :: data.n]
        is_counted = data.in_likelihood[:, area]
        own_notes = [
            "" if it else note or NO_COUNTS for it, note in zip(is_counted, notes, strict=True)
        ]
        paths.draw(own, own_notes, name, colour, marker)
        paths.draw_raw(own[raw].to_numpy(float), f"{name} ({raw_name})", colour, marker)
    paths.draw(trend, notes, _COMMON, "#000000", None)
    return paths.finished(raw_name)


def variance_figure(split: pd.DataFrame, **options: object) -> figure:
    settings = {"x_range": (-0.02, 1.02), "height": 300} | options
    table = split.rename(index=PART_NAMES)
    return forest(
        table, "Split of the variation in risk", "share of the variance", reference=None, **settings
    )
