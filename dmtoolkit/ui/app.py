"""What the apps share: showing themselves in a notebook, their links, and background work."""

import os
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from html import escape
from typing import TypeVar
from urllib.parse import urlencode

import panel as pn
from panel.io.state import set_curdoc

from dmtoolkit import precompiling
from dmtoolkit.numerics.lapack import serial_blas
from dmtoolkit.plots import notebooks
from dmtoolkit.ui.notices import Notice, collecting_warnings
from dmtoolkit.ui.parts.figures import FigureCard
from dmtoolkit.ui.parts.frame import Frame
from dmtoolkit.ui.sending import in_one_message, served_document

Result = TypeVar("Result")
Outcome = tuple[Result, list[str]]  # with the warnings that were given on the way

_WATCH_MILLISECONDS = 1000
_pools = {
    "quick": ThreadPoolExecutor(max(os.cpu_count() or 1, 2), "dmtoolkit-slider"),
    "slow": ThreadPoolExecutor(2, "dmtoolkit-background"),
    "chains": ThreadPoolExecutor(4, "dmtoolkit-watched"),  # so that a long warm-up stops no other
}


class App(pn.viewable.Viewer):
    """A component for a notebook cell or a served page. `layout` is what is shown."""

    def __init__(self, template: str) -> None:
        super().__init__()
        self.layout = Frame(template)
        self._is_served = served_document() is not None
        if self._is_served and (notice := precompiling.waiting_notice()):
            self.layout.write(compiling=notice)
            self._timer = pn.state.add_periodic_callback(self._watch_compiling, _WATCH_MILLISECONDS)

    def _watch_compiling(self) -> None:
        if not precompiling.waiting_notice():
            self.layout.write(compiling="")
            self._timer.stop()

    def __panel__(self) -> Frame:
        return self.layout

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> notebooks.Bundle:
        notebooks.load_scripts_once()
        return self.layout._repr_mimebundle_(include, exclude)

    def _ipython_display_(self) -> None:
        def still() -> notebooks.Bundle:
            from dmtoolkit.ui.stills import app_still

            return app_still(self)

        notebooks.show(self.layout, still, has_controls=True)

    def push(self) -> None:
        """In a notebook, changes to Bokeh figures wait until they are pushed."""
        if not self._is_served:
            pn.io.push_notebook(self.layout)

    def read_link(self) -> dict[str, str]:
        arguments = pn.state.session_args if self._is_served else {}
        return {key: values[0].decode(errors="replace") for key, values in arguments.items()}

    def write_link(self, state: Mapping[str, object]) -> None:
        if self._is_served:
            self.layout.address = "?" + urlencode(state, safe="(),=[]'")


class Worker:
    """Computes off the server's thread, so that other visitors don't wait; then shows the result.

    While one request runs, only the newest of the later ones is kept: a drag never builds a queue.
    The whole page counts as busy meanwhile, unless the work is for the one figure `only_for`.
    """

    def __init__(
        self, app: App, notice: Notice, pool: str = "quick", only_for: FigureCard | None = None
    ) -> None:
        self._app, self._notice, self._pool, self._only_for = app, notice, _pools[pool], only_for
        self._document = served_document()
        self._waiting: Callable[[], None] | None = None  # starts the next request
        self._busy = False

    @property
    def is_busy(self) -> bool:
        return self._busy

    def submit(
        self, compute: Callable[[], Result], show: Callable[[Result], None], now: bool = False
    ) -> None:
        if self._document is None or now:
            self._show(partial(_computed, compute), show)
        elif self._busy:
            self._waiting = partial(self._start, compute, show)
        else:
            self._start(compute, show)

    def _start(self, compute: Callable[[], Result], show: Callable[[Result], None]) -> None:
        assert self._document is not None
        self._waiting, self._busy = None, True
        if self._only_for is None:
            self._app.layout.begin_task()
        else:
            self._only_for.stale = True
        # By way of the server's loop, since the document may be on hold there.
        loop = self._document.session_context.server_context.application_context.io_loop
        future = self._pool.submit(_computed, compute)
        future.add_done_callback(partial(loop.add_callback, self._hand_back, show))

    def _hand_back(self, show: Callable[[Result], None], future: Future[Outcome[Result]]) -> None:
        assert self._document is not None
        if self._document.session_context is not None:  # unless the visitor has left
            self._document.add_next_tick_callback(partial(self._finish, show, future))

    def _finish(self, show: Callable[[Result], None], future: Future[Outcome[Result]]) -> None:
        with set_curdoc(self._document), in_one_message(self._document):
            self._busy = False
            if self._waiting is not None:
                self._waiting()
            self._show(future.result, show)
            if self._only_for is None:
                self._app.layout.end_task()
            else:
                self._only_for.stale = self._busy

    def _show(self, outcome: Callable[[], Outcome[Result]], show: Callable[[Result], None]) -> None:
        with self._notice.catching():
            result, remarks = outcome()
            if self._only_for is None:  # or they would repeat those of the page's main work
                self._notice.say_each(remarks, "warning")
            show(result)
        if self._only_for is not None:
            self._only_for.write(refusal=escape(self._notice.words))
        self._app.push()


def _computed(compute: Callable[[], Result]) -> Outcome[Result]:
    with serial_blas(), collecting_warnings() as remarks:
        return compute(), remarks
