"""Maps with a slider for the period, and a button that plays them. The browser does it all."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from bokeh.models import Column, CustomJS, CustomJSTickFormatter, LayoutDOM, Row, Slider, Toggle

from dmtoolkit.arrays import Floats
from dmtoolkit.plots.maps import AreaMap
from dmtoolkit.plots.notebooks import shown_in_notebooks
from dmtoolkit.plots.scales import Scale
from dmtoolkit.plots.style import PLAYER, in_grid, plain

_PLAY = "Play"
# Nothing but the slider's value goes back to a notebook's kernel. `catch_up` does the rest there.
_SHOW = """
const period = Math.round(cb_obj.value), n = source.get_length()
for (const [name, all] of Object.entries(columns)) {
  source.data[name] = all.slice(period * n, (period + 1) * n)
}
source.change.emit()
title.setv({text: titles[period]}, {sync: false})
"""
_RUN = """
clearInterval(button.timer)
button.label = button.active ? "Pause" : play
function step() {
  if (button.document) slider.value = slider.value < slider.end ? slider.value + 1 : 0
  if (!button.document || slider.value == slider.end) button.active = false
}
if (button.active) {
  button.timer = setInterval(step, pause)
  if (first > 0 && slider.value >= first) slider.value = 0
  else step()
}
"""


class Film(NamedTuple):
    """A map, and what it is to show: `values` has a row for each period."""

    map: AreaMap
    values: Floats
    scale: Scale
    titles: Sequence[str]


def titled(title: str, period: str) -> str:
    """The period comes first, since a narrow figure cuts its title short."""
    return f"{period[:1].upper()}{period[1:]}: {title}" if title else period


def milliseconds_a_period(periods: int) -> int:
    """Slow enough to take in each map, and quick enough to see a long series as movement."""
    return int(np.clip(12_000 / periods, 250, 1000))


def with_slider(films: Sequence[Film], labels: Sequence[str], first: int = 0) -> Column:
    """These maps under one slider, which starts at the position `first`."""
    slider = Slider(start=0, end=len(labels) - 1, step=1, value=first, title="Showing", name=PLAYER)
    slider.format = CustomJSTickFormatter(
        args={"labels": list(labels)}, code="return labels[Math.round(tick)]"
    )
    slider.update(tooltips=False, sizing_mode="stretch_width", margin=(0, 16, 0, 10))
    for drawn, values, scale, titles in films:
        drawn.show(values[first], scale, titles[first], among=values)
        shown = {
            "source": drawn.source,
            "columns": drawn.columns_for(values.ravel(), scale),
            "title": drawn.figure.title,
            "titles": [plain(title) for title in titles],
        }
        slider.js_on_change("value", CustomJS(args=shown, code=_SHOW))

    button = Toggle(label=_PLAY, width=70, align="center", syncable=False)
    pause = milliseconds_a_period(len(labels))
    run = {"button": button, "slider": slider, "pause": pause, "play": _PLAY, "first": first}
    button.js_on_change("active", CustomJS(args=run, code=_RUN))
    controls = Row(button, slider, name=PLAYER, sizing_mode="stretch_width", max_width=560)
    figures = [film.map.figure for film in films]
    maps = figures[0] if len(figures) == 1 else in_grid(figures)
    return shown_in_notebooks(Column(controls, maps, sizing_mode="stretch_width"))


def catch_up(figure: LayoutDOM) -> None:
    """Bring each map in this figure to the period at which its slider now stands."""
    for slider in figure.select({"type": Slider, "name": PLAYER}):
        period = round(slider.value)
        for callback in slider.js_property_callbacks["change:value"]:
            shown = callback.args
            for name, every in shown["columns"].items():
                shown["source"].data[name] = every.reshape(len(shown["titles"]), -1)[period]
            shown["title"].text = shown["titles"][period]
