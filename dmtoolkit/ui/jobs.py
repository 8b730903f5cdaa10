"""Fits in the background. One bounded queue serves all visitors, so pages stay alive."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import Generic, TypeVar

from dmtoolkit.errors import InputError
from dmtoolkit.inference.progress import reporter
from dmtoolkit.numerics.cores import usable_cores
from dmtoolkit.numerics.machine_code.notices import COMPILING, is_compiling
from dmtoolkit.sampling.driver import Progress
from dmtoolkit.ui.notices import collecting_warnings

Result = TypeVar("Result")
Work = Callable[[Callable[[Progress], None]], Result]

MOST_JOBS = 40  # running and waiting: a class that all press Fit at once
_RUNNING = 2  # so that one long fit doesn't hold up everyone's short ones

THREADS_PER_FIT = max((usable_cores() - 1) // _RUNNING, 1)

_pool = ThreadPoolExecutor(_RUNNING, "dmtoolkit-fit")
_places = threading.BoundedSemaphore(MOST_JOBS)


class Job(Generic[Result]):
    """Runs `work(report)` in its turn, for its result and warnings. Cancel makes `report` raise."""

    def __init__(self, work: Work[Result]) -> None:
        if not _places.acquire(blocking=False):
            raise InputError(f"{MOST_JOBS} fits are already waiting. Try again in a minute.")
        self._progress = Progress("waiting", 0, 0)
        self._cancelled = self._needs_code = False
        self.future: Future[tuple[Result, list[str]]] = _pool.submit(self._run, work)
        self.future.add_done_callback(lambda _: _places.release())

    def _run(self, work: Work[Result]) -> tuple[Result, list[str]]:
        self._report(Progress("starting", 0, 0))
        with collecting_warnings() as remarks, reporter(self._report) as report:
            return work(report), remarks

    def _report(self, progress: Progress) -> None:
        if self._cancelled or not threading.main_thread().is_alive():
            raise CancelledError
        self._needs_code = progress.stage in ("starting", "compiling")
        if progress.stage != "compiling":
            self._progress = progress

    def cancel(self) -> None:
        self._cancelled = True
        self.future.cancel()

    @property
    def percent(self) -> int:
        """−1 while there is nothing to count."""
        _, done, total = self._progress
        return 100 * done // total if total else -1

    @property
    def status(self) -> str:
        if self._cancelled:
            return "Stopping…"
        if self._needs_code and is_compiling():
            return COMPILING
        stage = self._progress.stage
        if stage == "waiting":
            return "Waiting for other fits to finish…"
        return f"{stage[0].upper()}{stage[1:]}…"
