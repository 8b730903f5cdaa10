"""Serving from behind a proxy.

Pages refer to each other, to their scripts and to their websocket by relative addresses. So the
server need not know where a proxy shows them, and only has to drop a prefix that is passed on.
"""

import logging
from collections.abc import Collection
from urllib.parse import unquote

from tornado.httputil import HTTPMessageDelegate, HTTPServerRequest
from tornado.web import Application, RequestHandler


def accept_prefix(application: Application, prefix: str, pages: Collection[str]) -> None:
    """Answer both with and without the prefix, and mend a final slash that is missing or spare."""
    find_handler, depth = application.find_handler, prefix.count("/")

    def find_without_prefix(request: HTTPServerRequest, **options: object) -> HTTPMessageDelegate:
        def redirect(place: str) -> HTTPMessageDelegate:
            return application.get_handler_delegate(request, _Redirect, {"place": place})

        steps = request.path.split("/")
        if prefix and unquote("/".join(steps[: depth + 1])) == prefix:
            if len(steps) == depth + 1:
                return redirect(f"./{steps[-1]}/")
            request.path = "/" + "/".join(steps[depth + 1 :])
        if request.path.endswith("/") and request.path[1:-1] in pages:
            return redirect(f"..{request.path[:-1]}")
        return find_handler(request, **options)

    application.find_handler = find_without_prefix  # type: ignore[assignment]


class _Redirect(RequestHandler):
    def initialize(self, place: str) -> None:
        self._place = place

    def get(self) -> None:
        self.redirect(self._place + (f"?{self.request.query}" if self.request.query else ""))

    head = get


def explain_refusals() -> None:
    """Bokeh's message about a page from an unknown address offers a flag that we don't have."""
    logging.getLogger("bokeh.server.views.ws").addFilter(_reword)


def _reword(record: logging.LogRecord) -> bool:
    if str(record.msg).startswith("Refusing websocket") and isinstance(record.args, tuple):
        record.args = record.args[:1]
        record.msg = (
            "A page at %r was refused, and will stay blank. If that is an address of your apps, "
            "start the server again with that address after --host."
        )
    return True
