"""Sending a visitor's page all the changes of one update together."""

from collections.abc import Iterator
from contextlib import contextmanager

import panel as pn
from bokeh.document import Document
from bokeh.document.events import DocumentPatchedEvent


def served_document() -> Document | None:
    """The visitor's document, or None in a notebook or a script."""
    document = pn.state.curdoc
    return document if document is not None and document.session_context else None


@contextmanager
def in_one_message(document: Document | None = None) -> Iterator[None]:
    """Gather the changes to a served page, so that the browser draws once and not after each.

    Bokeh's own hold still sends a message for each change. Panel's sends one, but on a busy server
    its queue can keep that message back until the next one comes.

    Bokeh's `on_change` callbacks are not run for these changes. Panel would take such a late call
    for news from the browser.
    """
    document = document or served_document()
    session = getattr(getattr(document, "session_context", None), "session", None)
    is_served = getattr(session, "_pending_writes", None) is not None
    if document is None or session is None or not is_served or document.callbacks.hold_value:
        yield
        return
    document.hold("combine")
    try:
        yield
    finally:
        held = document.callbacks._held_events
        changes = [it for it in held if isinstance(it, DocumentPatchedEvent)]
        held[:] = [it for it in held if not isinstance(it, DocumentPatchedEvent)]
        for connection in session._subscribed_connections if changes else ():
            if getattr(connection._socket, "ws_connection", True) is None:
                continue  # the visitor has just left
            message = connection.protocol.create("PATCH-DOC", changes)
            session._pending_writes.append(connection._socket.send_message(message))
        document.unhold()


@contextmanager
def adding_lines() -> Iterator[None]:
    """Bokeh lists all of a page's models afresh for each line that is added to a figure.

    Its `freeze` would list them once, but even after a move of a slider, which adds none. Add no
    widget within this: it would not yet know its page, and would ask the internet for its styles.
    """
    if (document := served_document()) is None:
        yield
        return
    models, requests = document.models, []
    models.recompute = lambda: requests.append(True)
    try:
        yield
    finally:
        del models.recompute
        if requests:
            models.recompute()
