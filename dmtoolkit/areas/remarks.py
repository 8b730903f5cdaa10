"""Warnings about input, shown at the user's own line of code."""

import inspect
import warnings

from dmtoolkit.errors import InputWarning


def remark(message: str) -> None:
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("dmtoolkit."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)
