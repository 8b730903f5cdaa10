"""Choosing the Priors app's map, its size and its periods, and one area in one period."""

from collections.abc import Callable

import panel as pn

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.lookup import Areas
from dmtoolkit.plots.curves import middle_of
from dmtoolkit.priors.space_time.nesting import map_of
from dmtoolkit.priors.time_portraits import chosen_period, periods_of
from dmtoolkit.ui import choices, time_choices
from dmtoolkit.ui.choices import TOY_SIZES
from dmtoolkit.ui.controls import WIDE
from dmtoolkit.ui.widgets import Watcher

OWN = "your areas"
_OFFERED_SIZES = {"line": (11, 21, 51, 101, 201, 501), "grid": (3, 5, 7, 11, 15, 21, 25)}


class MapPicker:
    """The two functions are called when the user changes the map, or what is chosen on it."""

    areas: Areas
    one_map: Areas  # the same, without any periods

    def __init__(
        self, own: Areas | None, on_map: Callable[[], None], on_area: Callable[[], None]
    ) -> None:
        self._own, self._on_map, self._watcher = own, on_map, Watcher()
        maps = {"A line": "line", "A grid": "grid", **choices.dataset_titles()}
        maps |= {} if own is None else {"Your areas": OWN}
        self.map = pn.widgets.Select(label="Map", options=maps, **WIDE)
        self.size = pn.widgets.Select(label="Size", **WIDE)
        self.area = pn.widgets.Select(label="Chosen area", **WIDE)
        self.periods = pn.widgets.Select(label="Time", **WIDE)
        self.period = pn.widgets.Select(label="Chosen period", **WIDE)
        self._watcher.watch(self.periods, self._change_periods)
        self._watcher.watch(self.period, on_area)
        self._watcher.watch(self.map, lambda: self._change(None))
        self._watcher.watch(self.size, lambda: self._change(self.size.value))
        self._watcher.watch(self.area, on_area)

    def _change(self, size: int | None) -> None:
        self.set(self.map.value, size, self.periods.value)
        self._on_map()

    def _change_periods(self) -> None:
        self._set_periods(self.one_map, self.periods.value)
        self._on_map()

    def set(self, name: str, size: int | None = None, periods: int = 0) -> None:
        """Show this map, with its middle area chosen. Only a line or a grid has a size."""
        least, usual, most = TOY_SIZES.get(name, TOY_SIZES["line"])
        size = min(max(size or usual, least), most)
        if name in TOY_SIZES:
            self.areas = choices.toy(name, size)
            sizes = sorted({size, *_OFFERED_SIZES[name]})
            labels = [f"{it} areas" if name == "line" else f"{it} × {it} areas" for it in sizes]
        else:
            self.areas = (
                self._own if name == OWN and self._own is not None else choices.bundled(name)
            )
            sizes, labels = [size], [f"{self.areas.n:,} areas"]
        self._set_periods(self.areas, periods)
        self._watcher.set(self.map, value=name)
        options = dict(zip(labels, sizes, strict=True))
        self._watcher.set(self.size, options=options, value=size, disabled=name not in TOY_SIZES)
        self._watcher.set(self.area, options=self._positions(), value=middle_of(self.areas))

    def _set_periods(self, areas: Areas, wanted: int) -> None:
        """Data that have periods of their own keep them."""
        own, self.one_map = len(periods_of(areas)), map_of(areas)
        counts, count = ([own], own) if own else time_choices.offered_periods(areas.n, wanted)
        self.areas = time_choices.with_periods(areas, count) if count and not own else areas
        options = {f"{it} periods" if it else "One period": it for it in counts}
        self._watcher.set(self.periods, options=options, value=count, disabled=bool(own))
        if isinstance(self.areas, AreaData) and count:
            options = {str(period): k for k, period in enumerate(periods_of(self.areas))}
            self._watcher.set(self.period, options=options, value=chosen_period(self.areas))

    def choose(self, position: int, period: int | None = None) -> None:
        self._watcher.set(self.area, value=position)
        if period is not None:
            self._watcher.set(self.period, value=period)

    def _positions(self) -> dict[str, int]:
        """By name in alphabetical order, or by id where the names don't tell the areas apart."""
        ids = self.areas.ids
        names = self.areas.names if isinstance(self.areas, AreaData) else ids
        if names == ids or len(set(names)) < len(names):
            return {id: position for position, id in enumerate(ids)}
        return dict(sorted((name, position) for position, name in enumerate(names)))
