"""Plain-text messages on the page, errors among them."""

import logging
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from html import escape

import panel as pn

from dmtoolkit.errors import ConvergenceWarning, InputError, InputWarning

_BORDERS = {"note": "#0072B2", "warning": "#E69F00", "error": "#D55E00"}
_SHOWN = (InputWarning, ConvergenceWarning)
_thread = threading.local()
_log = logging.getLogger("dmtoolkit")


def text(words: str = "", **options: object) -> pn.pane.HTML:
    return pn.pane.HTML(
        as_html(words), **{"sizing_mode": "stretch_width", "disable_math": True} | options
    )


def as_html(words: str) -> str:
    body = escape(words).replace("\n", "<br>")
    return f'<div style="font-size:14px;overflow-wrap:anywhere">{body}</div>'


def aside(words: str) -> pn.pane.HTML:
    """A sentence of help, in smaller type."""
    markup = f'<div style="font-size:12.5px;color:#444">{escape(words)}</div>'
    return pn.pane.HTML(markup, sizing_mode="stretch_width", margin=(2, 10), disable_math=True)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """This thread's warnings for the user. `catch_warnings` would mix up different visitors'."""
    if warnings.showwarning is not _route:
        _route.others, warnings.showwarning = warnings.showwarning, _route  # type: ignore[attr-defined]
    for category in _SHOWN:
        warnings.simplefilter("always", category)
    outer = getattr(_thread, "remarks", None)
    _thread.remarks = remarks = []  # type: ignore[var-annotated]
    try:
        yield remarks
    finally:
        _thread.remarks = outer


def _route(
    message: Warning | str, category: type[Warning], *place: object, **options: object
) -> None:
    remarks = getattr(_thread, "remarks", None)
    if remarks is None or not issubclass(category, _SHOWN):
        _route.others(message, category, *place, **options)  # type: ignore[attr-defined]
    elif str(message) not in remarks:
        remarks.append(str(message))


class Notice:
    """A message that takes no room while there is nothing to say. `reword` edits each one."""

    def __init__(self) -> None:
        self.reword: Callable[[str], str] = str
        self.pane = text(visible=False, margin=(3, 10))
        self.words = ""

    def say(self, words: str | None, kind: str = "note") -> None:
        self.say_each([words] if words else [], kind)

    def say_each(self, messages: Sequence[str], kind: str = "note") -> None:
        """Each message in a box of its own."""
        messages = [self.reword(it) for it in messages]
        self.words = "\n".join(messages)
        background = "#fdeee6" if kind == "error" else "#f6f6f6"
        style = f"border-left:4px solid {_BORDERS[kind]};background:{background};padding:6px 10px"
        role = "alert" if kind == "error" else "status"
        boxes = (f'<div role="{role}" style="{style}">{as_html(it)}</div>' for it in messages)
        markup = f'<div style="display:grid;gap:6px">{"".join(boxes)}</div>'
        self.pane.param.update(object=markup if messages else "", visible=bool(messages))

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Clear the message, and show any error in its place."""
        self.say(None)
        try:
            yield
        except Exception as error:
            self.say(explained(error), "error")


def explained(error: Exception) -> str:
    """What to tell the user. An error that is not about their input is logged too."""
    if isinstance(error, InputError):
        return str(error)
    _log.error("Unexpected error", exc_info=error)
    return f"That failed, through a fault of dmtoolkit's: {error!r}"
