"""The figures of the Priors app when its map has periods."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from html import escape
from typing import NamedTuple

import numpy as np

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.lookup import Areas
from dmtoolkit.arrays import Floats
from dmtoolkit.plots import scales, tiles
from dmtoolkit.priors import Prior
from dmtoolkit.priors.time_portraits import TimePortrait, nested_in, periods_of
from dmtoolkit.ui import readings, time_readings
from dmtoolkit.ui.choices import SLOTS
from dmtoolkit.ui.dials import Sweep
from dmtoolkit.ui.parts.curves import CorrelationCurves, Curves, SweepPlot
from dmtoolkit.ui.parts.figures import FigureCard
from dmtoolkit.ui.parts.sheet import Sheet
from dmtoolkit.ui.parts.tiles import TileCard
from dmtoolkit.ui.prior_maps import PriorMaps
from dmtoolkit.ui.priors_view import key_to_lines, settings_of, tcv_cautions
from dmtoolkit.ui.sending import adding_lines

_TEMPLATE = """
<p class="legend inset" data-text="key"></p>
<p class="help inset" data-text="part"></p>
<div class="figures" data-part="pictures"></div>
<div class="figures" data-part="maps"></div>
<div class="figures" data-part="curves"></div>
"""
_INTERACTION = (
    "Each area's mean and each period's mean have been taken out. What is left, the interaction, "
    "sums to zero both ways, so some of its correlations must be negative. TCV is still that of "
    "the whole effect."
)
_DRAW = "Effects made up at random by the prior, with time running upwards. Red is a raised risk."
_PATH = " The columns are the areas on one path of neighbours across the map."
_CORRELATION = "Red tiles tend to rise and fall with the ringed one, and blue ones against it. "
_CLICK = "Click a tile to choose it."
_MEANS = "Each is the mean over the areas that are so many steps away."
_STEPS = (
    "The correlation with other areas in the chosen period. Any dots are single areas, and the "
    "line is their mean."
)
_LAGS = "The correlation of the chosen area with its own past, on the left, and its own future."
_TCV = (
    "The total conditional variance (TCV) adds up how uncertain each area would be in each period, "
    "if all the other effects were known. The smaller it is, the more the prior smooths. The dot "
    "is where your slider stands."
)
_VARIANCE = "How far the chosen area's effect may stray from zero when nothing else is known."


class Scene(NamedTuple):
    """What the menus say. `area` and `period` are positions."""

    data: AreaData
    one_map: Areas
    area: int
    period: int
    part: str
    on_maps: str


@lru_cache(maxsize=1024)  # the points of a curve too, since a whole class asks for the same few
def tcv_of(prior: Prior, data: AreaData) -> float:
    return prior.tcv(data)


class TimeView:
    """`picked` is given the positions of an area that was clicked, and of its period if any."""

    def __init__(self, picked: Callable[[int, int | None], None]) -> None:
        self.layout = Sheet(_TEMPLATE)
        self.steps = CorrelationCurves("Correlation over steps", _STEPS)
        self.lags = CorrelationCurves("Correlation over time", _LAGS)
        self.tcv = SweepPlot("Total conditional variance", "TCV", _TCV)
        self.variance = Curves(
            "Marginal variance", "periods from the chosen one", "variance", _VARIANCE
        )
        self.lags.plot.xaxis.axis_label = "periods apart"
        self.variance.plot.xaxis.ticker.min_interval = 1
        self.draws: dict[int, TileCard] = {}
        self.correlations: dict[int, TileCard] = {}
        self.maps = PriorMaps(lambda area: picked(area, None))
        self.key: dict[int, str] = {}
        self._picked, self._subject = picked, object()
        self._is_line = False
        self.layout.put(curves=[self.steps, self.lags, self.tcv, self.variance])

    def show(
        self, scene: Scene, shown: Mapping[int, tuple[Prior, TimePortrait]], active: int
    ) -> None:
        """The priors are given by their slots. The curves' sentences are about the `active` one."""
        portraits = {k: portrait for k, (_, portrait) in shown.items()}
        self.key = {k: _label(k, prior) for k, (prior, _) in shown.items()}
        if (subject := (scene.data, scene.part, self.key)) != self._subject:
            self._subject = subject
            self.variance.forget_range()
        self._is_line = tiles.is_in_line(scene.data.graph)
        part = _INTERACTION if scene.part == "interaction" else ""
        self.layout.write(key=key_to_lines(self.key), part=part)
        with adding_lines():
            self._show_pictures(scene, portraits)
            self._show_maps(scene, portraits)
            self._show_curves(scene, portraits, active)
        for curves in (self.steps, self.lags, self.variance):
            curves.key = {f"line{k}": self.key[k] + settings_of(it[0]) for k, it in shown.items()}

    def _on_tile(self, period: int, area: int) -> None:
        if self._is_line:  # elsewhere a tile stands for many areas
            self._picked(area, period)

    def _show_pictures(self, scene: Scene, portraits: Mapping[int, TimePortrait]) -> None:
        data, _, area, period, part, _ = scene
        scale, steps = tiles.draws_scale(list(portraits.values())), data.graph.steps_from(area)
        only = ", interaction only" if part == "interaction" else ""
        for k, portrait in portraits.items():
            if k not in self.draws:
                self.draws[k], self.correlations[k] = TileCard(), TileCard(self._on_tile)
            by_steps, is_first = tiles.mean_by_steps(portrait.correlation, steps), k == 0
            drawn = tiles.draw_tiles(data, portrait.draw)
            self.draws[k].show(drawn, scale, f"{SLOTS[k]}: a draw{only}")
            self.draws[k].write(
                reading=time_readings.pattern(by_steps, period, portrait.draw),
                caption=(_DRAW + _PATH * (drawn.values.shape[1] < data.n)) * is_first,
            )
            found = tiles.correlation_tiles(data, portrait.correlation, area, period)
            missing = "can't vary" if np.isnan(found.values).any() else ""
            title = f"{SLOTS[k]}: correlation{only}"
            self.correlations[k].show(found, scales.CORRELATION, title, missing)
            self.correlations[k].write(
                reading=time_readings.nearest_tiles(by_steps, period),
                caption=(_CORRELATION + (_CLICK if self._is_line else _MEANS)) * is_first,
            )
        # So that the draws fill one row, and the correlations the next.
        narrowest = "max(240px, 30%)" if len(portraits) > 2 else "max(280px, 45%)"
        cards = [(k, it[k]) for it in (self.draws, self.correlations) for k in sorted(it)]
        for k, card in cards:
            card.hidden = k not in portraits
            card.restyle(narrowest=narrowest)
        self.layout.put(pictures=[card for _, card in cards])

    def _show_maps(self, scene: Scene, portraits: Mapping[int, TimePortrait]) -> None:
        """The chosen period's. A line needs none, since it is a row of each picture."""
        wanted: list[FigureCard] = []
        if not self._is_line:
            rows = {k: TimePortrait(*(it[scene.period] for it in portraits[k])) for k in portraits}
            wanted += self.maps.show(scene.one_map, rows, scene.area, scene.on_maps, _when(scene))
        for card in self.maps.cards:
            card.hidden = card not in wanted
        self.layout.put(maps=list(self.maps.cards))

    def _show_curves(
        self, scene: Scene, portraits: Mapping[int, TimePortrait], active: int
    ) -> None:
        data, _, area, period, _, _ = scene
        steps, lags = data.graph.steps_from(area), np.arange(len(periods_of(data))) - period
        for k in range(len(SLOTS)):
            for curves in (self.steps, self.lags, self.variance):
                if k not in portraits or np.isnan(portraits[k].correlation[period, area]):
                    curves.hide(k)
            if k in portraits:
                correlation, variance, _ = portraits[k]
                self.variance.show(k, lags, variance[:, area])
                if (varies := np.isfinite(correlation[:, area])).any():
                    is_known = np.isfinite(correlation[period])
                    self.steps.show_from(k, steps[is_known], correlation[period, is_known])
                    self.lags.show(k, lags[varies], correlation[varies, area])
        for curves in (self.steps, self.lags, self.variance):
            curves.make_room()

        name, under = readings.name_of(data, area), f"Under {SLOTS[active]}, "
        self.steps.retitle(f"Correlation over steps: {name}{_when(scene)}")
        self.lags.retitle(f"Correlation over time: {name}{_when(scene)}")
        correlation, variance, _ = portraits[active]
        if np.isnan(correlation[period, area]):
            self.steps.read_as(under + time_readings.NOTHING_VARIES)
        else:
            self.steps.read_as(under + readings.correlation(steps, correlation[period]))
        self.lags.read_as(under + time_readings.over_lags(correlation[:, area], period))
        self.variance.read_as(under + time_readings.variance(variance[:, area]))

    def show_tcv(
        self,
        tcvs: Mapping[int, tuple[Prior, float]],
        cells: int,
        active: int,
        sweep: Sweep,
        heights: Floats,
        position: float,
    ) -> None:
        """Every prior's TCV, and the `active` one's along a slider that stands at `position`."""
        along, (prior, tcv) = sweep.track.position(sweep.values), tcvs[active]
        if not np.array_equal(heights, self.tcv.drawn("whole")["y"]):
            self.tcv.forget_range()
        self.tcv.label_positions(sweep.track.labels())
        self.tcv.mark(position, position, tcv, active)
        self.tcv.show(along, along, heights, f"{SLOTS[active]}'s {sweep.label}")
        self.tcv.make_room()
        self.tcv.key = {"passed": _label(active, prior) + settings_of(prior)}
        reading = readings.tcv(tcv, cells, sweep.symbol, heights if tcv else heights[:0], "effects")
        others = (
            f" Under {SLOTS[k]} it is {readings.bold(round(value, 9), 'figures')}."
            for k, (_, value) in tcvs.items()
            if k != active
        )
        self.tcv.read_as(f"Under {SLOTS[active]}, {reading}{''.join(others)}")
        warnings = {k: it.tcv_warning(value, np.nan) for k, (it, value) in tcvs.items()}
        self.tcv.write(caution=escape(tcv_cautions(warnings)))


def _when(scene: Scene) -> str:
    return f" in period {periods_of(scene.data)[scene.period]}"


def _label(k: int, prior: Prior) -> str:
    within = " and ".join(dict.fromkeys(it.variant_name() for it in nested_in(prior).values()))
    note = " (approximate)" if prior.caveat() else ""
    return f"{SLOTS[k]}: {prior.variant_name()} over {within}{note}"
