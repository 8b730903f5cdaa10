"""Plain-text messages on the page, errors among them."""

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from typing import Any

import pandas as pd
import panel as pn

from dmtoolkit.errors import InputError, InputWarning

_BORDERS = {"note": "#0072B2", "warning": "#E69F00", "error": "#D55E00"}
_thread = threading.local()
_log = logging.getLogger("dmtoolkit")


def text(words: str = "", **options: Any) -> pn.pane.HTML:
    return pn.pane.HTML(
        as_html(words), **{"sizing_mode": "stretch_width", "disable_math": True} | options
    )


def as_html(words: str) -> str:
    body = escape(words).replace("\n", "<br>")
    return f'<div style="font-size:14px">{body}</div>'


def table(frame: pd.DataFrame) -> pn.pane.HTML:
    markup = frame.reset_index().to_html(
        index=False, border=0, na_rep="", float_format="{:.5g}".format
    )
    style = "table {border-collapse: collapse} th, td {padding: 3px 10px; text-align: right; "
    style += "border-bottom: 1px solid #ddd; white-space: nowrap}"
    return pn.pane.HTML(
        markup,
        stylesheets=[style],
        styles={"overflow-x": "auto"},
        sizing_mode="stretch_width",
        disable_math=True,
    )


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """This thread's warnings about input. `catch_warnings` would mix up different visitors'."""
    if warnings.showwarning is not _route:
        _route.others, warnings.showwarning = warnings.showwarning, _route  # type: ignore[attr-defined]
    warnings.simplefilter("always", InputWarning)
    _thread.remarks = remarks = []  # type: ignore[var-annotated]
    try:
        yield remarks
    finally:
        _thread.remarks = None


def _route(message: Warning | str, category: type[Warning], *place: Any, **options: Any) -> None:
    remarks = getattr(_thread, "remarks", None)
    if remarks is None or not issubclass(category, InputWarning):
        _route.others(message, category, *place, **options)  # type: ignore[attr-defined]
    elif str(message) not in remarks:
        remarks.append(str(message))


class Notice:
    """A message that takes no room while there is nothing to say."""

    def __init__(self) -> None:
        self.pane = text(visible=False, margin=(3, 10))
        self.words = ""

    def say(self, words: str | None, kind: str = "note") -> None:
        self.words = words or ""
        style = f"border-left:4px solid {_BORDERS[kind]};background:#f6f6f6;padding:6px 10px"
        role = "alert" if kind == "error" else "status"
        markup = f'<div role="{role}" style="{style}">{as_html(self.words)}</div>'
        self.pane.param.update(object=markup if words else "", visible=bool(words))

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Clear the message, and show any error in its place."""
        self.say(None)
        try:
            yield
        except InputError as error:
            self.say(str(error), "error")
        except Exception as error:
            _log.exception("Unexpected error")
            self.say(f"That failed, through a fault of dmtoolkit's: {error!r}", "error")
