"""Files by which processes tell each other what they are compiling, so that it is done once.

A claim only saves work. Wherever it can't be made or read, both processes compile, and no harm is
done. It names its process, so one that was killed leaves nothing in anyone's way.
"""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from dmtoolkit.machine_code.storage import writable_folder

POLL_SECONDS = 0.05
_PACE_SECONDS = 1.0
_GOOD_PACE = 0.75  # of one core
_CLOCK_SLACK_SECONDS = 2.0


def holder(claim: Path) -> psutil.Process | None:
    """The living process that has this claim."""
    with suppress(OSError, ValueError, psutil.Error):
        process = psutil.Process(int(claim.read_text()))
        # A process that is younger than the file has only inherited its number.
        is_author = process.create_time() < claim.stat().st_mtime + _CLOCK_SLACK_SECONDS
        if is_author and process.status() != psutil.STATUS_ZOMBIE:
            return process
    return None


class Pace:
    """Tells whether a process is being given most of a core."""

    def __init__(self) -> None:
        self._readings: dict[int, tuple[float, float]] = {}

    def is_slow(self, process: psutil.Process) -> bool:
        try:
            now, spent = time.monotonic(), sum(process.cpu_times()[:2])
        except psutil.Error:
            return True
        then, spent_then = self._readings.setdefault(process.pid, (now, spent))
        if now - then < _PACE_SECONDS:
            return False
        self._readings[process.pid] = now, spent
        return spent - spent_then < _GOOD_PACE * (now - then)


@contextmanager
def claimed(name: str, keep_waiting: Callable[[psutil.Process], bool]) -> Iterator[None]:
    """Hold a claim, once it is free or `keep_waiting` has said no of its holder."""
    if (folder := writable_folder()) is None:
        yield
        return
    claim, own_number = folder / f"{name}.claim", str(os.getpid())
    while not _create(claim, own_number):
        time.sleep(POLL_SECONDS)  # which also lets a new holder write its number
        process = holder(claim)
        if not (keep_waiting(process) if process else not os.path.lexists(claim)):
            with suppress(OSError):
                claim.write_text(own_number)
            break
    try:
        yield
    finally:
        with suppress(OSError):
            if claim.read_text() == own_number:
                claim.unlink()


def _create(claim: Path, content: str) -> bool:
    """False if the file is there already."""
    try:
        with claim.open("x") as file:
            file.write(content)
    except OSError as error:
        return not isinstance(error, FileExistsError)
    return True


def give_way(pace: Pace) -> None:
    """Pause while another process, which someone is waiting for, is short of time to compile.

    A low priority doesn't see to this under a container's quota, which all its processes share.
    """
    folder = writable_folder()
    for claim in folder.glob("*.nbc.claim") if folder else ():
        process = holder(claim)
        if process and process.pid != os.getpid() and pace.is_slow(process):
            while holder(claim) == process:
                time.sleep(POLL_SECONDS)
