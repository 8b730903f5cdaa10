"""Files by which processes tell each other what they are compiling, so that it is done once.

A claim only saves work. Wherever it can't be made or read, both processes compile, and no harm is
done. It names its process, so one that was killed leaves nothing in anyone's way.
"""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from dmtoolkit.numerics.machine_code.storage import writable_folder

LOWEST_PRIORITY = getattr(psutil, "IDLE_PRIORITY_CLASS", 19)
_POLL_SECONDS = 0.05
_PACE_SECONDS = 1.0
_GOOD_PACE = 0.75  # of one core
_CLOCK_SLACK_SECONDS = 2.0
_NEW_SECONDS = 3.0

_reservations: set[tuple[int, str]] = set()  # a thread, and what it has reserved


def name_for(function: Callable[..., object]) -> str:
    return f"function-{function.__module__}.{function.__name__}"


def is_in_background(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return process.nice() == LOWEST_PRIORITY
    return False


def is_new(name: str) -> bool:
    """Whether this claim's work has hardly begun."""
    with suppress(OSError):
        if folder := writable_folder():
            return time.time() - (folder / f"{name}.claim").stat().st_mtime < _NEW_SECONDS
    return False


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
    claim, is_ours = folder / f"{name}.claim", (threading.get_ident(), name) in _reservations
    while not (is_ours or _create(claim)):
        time.sleep(_POLL_SECONDS)  # which also lets a new holder write its number
        process = holder(claim)
        if not (keep_waiting(process) if process else not os.path.lexists(claim)):
            with suppress(OSError):
                claim.write_text(str(os.getpid()))
            break
    try:
        yield
    finally:
        with suppress(OSError):
            if claim.read_text() == str(os.getpid()):
                claim.unlink()


@contextmanager
def reserved(name: str) -> Iterator[None]:
    """Take a claim early, if it is free. It ends when this thread has done that work."""
    folder, reservation = writable_folder(), (threading.get_ident(), name)
    if folder is None or holder(folder / f"{name}.claim"):
        yield
        return
    with claimed(name, lambda _: False):
        _reservations.add(reservation)
        try:
            yield
        finally:
            _reservations.discard(reservation)


def _create(claim: Path) -> bool:
    """False if the file is there already."""
    try:
        with claim.open("x") as file:
            file.write(str(os.getpid()))
    except OSError as error:
        return not isinstance(error, FileExistsError)
    return True


def give_way() -> None:
    """Pause while another process compiles, since someone is waiting for that one.

    A low priority is not enough under a container's quota, or on two threads of one core.
    """
    folder = writable_folder()
    for claim in folder.glob("function-*.claim") if folder else ():
        while (process := holder(claim)) and process.pid != os.getpid():
            time.sleep(_POLL_SECONDS)
