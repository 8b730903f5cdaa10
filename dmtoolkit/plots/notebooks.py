"""Showing figures and apps in a notebook that has no network, and keeping its file small.

Bokeh's and Panel's scripts come to several megabytes. They travel inside an Output widget, whose
contents the kernel keeps and the file does not. Each figure is followed by a still, which is hidden
on a page that has those scripts, and stands in for the figure on any other.

Colab gives each cell's output a frame of its own, which needs the scripts again. It is always
online, so there each output links to Bokeh's and Panel's own sites, and the browser keeps a copy.
"""

import gzip
import os
import re
import secrets
import sys
import warnings
from base64 import b64encode
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, TypeVar

from bokeh.models import ImportedStyleSheet, LayoutDOM

from dmtoolkit import precompiling

if TYPE_CHECKING:
    from ipykernel.kernelbase import Kernel
    from ipywidgets import Output
    from panel.viewable import Viewable

Bundle = tuple[dict[str, str], dict[str, object]]  # a notebook output's data and metadata
Shown = TypeVar("Shown", bound=LayoutDOM)

_JAVASCRIPT = "application/javascript"
_LARGE_SCRIPT = 100_000  # characters
_PANELS_OUTPUT = re.compile(r'(.*?)<script type="application/javascript">(.*)</script>', re.DOTALL)
_DRAW_WHEN_READY = """<div id="%(id)s">%(html)s</div><script type="application/javascript">
(async () => {
  while (!window.Bokeh?.Panel) await new Promise(resume => setTimeout(resume, 100))
  const bytes = Uint8Array.from(atob("%(packed)s"), letter => letter.charCodeAt(0))
  const unpacked = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))
  const script = document.createElement("script")
  script.text = await new Response(unpacked).text()
  const place = document.getElementById("%(id)s")
  if (!place || place.className) return
  place.className = "%(kind)s"
  document.head.appendChild(script).remove()
})()
</script>"""
_HIDE_STILLS = """
document.head.appendChild(document.createElement("style")).textContent = `
  .jp-OutputArea-child:has(.dmtoolkit-before-still) + .jp-OutputArea-child:has(> .jp-RenderedImage)
  { display: none }`
"""
# In a new kernel the widget is gone, and would leave an error message where nothing is wrong.
_HIDE_CARRIER = """<span class="dmtoolkit-scripts"></span><style>
.jp-OutputArea-child:has(.dmtoolkit-scripts) + .jp-OutputArea-child { display: none }
</style>"""

_loaded = False
_carrier: "Output | None" = None


def shown_in_notebooks(model: Shown) -> Shown:
    """Let a Bokeh figure or layout draw itself when it ends a cell."""

    def view() -> "Viewable":
        import panel as pn

        return pn.pane.Bokeh(model)

    def still() -> Bundle:
        from dmtoolkit.plots.paper.stills import figure_still

        return figure_still(model)

    def bundle(include: object = None, exclude: object = None) -> Bundle:
        load_scripts_once()
        return view()._repr_mimebundle_(include, exclude)

    object.__setattr__(model, "_repr_mimebundle_", bundle)
    object.__setattr__(model, "_ipython_display_", lambda: show(view(), still))
    return model


def show(view: "Viewable", still: Callable[[], Bundle], has_controls: bool = False) -> None:
    """Show the live view, and after it its still.

    A figure is sent before its still is drawn, so that nobody waits. A view with controls is not,
    since JupyterLab can lose what is done to them while the cell is still running.
    """
    from IPython.display import display

    load_scripts_once()
    kernel = _kernel()
    if kernel is None or not _is_jupyter():
        display(view)
        return
    # What a slider draws is never saved, and must not wait.
    has_still = kernel.get_parent().get("msg_type") == "execute_request"
    drawn = _or_nothing(still) if has_still and has_controls else None
    data, metadata = view._repr_mimebundle_()
    display(_packed(data, has_still), metadata=metadata, raw=True)
    if has_still:
        data, metadata = drawn or _or_nothing(still)
        display(data, metadata=metadata, raw=True)


def _or_nothing(still: Callable[[], Bundle]) -> Bundle:
    """A figure with a user's own glyphs has no still, and must be shown all the same."""
    with suppress(Exception), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return still()
    return {"text/plain": ""}, {}


def _kernel() -> "Kernel | None":
    from IPython import get_ipython

    return getattr(get_ipython(), "kernel", None)


def _is_colab() -> bool:
    return "google.colab" in sys.modules


def _is_jupyter() -> bool:
    """Panel has other ways of reaching VS Code and Colab, and they are left to it."""
    import panel as pn

    elsewhere = _is_colab() or {"VSCODE_CWD", "VSCODE_PID"} & set(os.environ)
    return _kernel() is not None and pn.config.comms == "default" and not elsewhere


def _packed(data: dict[str, str], has_still: bool = False) -> dict[str, str]:
    """Panel's output with its script compressed, and made to wait for Bokeh however long."""
    parts = _PANELS_OUTPUT.fullmatch(data.get("text/html", ""))
    if parts is None:
        return data
    html = _DRAW_WHEN_READY % {
        "id": f"dmtoolkit-{secrets.token_hex(8)}",
        "html": parts[1],
        "packed": b64encode(gzip.compress(parts[2].encode(), 6)).decode(),
        "kind": "dmtoolkit-before-still" if has_still else "dmtoolkit-drawn",
    }
    return data | {"text/html": html}


def load_scripts_once() -> None:
    if not _loaded:
        notebook()


def notebook() -> None:
    """Load the scripts that figures and sliders need into this notebook, without a network.

    The first figure does this unasked, but it is best done in a notebook's first cell, since
    clearing the output that holds the scripts loses them at the next reload of the page. They are
    not saved in the notebook's file, so a notebook that is opened with a new kernel shows a still
    of each figure until it is run. Call this again if figures stay still after a reload.

    In Google Colab the scripts come from the internet instead. The first time on a computer, this
    also starts to compile the toolkit's code in the background, so that a first fit waits less.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> dm.notebook()  # doctest: +SKIP
    """
    import panel as pn
    from IPython.display import display
    from IPython.utils.capture import capture_output

    global _loaded
    if not _loaded:
        if not _is_colab():
            _embed_style_sheets()
        _keep_data_inside_scripts()
    _loaded = True
    if _kernel() is not None:
        precompiling.start()
    if _is_colab():
        # Unless told, Panel repeats its links in each output only if jupyter_bokeh is installed.
        pn.extension("filedropper", inline=False, comms="colab")
        return
    if not _is_jupyter():
        pn.extension("filedropper", inline=True)
        return
    with capture_output(stdout=False, stderr=False) as captured:
        pn.extension("filedropper", inline=True)
    for output in captured.outputs:
        if len(script := output.data.get(_JAVASCRIPT, "")) > _LARGE_SCRIPT:
            _send_unsaved(_HIDE_STILLS + ";" + script)
        else:
            display(_packed(output.data), metadata=output.metadata, raw=True)


def _send_unsaved(script: str) -> None:
    import ipywidgets
    from IPython.display import display

    global _carrier
    if _carrier is not None:
        _carrier.close()  # or each reload would fetch every earlier copy too
    output = {"output_type": "display_data", "data": {_JAVASCRIPT: script}, "metadata": {}}
    _carrier = ipywidgets.Output(outputs=(output,))
    display({"text/html": _HIDE_CARRIER}, raw=True)
    display(_carrier._repr_mimebundle_() | {"text/plain": ""}, raw=True)


def _keep_data_inside_scripts() -> None:
    """Panel writes a figure's data into a script, which a name such as "</script>" would end."""
    from panel.io import notebook as output

    original = output.serialize_json
    output.serialize_json = lambda *data, **how: original(*data, **how).replace("<", "\\u003c")


def _embed_style_sheets() -> None:
    """Even with inline=True, Panel links to its style sheets on a CDN."""
    original = ImportedStyleSheet.__init__

    def embed(sheet: ImportedStyleSheet, **properties: object) -> None:
        if "url" in properties:
            properties["url"] = _embedded(str(properties["url"]))
        original(sheet, **properties)

    ImportedStyleSheet.__init__ = embed


@cache
def _embedded(url: str) -> str:
    from panel.io.resources import CDN_DIST, DIST_DIR, LOCAL_DIST

    for prefix in (CDN_DIST, LOCAL_DIST):
        path = DIST_DIR / url.removeprefix(prefix).partition("?")[0]
        if url.startswith(prefix) and path.is_file():
            return f"data:text/css;base64,{b64encode(path.read_bytes()).decode()}"
    return url
