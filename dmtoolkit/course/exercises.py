"""Telling a right answer from a wrong one. answers.toml holds the answers and the hints."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from dmtoolkit.errors import InputError


@cache
def answers() -> dict[str, dict[str, Any]]:
    return tomllib.loads(Path(__file__).with_name("answers.toml").read_text(encoding="utf-8"))


def check(exercise: str, answer: Any, silent: bool = False) -> None:
    """Say whether this answers an exercise, such as "4.2"; if not, give a hint.

    With `silent`, a right answer prints nothing, so that running a folded solution spoils nothing.
    """
    if exercise not in answers():
        raise InputError(f'There is no exercise {exercise!r}. They are named as in "4.2".')
    entry = answers()[exercise]
    fault = _fault(entry, answer)
    if fault or not silent:
        print(f"Exercise {exercise}:", fault or f"right. {entry['moral']}")


def _fault(entry: dict[str, Any], answer: Any) -> str | None:
    wanted = entry["answer"]
    if answer is ... or answer is None:
        return "not tried yet. Put your answer in place of the three dots."
    if isinstance(wanted, str):
        if not isinstance(answer, str):
            return f"the answer is a name, in quotes. Hint: {entry['hint']}"
        right = answer.strip().casefold() == wanted.casefold()
    else:
        if np.size(answer) != 1 or np.asarray(answer).dtype.kind not in "iuf":
            return f"the answer is one number. Hint: {entry['hint']}"
        right = abs(np.asarray(answer).item() - wanted) <= entry.get("within", 0)
    return None if right else f"not yet. Hint: {entry['hint']}"
