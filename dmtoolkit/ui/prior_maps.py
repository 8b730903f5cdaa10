"""The Priors app's maps: one for each prior, all on one colour scale."""

from collections.abc import Callable, Mapping

import numpy as np
from bokeh.models import ColumnDataSource

from dmtoolkit.areas.lookup import Areas
from dmtoolkit.plots import scales
from dmtoolkit.plots.maps import set_areas
from dmtoolkit.plots.outlines import can_be_drawn
from dmtoolkit.priors.portraits import Portrait
from dmtoolkit.priors.time_portraits import TimePortrait
from dmtoolkit.ui import readings
from dmtoolkit.ui.choices import SLOTS, is_line
from dmtoolkit.ui.parts.maps import MapCard

SHOWN = {"correlation": "correlation", "a draw": "draw", "variance": "variance"}
_CAPTIONS = {
    "correlation": "Red areas tend to rise and fall with the outlined one, and blue ones against "
    "it. Click an area to choose it.",
    "a draw": "One set of effects, made up at random by the prior. Red is a raised risk.",
    "variance": "The darker an area, the further the prior lets its effect stray from zero.",
}


class PriorMaps:
    """`picked` is given the position of an area that was clicked."""

    def __init__(self, picked: Callable[[int], None]) -> None:
        self.source = ColumnDataSource()
        self._picked, self._origin = picked, 0
        self._areas: Areas | None = None
        self._cards: dict[int, MapCard] = {}
        self.source.selected.on_change("indices", self._on_click)

    @property
    def cards(self) -> list[MapCard]:
        """All the maps that have been built."""
        return [self._cards[k] for k in sorted(self._cards)]

    def _on_click(self, _name: str, _before: list[int], chosen: list[int]) -> None:
        if chosen and chosen[0] != self._origin:
            self._picked(chosen[0])

    def show(
        self,
        areas: Areas,
        portraits: Mapping[int, Portrait | TimePortrait],
        origin: int,
        on_maps: str,
        when: str = "",
    ) -> list[MapCard]:
        """Draw these priors, which are given by their slots, and return their maps.

        `when` ends each title, if the maps are of one period among several.
        """
        if not can_be_drawn(areas):
            return []
        if areas is not self._areas:
            self._areas = areas
            set_areas(self.source, areas)
            for card in self._cards.values():
                card.fit_to_map()
        self._origin = origin
        self.source.selected.indices = [origin]
        scale = _scale(on_maps, [portrait.variance for portrait in portraits.values()])
        for k, portrait in portraits.items():
            title = f"{SLOTS[k]}: {on_maps}"
            if on_maps == "correlation":
                title += f" with {readings.name_of(areas, origin)}"
            card = self._card(k)
            card.wrap_below(_narrowest(len(portraits), areas))
            card.show(getattr(portrait, SHOWN[on_maps]), scale, title + when)
            caption = _CAPTIONS[on_maps] if k == min(portraits) else "The colours are as for A."
            card.write(caption=caption, reading=_reading(on_maps, areas, portrait))
        return [self._cards[k] for k in portraits]

    def _card(self, k: int) -> MapCard:
        if k not in self._cards:
            card = MapCard(self.source, f"value{SLOTS[k]}")
            if self._cards:
                card.follow(next(iter(self._cards.values())))
            self._cards[k] = card
        return self._cards[k]


def _narrowest(maps: int, areas: Areas) -> int:
    """In pixels. Three maps share a row, and strips, which are low, have a row to themselves."""
    if maps > 2:
        return 250
    return 800 // maps if is_line(areas) else 340


def _scale(on_maps: str, variances: list[np.ndarray]) -> scales.Scale:
    if on_maps == "a draw":
        typical_sizes = (2 * np.sqrt([np.median(it)]) for it in variances)
        return scales.signed_scale(*typical_sizes).in_units("effect")
    if on_maps == "variance":
        return scales.amount_scale(*variances).in_units("variance")
    return scales.CORRELATION


def _reading(on_maps: str, areas: Areas, portrait: Portrait | TimePortrait) -> str:
    if on_maps == "correlation":
        varies = np.isfinite(portrait.correlation).any()
        return readings.correlated_areas(portrait.correlation) if varies else ""
    if on_maps == "a draw":
        return f"Here {readings.draw(portrait.draw)}"
    return f"Here {readings.variance(areas, portrait.variance)}"
