"""A picture of areas by periods, on a page."""

from collections.abc import Callable

from bokeh.models import Plot

from dmtoolkit.plots.scales import Scale
from dmtoolkit.plots.tiles import TilePicture, Tiles
from dmtoolkit.ui.parts.figures import FigureCard, copy_of
from dmtoolkit.ui.parts.maps import colour_key


class TileCard(FigureCard):
    """Its colour key goes beneath it as HTML. `picked` is given a clicked tile's row and column."""

    def __init__(self, picked: Callable[[int, int], None] | None = None) -> None:
        self.picture = TilePicture(has_key=False, height=210, tools="tap" if picked else "")
        super().__init__(self.picture.figure)
        self.tiles: Tiles | None = None
        self._picked = picked
        self.picture.source.selected.on_change("indices", self._on_click)

    def _on_click(self, _name: str, _before: list[int], chosen: list[int]) -> None:
        if chosen and self._picked and self.tiles:
            self.picture.source.selected.indices = []  # so that it can be clicked again later
            if chosen[0] < self.tiles.values.size:  # or the picture changed meanwhile
                self._picked(*divmod(chosen[0], self.tiles.values.shape[1]))

    def show(self, tiles: Tiles, scale: Scale, title: str, missing: str = "") -> None:
        self.tiles = tiles
        self.picture.show(tiles, scale)
        self.write(key=colour_key(scale, tiles.values, missing))
        self.retitle(title)

    def on_paper(self) -> Plot:
        return copy_of(self.plot, right=[self.picture.bar], height=240)
