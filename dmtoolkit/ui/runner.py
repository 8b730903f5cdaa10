"""The Fit button, with its progress bar and Cancel."""

from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Generic

import panel as pn

from dmtoolkit.ui.app import App
from dmtoolkit.ui.jobs import Job, Result, Work
from dmtoolkit.ui.notices import Notice
from dmtoolkit.ui.parts.sheet import Sheet
from dmtoolkit.ui.sending import in_one_message, served_document

_POLL_MILLISECONDS = 150
_TEMPLATE = """
<div class="row inset">
  <button class="primary" data-action="run">{label}</button>
  <span data-text="cancel"></span>
  <span data-text="bar"></span>
</div>
"""


class Runner(pn.viewable.Viewer, Generic[Result]):
    """On a press, `prepare` reads the page and returns the work; `finish` gets its result.

    `notice` shows the progress and any refusal, and `remarks` the warnings of the latest run.
    `on_busy` is told when a run starts and when it ends, so that old results can be marked.
    """

    def __init__(
        self,
        app: App,
        prepare: Callable[[], Work[Result]],
        finish: Callable[[Result], None],
        on_busy: Callable[[bool], None],
        label: str = "Fit",
    ) -> None:
        super().__init__()
        self._app, self._prepare, self._finish, self._on_busy = app, prepare, finish, on_busy
        self._job: Job[Result] | None = None
        self._sheet = Sheet(_TEMPLATE.format(label=label))
        self._sheet.on("run", self.run)
        self._sheet.on("cancel", self.cancel)
        self.notice, self.remarks = Notice(), Notice()
        if served_document():
            pn.state.on_session_destroyed(lambda context: self.cancel())

    def cancel(self) -> None:
        if self._job is not None:
            self._job.cancel()

    def run(self) -> None:
        if self._job is not None:
            return
        with self.notice.catching():
            self._job = Job(self._prepare())
            self._show_progress()
            self._on_busy(True)
            # A timer, unlike a coroutine, holds the lock that changing a served figure needs.
            self._timer = pn.state.add_periodic_callback(self._poll, _POLL_MILLISECONDS)

    def _poll(self) -> None:
        job = self._job
        if job is None:
            return
        with in_one_message():
            if job.future.done():
                self._end(job)
            else:
                self.notice.say(job.status)
            self._show_progress()
        self._app.push()

    def _end(self, job: Job[Result]) -> None:
        self._timer.stop()
        self._job = None
        self._on_busy(False)
        with self.notice.catching():
            try:
                result, remarks = job.future.result()
                self.remarks.say_each(remarks, "warning")
                self._finish(result)
            except CancelledError:
                self.notice.say("Cancelled.")

    def _show_progress(self) -> None:
        if self._job is None:
            self._sheet.write(cancel="", bar="")
            return
        done = f' value="{self._job.percent}"' if self._job.percent >= 0 else ""
        self._sheet.write(
            cancel='<button data-action="cancel">Cancel</button>',
            bar=f'<progress aria-label="Progress of the fit" max="100"{done}></progress>',
        )

    def __panel__(self) -> Sheet:
        return self._sheet
