"""Plain-text messages on the page, errors among them."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from typing import Any

import panel as pn

from dmtoolkit.errors import InputError

_BORDERS = {"note": "#0072B2", "warning": "#E69F00", "error": "#D55E00"}
_log = logging.getLogger("dmtoolkit")


def text(words: str = "", **options: Any) -> pn.pane.HTML:
    return pn.pane.HTML(as_html(words), **{"sizing_mode": "stretch_width"} | options)


def as_html(words: str) -> str:
    """Markup, mathematics included, is shown as it was typed."""
    body = escape(words).replace("\n", "<br>")
    return f'<div class="tex2jax_ignore mathjax_ignore" style="font-size:14px">{body}</div>'


class Notice:
    """A message that takes no room while there is nothing to say."""

    def __init__(self) -> None:
        self.pane = text(visible=False, disable_math=True)
        self.words = ""

    def say(self, words: str | None, kind: str = "note") -> None:
        self.words = words or ""
        style = f"border-left:4px solid {_BORDERS[kind]};background:#f6f6f6;padding:6px 10px"
        role = "alert" if kind == "error" else "status"
        markup = f'<div role="{role}" style="{style}">{as_html(self.words)}</div>'
        self.pane.param.update(object=markup, visible=bool(words))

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
