"""Warnings about input, shown at the user's own line of code."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from dmtoolkit.errors import InputWarning

_record: ContextVar[list[str] | None] = ContextVar("record", default=None)
_warns: ContextVar[bool] = ContextVar("warns", default=True)


def remark(message: str) -> None:
    if (record := _record.get()) is not None and message not in record:
        record.append(message)
    if _warns.get():
        warn_at_caller(message, InputWarning)


def warn_at_caller(message: str, kind: type[Warning]) -> None:
    """Warn at the line of the user's code that called the package, however deep this is."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("dmtoolkit."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, kind, stacklevel=level)


@contextmanager
def unwarned() -> Iterator[None]:
    """This thread's remarks are still recorded. A filter of warnings would affect every thread."""
    token = _warns.set(False)
    try:
        yield
    finally:
        _warns.reset(token)


@contextmanager
def recording() -> Iterator[list[str]]:
    """Keep a copy of this thread's remarks, since a report's reader never saw the warnings."""
    said: list[str] = []
    token = _record.set(said)
    try:
        yield said
    finally:
        _record.reset(token)
