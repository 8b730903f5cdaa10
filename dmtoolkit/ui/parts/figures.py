"""Figures with a title, a caption and buttons that download them."""

import asyncio
import re
import tempfile
import threading
from base64 import b64encode
from html import escape
from pathlib import Path

import panel as pn
import param
from bokeh.models import Plot

from dmtoolkit.plots.saving import save
from dmtoolkit.plots.style import plain
from dmtoolkit.ui.notices import explained
from dmtoolkit.ui.parts.scripted import script, static
from dmtoolkit.ui.parts.sheet import Sheet
from dmtoolkit.ui.sending import served_document

_TEMPLATE = """
<figure>
  <div class="heading">
    <strong data-text="title"></strong>
    <button class="small zoom" aria-pressed="false" hidden>Zoom</button>
    <span data-text="buttons"></span>
  </div>
  <div class="drawing" data-part="plot"></div>
  <div data-text="key"></div>
  <figcaption>
    <p class="note zooming" hidden>Scroll or pinch to zoom, and drag to move the map. Press Zoom
      again to see all of it.</p>
    <p class="reading" data-text="reading"></p>
    <p class="caution" data-text="caution"></p>
    <p class="help" data-text="caption"></p>
    <p class="refusal" role="alert" data-text="refusal"></p>
  </figcaption>
</figure>
"""
_drawing = threading.Lock()  # Matplotlib's settings are shared by all threads


class FigureCard(Sheet):
    """A Bokeh figure on a page. `caption` says what it is, and `read_as` what to see in it now.

    The title is taken out of the canvas, where a narrow screen would cut it short. A map gets
    a Zoom button in place of Bokeh's toolbar, which would cover some of its areas.
    """

    stale = param.Boolean(doc="Whether a new version of this figure is being worked out.")

    _esm = script("sheet", "figure")
    _stylesheets = (*Sheet._stylesheets, static("figure.css"))

    def __init__(self, plot: Plot, caption: str = "", **params: object) -> None:
        super().__init__(_TEMPLATE, **params)
        self.plot = plot
        # The browser need not tell the server the size of each figure as it is laid out.
        plot.update(title_location=None, toolbar_location=None, max_width=None, syncable=False)
        # Until Zoom is pressed, a finger or a wheel on the figure scrolls the page.
        plot.toolbar.update(active_drag=None, active_scroll=None)
        self.put(plot=pn.pane.Bokeh(plot, margin=0))
        self.write(caption=escape(caption))
        self.retitle()
        self.on("download", self._download)

    @property
    def title(self) -> str:
        return self.plot.title.text.replace("\u200b", "")

    def retitle(self, title: str | None = None) -> None:
        """Show this title, or the one that the figure has now."""
        if title is not None:
            self.plot.title.text = plain(title)
        name = escape(self.title)
        buttons = (
            f'<button class="small" data-action="download" data-argument="{kind.lower()}" '
            f'aria-label="{kind} of “{name}”" title="Download as a {kind} file">{kind}</button>'
            for kind in ("PDF", "PNG")
        )
        self.write(title=name, buttons="".join(buttons))

    def wrap_below(self, pixels: int) -> None:
        """Go on to the next row of figures, rather than be narrower than this."""
        self.restyle(narrowest=f"{pixels}px")

    def read_as(self, reading: str) -> None:
        """Say what the figure shows now. This is HTML."""
        self.write(reading=reading)

    def on_paper(self) -> Plot:
        """The figure as it is downloaded, with whatever the page draws beside its canvas."""
        return self.plot

    def file(self, kind: str) -> bytes:
        with _drawing, tempfile.TemporaryDirectory() as folder:
            save(self.on_paper(), path := Path(folder) / f"figure.{kind}")
            return path.read_bytes()

    def _download(self, kind: str) -> None:
        async def in_background() -> None:
            self._deliver(await asyncio.to_thread(self._packed, kind))

        if kind not in ("pdf", "png"):
            return
        if served_document():
            pn.state.execute(in_background)
        else:
            self._deliver(self._packed(kind))

    def _packed(self, kind: str) -> dict[str, str]:
        name = "-".join(re.findall(r"\w+", self.title.lower()))[:80] or "figure"
        try:
            return {"name": f"{name}.{kind}", "content": b64encode(self.file(kind)).decode()}
        except Exception as error:
            return {"refusal": explained(error)}

    def _deliver(self, packed: dict[str, str]) -> None:
        self.write(refusal=escape(packed.get("refusal", "")))
        self._send_msg(packed)


def copy_of(plot: Plot, **changes: object) -> Plot:
    """A figure that shares this one's data, for drawing on paper."""
    own = plot.properties_with_values(include_defaults=False)
    kept = {name: it for name, it in own.items() if name not in ("toolbar", "stylesheets")}
    return Plot(**kept | changes)


def gallery(cards: list[FigureCard]) -> Sheet:
    """Figures side by side, as many to a row as there is room for."""
    sheet = Sheet('<div class="figures" data-part="figures"></div>')
    sheet.put(figures=cards)
    return sheet
