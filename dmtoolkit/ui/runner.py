"""The Fit button, with its progress bar and Cancel."""

from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

import panel as pn

from dmtoolkit.sampling.chains import Progress
from dmtoolkit.ui.app import App, served_document
from dmtoolkit.ui.jobs import Job
from dmtoolkit.ui.notices import Notice

Work = Callable[[Callable[[Progress], None]], Any]

_POLL_MILLISECONDS = 150


class Runner(pn.viewable.Viewer):
    """On a press, `prepare` reads the page and returns the work; `finish` gets its result.

    `notice` shows the progress and any refusal, and `remarks` the warnings of the latest run.
    """

    def __init__(
        self,
        app: App,
        prepare: Callable[[], Work],
        finish: Callable[[Any], None],
        label: str = "Fit",
    ) -> None:
        super().__init__()
        self._app, self._prepare, self._finish = app, prepare, finish
        self._job: Job | None = None
        self.button = pn.widgets.Button(
            label=label, color="primary", min_width=80, align="end", on_click=self.run
        )
        self._cancel = pn.widgets.Button(
            label="Cancel", visible=False, align="end", on_click=self.cancel
        )
        self._bar = pn.indicators.Progress(visible=False, width=110, margin=(10, 5, 0, 5))
        self.notice, self.remarks = Notice(), Notice()
        if served_document():
            pn.state.on_session_destroyed(lambda context: self.cancel())

    def cancel(self, _event: Any = None) -> None:
        if self._job is not None:
            self._job.cancel()

    def run(self, _event: Any = None) -> None:
        if self._job is not None:
            return
        with self.notice.catching():
            self._job = Job(self._prepare())
            self._set_busy(True)
            # A timer, unlike a coroutine, holds the lock that changing a served figure needs.
            self._timer = pn.state.add_periodic_callback(self._poll, _POLL_MILLISECONDS)

    def _poll(self) -> None:
        job = self._job
        if job is None:
            return
        if not job.future.done():
            self._bar.value = job.percent
            self.notice.say(job.status)
            return
        self._timer.stop()
        self._job = None
        self._set_busy(False)
        with self.notice.catching():
            try:
                result, remarks = job.future.result()
                self.remarks.say_each(remarks, "warning")
                self._finish(result)
            except CancelledError:
                self.notice.say("Cancelled.")
        self._app.push()

    def _set_busy(self, busy: bool) -> None:
        self.button.visible, self._cancel.visible, self._bar.visible = not busy, busy, busy

    def __panel__(self) -> pn.Row:
        return pn.Row(self.button, self._cancel, self._bar, align=("start", "end"))
