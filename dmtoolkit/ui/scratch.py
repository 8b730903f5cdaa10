"""This process's folder for uploads, which is removed however the process ends.

An ordinary exit and Ctrl-C run `atexit`. SIGTERM and SIGHUP don't, so they get a handler. Nothing
runs after SIGKILL, but the system then frees the folder's lock, and the next process sweeps it up.
"""

import atexit
import os
import shutil
import signal
import sys
import tempfile
import threading
from functools import cache
from pathlib import Path
from types import FrameType
from typing import TextIO

_PREFIX, _LOCK = "dmtoolkit-uploads-", "in-use"
_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]

# By process id, because a forked worker inherits this and must leave its parent's folder alone.
_claimed: dict[int, tuple[Path, TextIO]] = {}
_claiming = threading.Lock()


def process_folder() -> Path:
    """A folder that only this user can open, made on first use."""
    with _claiming:
        if os.getpid() not in _claimed:
            folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
            _claimed[os.getpid()] = folder, _locked(folder / _LOCK)
        folder = _claimed[os.getpid()][0]
        if not folder.exists():  # some systems clear out old temporary files
            folder.mkdir(mode=0o700)
            _claimed[os.getpid()][1].close()
            _claimed[os.getpid()] = folder, _locked(folder / _LOCK)
        return folder


def remove_process_folder() -> None:
    if claim := _claimed.pop(os.getpid(), None):
        folder, lock = claim
        lock.close()
        shutil.rmtree(folder, ignore_errors=True)


def prepare() -> None:
    """Sweep up after killed processes, and see that this one will leave nothing."""
    _prepare_once()
    if threading.current_thread() is threading.main_thread():
        for number in _SIGNALS:
            # A host that handles a signal exits in its own way, and `nohup` means it to be ignored.
            if signal.getsignal(number) is signal.SIG_DFL:
                signal.signal(number, _remove_and_stop)


@cache
def _prepare_once() -> None:
    atexit.register(remove_process_folder)
    sweep(Path(tempfile.gettempdir()))


def _remove_and_stop(number: int, _frame: FrameType | None) -> None:
    remove_process_folder()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)  # a container's first process is not stopped by the default action


def sweep(parent: Path) -> None:
    """Remove the folders of this user's processes that were killed."""
    for folder in parent.glob(f"{_PREFIX}*"):
        if _is_abandoned(folder):
            shutil.rmtree(folder, ignore_errors=True)


def _locked(path: Path) -> TextIO:
    lock = path.open("w")
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(lock, fcntl.LOCK_EX)
        except OSError:  # a network drive without locks: the empty file keeps sweepers away
            return lock
    print(os.getpid(), file=lock, flush=True)
    return lock


def _is_abandoned(folder: Path) -> bool:
    lock = folder / _LOCK
    try:
        if folder.is_symlink() or lock.stat().st_size == 0:  # empty until it has been locked
            return False
        if sys.platform == "win32":
            lock.unlink()  # Windows refuses while a process has it open
        else:
            import fcntl

            if folder.stat().st_uid != os.getuid():
                return False
            with lock.open("r+") as stream:
                fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True
