"""Area ids: their one spelling, joins by id, and lists of them in messages."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

import numpy as np
import pandas as pd

from dmtoolkit.arrays import Integers
from dmtoolkit.errors import InputError

_WHOLE_NUMBER = re.compile(r"0*(\d+)(?:[.,]0+)?")
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u2060\ufeff"))


def as_id(value: object) -> str:
    """The text of an id, so that 7, 7.0 and "7" name the same area. Blank if there is none."""
    if isinstance(value, str):
        return value.strip()
    if value is None or pd.isna(value) is True:
        return ""
    if isinstance(value, float | np.floating) and value.is_integer():
        return str(int(value))
    return str(value).strip()


def folded(name: object) -> str:
    """A name without the differences that nobody means: letter case and stray spaces."""
    text = unicodedata.normalize("NFKC", as_id(name)).translate(_INVISIBLE)
    return " ".join(text.casefold().split())


def loose(area: object) -> str:
    """What is left of an id whatever a spreadsheet, or a format without spaces, did to it."""
    text = folded(area).replace("_", " ").replace("’", "'").lstrip("'")
    number = _WHOLE_NUMBER.fullmatch(text)
    return number[1] if number else text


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
        remedy = (
            "A spreadsheet has rounded them: export the column again, as text."
            if re.fullmatch(r"[\d.,]+[eE]\+\d+", repeated[0])
            else "Merge the duplicates, or use ids that tell them apart."
        )
        raise InputError(
            f"Each area must appear once, but {source} has duplicate ids: {listing(repeated)}. "
            + remedy
        )
    return ids


def match(ids: Sequence[str], others: Sequence[str]) -> Integers:
    """The position in `others` of each id, or −1. A loose match counts if it has no rival."""
    position = {area: i for i, area in enumerate(others)}
    found = np.array([position.get(area, -1) for area in ids], dtype=np.int64)
    if (found < 0).any():
        ours = _by_loose_id(ids, np.flatnonzero(found < 0))
        theirs = _by_loose_id(others, unmatched(found, len(others)))
        for key in ours.keys() & theirs.keys():
            if len(ours[key]) == len(theirs[key]) == 1:
                found[ours[key][0]] = theirs[key][0]
    return found


def unmatched(found: Integers, size: int) -> Integers:
    """The positions below `size` that no id was matched to."""
    return np.setdiff1d(np.arange(size), found)


def join(ids: Sequence[str], others: Sequence[str], source: str) -> Integers:
    """The position in `others` of each of the table's ids. Both must hold the same areas."""
    found = match(ids, others)
    if len(ids) != len(others) or (found < 0).any():
        raise mismatch(ids, others, found, source)
    return found


def join_and_extend(
    ids: Sequence[str], others: Sequence[str], source: str
) -> tuple[tuple[str, ...], Integers]:
    """The table's ids, then the areas that only `others` has; and their positions in `others`."""
    found = match(ids, others)
    if (found < 0).any():
        raise mismatch(ids, others, found, source)
    extra = unmatched(found, len(others))
    restored = (with_zeros(area, others[i]) for area, i in zip(ids, found, strict=True))
    return (*restored, *(others[i] for i in extra)), np.concatenate([found, extra])


def with_zeros(area: str, other: str) -> str:
    """The id with the leading zeros that its match still has."""
    return other if other.isdecimal() and len(other) > len(area.partition(".")[0]) else area


def _by_loose_id(ids: Sequence[str], positions: Integers) -> dict[str, list[int]]:
    groups: dict[str, list[int]] = {}
    for i in positions.tolist():
        groups.setdefault(loose(ids[i]), []).append(i)
    return groups


def mismatch(
    ids: Sequence[str], others: Sequence[str], found: Integers, source: str, remedy: str = ""
) -> InputError:
    """The refusal of ids that `match` did not all find among the others."""
    absent = [area for area, i in zip(ids, found, strict=True) if i < 0]
    extra = [others[i] for i in unmatched(found, len(others)).tolist()]
    faults = [f"Only in the table: {listing(absent)}."] if absent else []
    if extra:
        faults.append(f"Only in {source}: {listing(extra)}.")
    if near := near_matches(absent, extra or others):
        faults.append(f"Near matches: {near}.")
    remedy = remedy or (
        "Check that the right columns hold the ids."
        if (found < 0).all()
        else "Spell the ids alike, or remove the rows that are not areas."
    )
    return InputError(f"The table and {source} must hold the same ids. {' '.join(faults)} {remedy}")


def near_matches(ids: Sequence[str], others: Sequence[str]) -> str:
    """The first few ids that are spelt almost like one of the others, in words."""
    # Comparing spellings is slow, and a long search adds little.
    candidates = {loose(area): area for area in others[:5000]}
    return "; ".join(
        f"{listing([area])} and {listing([candidates[close]])}"
        for area in ids[:5]
        for close in get_close_matches(loose(area)[:100], candidates, n=1, cutoff=0.7)
    )


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listing(items: Iterable[object], limit: int = 8) -> str:
    """The first few items, quoted, and how many more there are."""
    texts = [str(item) for item in items]
    shown = ", ".join(repr(text if len(text) <= 60 else text[:60] + "…") for text in texts[:limit])
    return shown + (f" and {len(texts) - limit:,} more" if len(texts) > limit else "")


def marks_in_words(cells: Iterable[object]) -> str:
    """The different cells, quoted, with a blank spelt out."""
    marks = dict.fromkeys(map(as_id, cells))
    parts = listing(filter(None, marks)), "a blank" if "" in marks else ""
    return " and ".join(filter(None, parts))


def suggestion(wanted: object, options: Iterable[object]) -> str:
    """A sentence that offers the near matches to a name, or else the options."""
    names = [str(option) for option in options]
    spelt = {folded(name): name for name in names}
    if near := get_close_matches(folded(wanted), spelt):
        return f"Did you mean {' or '.join(repr(spelt[name]) for name in near)}?"
    return f"Choose from {listing(names, limit=12)}."
