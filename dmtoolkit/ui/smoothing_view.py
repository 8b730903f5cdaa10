"""The raw map beside the smoothed one, and the figures that measure the difference."""

import numpy as np
from bokeh.models import ColumnDataSource

from dmtoolkit.areas import AreaData
from dmtoolkit.arrays import Floats
from dmtoolkit.plots.estimates import column_style
from dmtoolkit.plots.maps import set_areas
from dmtoolkit.plots.shrinking import shrinkage_columns, shrinkage_figure
from dmtoolkit.results.tables import area_table
from dmtoolkit.ui import readings
from dmtoolkit.ui.dials import Sweep
from dmtoolkit.ui.parts.curves import SweepPlot
from dmtoolkit.ui.parts.figures import FigureCard, gallery
from dmtoolkit.ui.parts.maps import MapCard

APPROXIMATE = "Smoothed relative risk (approximation)"
_RAW = (
    "The standardised mortality or morbidity ratio (SMR) is an area's cases over the number "
    "expected from its population. Red is above 1, and blue below."
)
_SMOOTHED = (
    "The model's estimate of each area's true relative risk, in the same colours as the raw map."
)
_SHRINKAGE = (
    "Each line joins an area's SMR to its smoothed risk. An area that expects few cases has "
    "little evidence of its own, so the prior moves it furthest."
)
_AGAINST_TCV = (
    "Upwards is how far the areas moved: the sum of their squared moves, over the raw map's own "
    "sum of squares. Across is the prior's total conditional variance (TCV), which is small when "
    "it ties each area closely to the others."
)
_LEAST_TCV = 1e-6  # for the log axis


class BeforeAndAfter:
    """Two maps on one colour scale, which pan, zoom and select together."""

    def __init__(self, data: AreaData) -> None:
        self.source = ColumnDataSource()
        set_areas(self.source, data)
        self.raw = MapCard(self.source, "smr", _RAW, tallest=330)
        self.smoothed = MapCard(self.source, "risk", _SMOOTHED, tallest=330)
        self.smoothed.follow(self.raw)
        self.smoothed.retitle(APPROXIMATE)
        self._show_raw(data)

    def set_data(self, data: AreaData) -> None:
        if data is not self.data:
            set_areas(self.source, data)
            self.source.selected.indices = []
            self.raw.fit_to_map()
            self.smoothed.fit_to_map()
            self.smoothed.read_as("")
            self._show_raw(data)

    def _show_raw(self, data: AreaData) -> None:
        table = area_table(data)
        self.data, self.ratios = data, table.smr.to_numpy()
        self.source.data.update(shrinkage_columns(table.assign(risk=1.0)))
        self._scale, title = column_style(data, "smr", self.ratios)
        self.raw.show(self.ratios, self._scale, title)
        self.raw.read_as(readings.raw_ratios(data, self.ratios))

    def show(self, risks: Floats, title: str = APPROXIMATE) -> None:
        self.smoothed.show(risks, self._scale, title)
        self.smoothed.read_as(readings.smoothed_risks(self.data, self.ratios, risks))


class SmoothingView:
    """The Smoothing app's four figures. They are kept when the data change."""

    def __init__(self, data: AreaData) -> None:
        self.maps = BeforeAndAfter(data)
        moves = shrinkage_figure(self.maps.source, height=240, tools="tap")
        self.shrinkage = FigureCard(moves, _SHRINKAGE)
        self.curve = SweepPlot(
            "Smoothing obtained, against TCV",
            "smoothing (0: the raw map)",
            _AGAINST_TCV,
            height=240,
            x_axis_type="log",
        )
        self.layout = gallery([self.maps.raw, self.maps.smoothed, self.shrinkage, self.curve])

    def show(self, risks: Floats, position: float, tcv: float, smoothing: float) -> None:
        """`position` is how far along its track the slider that was last moved stands."""
        self.maps.show(risks)
        self.maps.source.data["smoothed"] = risks
        self.shrinkage.read_as(readings.shrinkage(self.maps.data, self.maps.ratios, risks))
        self.curve.mark(position, max(tcv, _LEAST_TCV), smoothing)
        self.curve.make_room()
        self.curve.read_as(
            f"With a TCV of {readings.bold(round(tcv, 9), 'figures')}, the smoothing is "
            f"{readings.bold(smoothing)}. The raw map has 0, and a flat one 1 or more."
        )

    def show_sweep(self, sweep: Sweep, tcv: Floats, smoothing: Floats) -> None:
        along, label = sweep.track.position(sweep.values), f"TCV, as {sweep.symbol} moves"
        self.curve.show(along, np.maximum(tcv, _LEAST_TCV), smoothing, label)
        self.curve.forget_range()
        self.curve.make_room()
