"""Telling whoever waits for the compiler."""

import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

COMPILING = (
    "The toolkit is compiling its code for this computer. "
    "This happens once, and takes up to half a minute."
)
_SAME_WAIT_SECONDS = 3.0  # one call may compile several functions, with a little work between

_waiting_threads: set[int] = set()
_last_explained = -math.inf  # the latest moment of a wait whose notice has been printed
_is_explained = False  # whether the present wait is one of those


def print_notice() -> None:
    """Print the notice, unless this is still the wait that it was last printed for."""
    global _is_explained
    if not _is_explained and time.monotonic() - _last_explained > _SAME_WAIT_SECONDS:
        print(COMPILING, file=sys.stderr, flush=True)
    _is_explained = True


_listener: ContextVar[Callable[[], None]] = ContextVar("listener", default=print_notice)


@contextmanager
def telling(listener: Callable[[], None]) -> Iterator[None]:
    """Call this, often, in place of printing the notice. It can end a wait by raising an error."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def waiting() -> Iterator[Callable[[], None]]:
    """Mark this thread as waiting for compiled code. Yields its listener, which has been told."""
    global _is_explained, _last_explained
    listener = _listener.get()
    _waiting_threads.add(threading.get_ident())
    try:
        listener()
        yield listener
    finally:
        _waiting_threads.discard(threading.get_ident())
        if _is_explained:
            _last_explained = time.monotonic()
            _is_explained = False


def is_compiling() -> bool:
    """Whether any thread of this process is compiling, or waiting for another process to."""
    return bool(_waiting_threads)
