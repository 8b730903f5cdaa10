"""Area ids: their one spelling, joins by id, and lists of them in messages."""

from collections import Counter
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

import numpy as np
import pandas as pd

from dmtoolkit.arrays import Integers
from dmtoolkit.errors import InputError


def as_id(value: object) -> str:
    """The text of an id, so that 7, 7.0 and "7" name the same area. Blank if there is none."""
    if value is None or pd.isna(value) is True:
        return ""
    if isinstance(value, float | np.floating) and value.is_integer():
        return str(int(value))
    return str(value).strip()


def unique_ids(values: Iterable[object], source: str) -> tuple[str, ...]:
    """The ids of `source` ("the map", say), refusing blanks and duplicates."""
    ids = tuple(as_id(value) for value in values)
    if not ids:
        raise InputError(f"At least one area is needed, but {source} has none.")
    if "" in ids:
        raise InputError(
            f"Every area needs an id, but entry {ids.index('') + 1} of {source} has none. "
            "Fill it in or remove the entry."
        )
    if repeated := [area for area, times in Counter(ids).items() if times > 1]:
        raise InputError(
            f"Each area must appear once, but {source} has duplicate ids: {listing(repeated)}. "
            "Merge the duplicates, or use ids that tell them apart."
        )
    return ids


def join(ids: Sequence[str], others: Sequence[str], source: str) -> Integers:
    """The position in `others` of each of the table's ids. Both must hold the same areas."""
    position = {area: i for i, area in enumerate(others)}
    known = set(ids)
    faults = []
    if absent := [area for area in ids if area not in position]:
        faults.append(f"Only in the table: {listing(absent)}.")
    if extra := [area for area in others if area not in known]:
        faults.append(f"Only in {source}: {listing(extra)}.")
    if faults:
        raise InputError(
            f"The table and {source} must hold the same ids. {' '.join(faults)} Spell the ids "
            "alike, leading zeros included, and give an area without data a row with a blank count."
        )
    return np.array([position[area] for area in ids])


def listing(items: Iterable[object], limit: int = 8) -> str:
    """The first few items, quoted, and how many more there are."""
    texts = [str(item) for item in items]
    shown = ", ".join(repr(text if len(text) <= 60 else text[:60] + "…") for text in texts[:limit])
    return shown + (f" and {len(texts) - limit:,} more" if len(texts) > limit else "")


def suggestion(wanted: object, options: Iterable[object]) -> str:
    """A sentence that offers the near matches to a name, or else the options."""
    names = [str(option) for option in options]
    folded = {name.casefold(): name for name in names}
    if near := get_close_matches(str(wanted).casefold(), folded):
        return f"Did you mean {' or '.join(repr(folded[name]) for name in near)}?"
    return f"Choose from {listing(names, limit=12)}."
