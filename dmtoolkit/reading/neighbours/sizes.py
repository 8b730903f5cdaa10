"""Refusing a file of neighbours that is far longer than its areas could need, before parsing it."""

import re
from collections.abc import Sequence

import numpy as np

from dmtoolkit.areas.ids import plural
from dmtoolkit.errors import InputError

# Up to this many ids and numbers are read in a few seconds, however few the areas.
_ALWAYS_READ = 2_000_000
# Room for every pair in both directions, each with names and a few measures.
_WORDS_PER_PAIR = 10
_SEPARATORS = b" \t\r\n,;|"


def check_length(text: str, name: str, known: Sequence[str]) -> None:
    """`known` holds the ids of the table and the map. Without any, a sample shows the areas."""
    if len(text) <= _ALWAYS_READ:
        return
    words, lines = _count_words(text), max(text.count("\n"), text.count("\r"), 1)
    is_matrix = 0.25 < words / lines**2 < 4
    areas = len(known) or _areas_in_sample(text)
    if not is_matrix and words > max(_ALWAYS_READ, _WORDS_PER_PAIR * areas**2):
        raise _too_long(name, areas, f"{words:,} entries in {plural(lines, 'line')}")


def check_rows(rows: int, name: str, known: Sequence[str]) -> None:
    """The same for pairs that are already in memory."""
    if 2 * rows > max(_ALWAYS_READ, _WORDS_PER_PAIR * len(known) ** 2):
        raise _too_long(name, len(known), plural(rows, "row"))


def _too_long(name: str, areas: int, length: str) -> InputError:
    return InputError(
        f"{name} is too long to be the neighbours of {plural(areas, 'area')}, which can make only "
        f"{plural(areas * (areas - 1) // 2, 'pair')}: it has {length}. Check that these are the "
        "right neighbours, list each pair once, and keep only the areas that you study."
    )


def _count_words(text: str) -> int:
    is_separator = np.zeros(256, dtype=bool)
    is_separator[list(_SEPARATORS)] = True
    between = is_separator[np.frombuffer(text.encode(errors="replace"), dtype=np.uint8)]
    return int(np.count_nonzero(between[:-1] > between[1:]) + ~between[0])


def _areas_in_sample(text: str) -> int:
    """The distinct words near the start and the end, but for those with a decimal point."""
    words = set(re.findall(r"[^\s,;|]+", text[:500_000] + " " + text[-500_000:]))
    return sum(not re.fullmatch(r"\d*\.\d+([eE][-+]?\d+)?", word) for word in words)
