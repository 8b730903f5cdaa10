"""Choosing the Priors app's map, its size, and one of its areas."""

from collections.abc import Callable

import panel as pn

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.lookup import Areas
from dmtoolkit.plots.curves import middle_of
from dmtoolkit.ui import choices
from dmtoolkit.ui.choices import TOY_SIZES
from dmtoolkit.ui.controls import WIDE
from dmtoolkit.ui.widgets import Watcher

OWN = "your areas"
_OFFERED_SIZES = {"line": (11, 21, 51, 101, 201, 501), "grid": (3, 5, 7, 11, 15, 21, 25)}


class MapPicker:
    """Three menus. The two functions are called when the user changes the map, or the area."""

    areas: Areas

    def __init__(
        self, own: Areas | None, on_map: Callable[[], None], on_area: Callable[[], None]
    ) -> None:
        self._own, self._on_map, self._watcher = own, on_map, Watcher()
        maps = {"A line": "line", "A grid": "grid", **choices.dataset_titles()}
        maps |= {} if own is None else {"Your areas": OWN}
        self.map = pn.widgets.Select(label="Map", options=maps, **WIDE)
        self.size = pn.widgets.Select(label="Size", **WIDE)
        self.area = pn.widgets.Select(label="Chosen area", **WIDE)
        self._watcher.watch(self.map, lambda: self._change(None))
        self._watcher.watch(self.size, lambda: self._change(self.size.value))
        self._watcher.watch(self.area, on_area)

    def _change(self, size: int | None) -> None:
        self.set(self.map.value, size)
        self._on_map()

    def set(self, name: str, size: int | None = None) -> None:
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
        self._watcher.set(self.map, value=name)
        options = dict(zip(labels, sizes, strict=True))
        self._watcher.set(self.size, options=options, value=size, disabled=name not in TOY_SIZES)
        self._watcher.set(self.area, options=self._positions(), value=middle_of(self.areas))

    def choose(self, position: int) -> None:
        self._watcher.set(self.area, value=position)

    def _positions(self) -> dict[str, int]:
        """By name in alphabetical order, or by id where the names don't tell the areas apart."""
        ids = self.areas.ids
        names = self.areas.names if isinstance(self.areas, AreaData) else ids
        if names == ids or len(set(names)) < len(names):
            return {id: position for position, id in enumerate(ids)}
        return dict(sorted((name, position) for position, name in enumerate(names)))
