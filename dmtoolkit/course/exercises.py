"""Telling a right answer from a wrong one.

The files in answers/ give each exercise's `answer`, how near is near enough (`within`), a `hint`
for a wrong answer, and the `moral` that a right one earns.
"""

import tomllib
from functools import cache
from pathlib import Path
from typing import NotRequired, TypedDict

import numpy as np

from dmtoolkit.errors import InputError


class Entry(TypedDict):
    answer: float | str
    within: NotRequired[float]
    hint: str
    moral: str


@cache
def answers() -> dict[str, Entry]:
    found: dict[str, Entry] = {}
    for path in sorted(Path(__file__).with_name("answers").glob("*.toml")):
        found |= tomllib.loads(path.read_text(encoding="utf-8"))
    return found


def check(exercise: str, answer: object, silent: bool = False) -> None:
    """Say whether an answer to one of the lessons' exercises is right; if not, give a hint.

    Parameters
    ----------
    exercise : str
        The exercise's name as the lesson gives it, such as "1.1a".
    answer : number or str
        Your answer. Three dots, ``...``, stand for one that you haven't tried yet.
    silent : bool
        If true, a right answer prints nothing, so that running a folded solution spoils nothing.

    Examples
    --------
    >>> from dmtoolkit.course import check
    >>> check("1.1a", ...)
    Exercise 1.1a: not tried yet. Put your answer in place of the three dots.
    """
    if exercise not in answers():
        raise InputError(f'There is no exercise {exercise!r}. They are named as in "1.1a".')
    entry = answers()[exercise]
    fault = _fault(entry, answer)
    if fault or not silent:
        print(f"Exercise {exercise}:", fault or f"right. {entry['moral']}")


def _fault(entry: Entry, answer: object) -> str | None:
    wanted = entry["answer"]
    if answer is ... or answer is None:
        return "not tried yet. Put your answer in place of the three dots."
    if isinstance(wanted, str):
        if not isinstance(answer, str):
            return f"the answer is a name, in quotes. Hint: {entry['hint']}"
        right = answer.strip().casefold() == wanted.casefold()
    else:
        if np.asarray(answer).size != 1 or np.asarray(answer).dtype.kind not in "iuf":
            return f"the answer is one number. Hint: {entry['hint']}"
        right = abs(np.asarray(answer).item() - wanted) <= entry.get("within", 0)
    return None if right else f"not yet. Hint: {entry['hint']}"
