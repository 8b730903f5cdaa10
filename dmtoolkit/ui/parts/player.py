"""A slider for the period, and a button that plays the periods in turn."""

from collections.abc import Sequence

import param

from dmtoolkit.plots.time_slider import milliseconds_a_period
from dmtoolkit.ui.parts.scripted import script
from dmtoolkit.ui.parts.sheet import Sheet

_TEMPLATE = """
<div class="row inset">
  <button class="primary">Play</button>
  <div class="period">
    <span>Showing <b></b></span>
    <input type="range" min="0" step="1" aria-label="Period">
  </div>
</div>
"""
_STYLE = """
.period { flex: 1 1 160px; max-width: 460px; display: grid; margin-left: 6px; }
.period input { width: 100%; height: 24px; margin: 0; accent-color: #0072B2; }
"""


class Player(Sheet):
    """Watch `period`, which is a position among the labels. The browser keeps the time."""

    labels = param.List()
    period = param.Integer()
    pause = param.Integer(doc="The milliseconds for which each period is shown.")

    _esm = script("sheet", "player")
    _stylesheets = (*Sheet._stylesheets, _STYLE)
    _set_by_browser = ("period",)

    def __init__(self, labels: Sequence[str], first: int) -> None:
        pause = milliseconds_a_period(len(labels))
        super().__init__(_TEMPLATE, labels=list(labels), period=first, pause=pause)
        self.param.period.bounds = (0, len(labels) - 1)
