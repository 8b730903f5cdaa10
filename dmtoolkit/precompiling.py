"""Compiling before anyone asks: in the background, or with `dmtoolkit compile`.

Compiling holds Python's global lock, so the background is another process, which fills the cache
on disk. A fit that needs a function which that process has claimed waits for it, and compiles
any other.
"""

import os
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
from numba.core import event

from dmtoolkit import rehearsals
from dmtoolkit.errors import InputError
from dmtoolkit.numerics.machine_code import claims, notices, storage

SWITCH = "DMTOOLKIT_PRECOMPILE"
_WAITING = (
    "The toolkit is still compiling its code for this computer, so sliders and fits may be slow "
    "to start. This happens once, and takes about half a minute."
)
_WATCH_SECONDS = 0.25
# With the parent's path, so that it finds the same toolkit, and no student's file in its place.
_CHILD = (
    "import sys; sys.path[:] = sys.argv[2:]; "
    "from dmtoolkit.precompiling import _work_for; _work_for(int(sys.argv[1]))"
)

_starting = threading.Lock()
_supervisor: threading.Thread | None = None


def waiting_notice() -> str:
    """A sentence while code that the sliders or a default fit need is being compiled, or ""."""
    is_busy = notices.is_compiling() or (_supervisor is not None and _supervisor.is_alive())
    return _WAITING if is_busy and not is_ready("fit") else ""


def is_ready(stage: str = "everything") -> bool:
    """Whether the code of this stage of `rehearsals.STAGES`, and of those before it, is on disk."""
    with suppress(OSError):
        if record := storage.find(f"{stage}.ready"):
            return all(map(storage.find, record.read_text().split()))
    return False


def start() -> threading.Thread | None:
    """Compile in the background, if there is need. Returns a thread that lasts as long as that."""
    global _supervisor
    if os.environ.get(SWITCH, "").lower() in ("0", "false", "no", "off"):
        return None
    if is_ready() or storage.writable_folder() is None:
        return None
    with _starting:
        if _supervisor is None:
            _supervisor = threading.Thread(target=_supervise, name="dmtoolkit-compile", daemon=True)
            _supervisor.start()
    return _supervisor


def _supervise() -> None:
    """Take turns with this user's other notebooks and servers, and finish what they leave."""
    with claims.claimed("background", lambda _: True), suppress(OSError):
        if is_ready():
            return
        child = subprocess.Popen(
            [sys.executable, "-c", _CHILD, str(os.getpid()), *map(str, sys.path)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,  # a fault will show itself when that code is really used
            # In a group of its own, since interrupting a notebook's cell signals the kernel's.
            process_group=None if sys.platform == "win32" else 0,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        with suppress(psutil.Error):
            psutil.Process(child.pid).nice(claims.LOWEST_PRIORITY)
        child.wait()


def _work_for(parent: int) -> None:
    threading.Thread(target=_end_with, args=(psutil.Process(parent),), daemon=True).start()
    with event.install_listener("numba:run_pass", _Courtesy()):
        compile_everything(lambda _: None)


def _end_with(parent: psutil.Process) -> None:
    """By watching, since a parent that is killed can't stop its children."""
    with suppress(psutil.Error):
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_WATCH_SECONDS)
    os._exit(0)


class _Courtesy(event.Listener):
    """Gives way to other compilers, between numba's passes."""

    def __init__(self) -> None:
        self._looked = 0.0

    def on_start(self, _event: object) -> None:
        if time.monotonic() - self._looked > _WATCH_SECONDS:
            claims.give_way()
            self._looked = time.monotonic()

    on_end = on_start


def compile_everything(say: Callable[[str], None]) -> Path:
    """Compile whatever is not yet on disk, and return the folder that it went into."""
    if (folder := storage.writable_folder()) is None:
        raise _unwritable(storage.folders()[0])
    with ExitStack() as reservations:
        for name, stage in rehearsals.STAGES.items():
            say(f"Compiling the code for {stage.purpose}…")
            for function in stage.half_done_afterwards:
                reservations.enter_context(claims.reserved(claims.name_for(function)))
            with notices.telling(lambda: None), warnings.catch_warnings(action="ignore"):
                stage.run()
            storage.keep(f"{name}.ready", "\n".join(sorted(storage.used)).encode())
            if not is_ready(name):
                raise _unwritable(folder)
    return folder


def _unwritable(folder: Path) -> InputError:
    return InputError(
        f"The compiled code can't be saved in {folder.parent}. Set the environment variable "
        "NUMBA_CACHE_DIR to a folder that you may write to, on a disk that is not full."
    )
