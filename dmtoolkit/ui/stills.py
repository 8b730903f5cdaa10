"""What an app is showing, as a picture for notebooks that are read where no script runs."""

import itertools

import panel as pn
from bokeh.models import Plot

from dmtoolkit.plots.notebooks import Bundle
from dmtoolkit.plots.paper.widgets import Contents, Control, widget_still
from dmtoolkit.ui.app import App
from dmtoolkit.ui.choices import SLOTS
from dmtoolkit.ui.dials import Dial
from dmtoolkit.ui.parts.figures import FigureCard
from dmtoolkit.ui.parts.maps import MapCard
from dmtoolkit.ui.parts.sheet import all_shown_in
from dmtoolkit.ui.parts.sliders import Sliders
from dmtoolkit.ui.parts.tiles import TileCard
from dmtoolkit.ui.priors_app import PriorsApp


def app_still(app: App) -> Bundle:
    parts = list(all_shown_in(app.layout))
    figures = [
        part.on_paper() if isinstance(part, MapCard) else part.plot  # the still has one key for all
        for part in parts
        if isinstance(part, FigureCard) and not isinstance(part, TileCard)
    ]
    pictures = [part.on_paper() for part in parts if isinstance(part, TileCard)]
    contents = Contents(rows=_in_rows(pictures) + _in_rows(figures))
    if isinstance(app, PriorsApp):  # the sliders of every prior, not just those of the open tab
        contents.key = list((app.time_view if app.periods.value else app.view).key.items())
        for slot, controls in zip(SLOTS, app.controls, strict=True):
            dials = controls.dials.dials() if controls.dials else []
            contents.controls += [_slider(dial, f"{slot}: ") for dial in dials]
        return widget_still(contents)
    for part in parts:
        if isinstance(part, Sliders):
            contents.controls += [_slider(dial) for dial in part.dials]
        elif isinstance(part, pn.widgets.Select) and part.value in part.values:
            chosen = part.labels[part.values.index(part.value)]
            contents.controls.append(Control(part.label, chosen))
    return widget_still(contents)


def _slider(dial: Dial, owner: str = "") -> Control:
    return Control(owner + dial.label, f"{dial.value:.4g}", float(dial.track.position(dial.value)))


def _in_rows(figures: list[Plot]) -> list[list[Plot]]:
    """Maps go with maps, and plots with plots: three to a row if that fills it, or else two."""
    if len(figures) == 2:
        return [figures]
    rows = []
    for _, alike in itertools.groupby(figures, key=lambda figure: not figure.left):
        run = list(alike)
        across = 2 if len(run) % 3 else 3
        rows += [run[k : k + across] for k in range(0, len(run), across)]
    return rows
