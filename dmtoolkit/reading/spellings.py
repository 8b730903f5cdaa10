"""Official ids that a table and a map write differently, such as "0500000US37001" and "37001"."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from dmtoolkit.areas.ids import folded, loose, match, unmatched
from dmtoolkit.arrays import Integers

Rule = Callable[[str], str]

_MOST_OF_THEM = 0.75
_SHORTEST_CHECKED_CODE = 5
_SAMPLE = 300  # of the ids, on which the rules are tried


def _part(pattern: str) -> Rule:
    """The rule that keeps the pattern's group, and leaves an id without the pattern as it is."""
    compiled = re.compile(pattern)
    return lambda area: found[1] if (found := compiled.fullmatch(area)) else area


def _as_it_is(area: str) -> str:
    return area


def _letters_and_digits(area: str) -> str:
    """Without accents, spaces or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", area)))


def _without_check_digit(area: str) -> str:
    return area[:-1] if area.isdecimal() and len(area) > _SHORTEST_CHECKED_CODE else area


_CODE = r"[a-z]{0,4}\d[\w.]*"
_RULES: list[Rule] = [
    _as_it_is,
    _letters_and_digits,
    _part(rf"({_CODE}?)[\s:,/_–-]+\D.*"),  # 28079 Madrid
    _part(r"(\S+) [-–:] .+"),  # NSW - New South Wales
    _part(r".*[\[(]([^\])]+)[\])].*"),  # Madrid (28079)
    _part(r".*[\s,:/_|]([^\s,:/_|]+)"),  # geoId/37001
    _part(r".*?(?<![a-z\d])([a-z]{0,2}\d{4,})(?![a-z\d]).*"),  # ladu2021:E06000001 : Hartlepool
    _part(r".*\D(\d+)"),  # 0500000US37001
    _part(rf"{_CODE}[\s:,/_–-]+(\D.*)"),  # the name in 28079 Madrid
    _part(r"(.+?) ?[\[(,].*"),  # the name in Madrid (28079), or in Ashe, NC
    _part(r"(.+) (?:county|parish|borough|district|municipality|province)(?:, .*)?"),
    _part(r"(\d{4,}?)(?:000)"),  # a German district among the codes of municipalities
]


def match_official(ids: Sequence[str], others: Sequence[str]) -> Integers:
    """The position in `others` of each id, or −1, allowing for one way of writing them all.

    A way counts only if it pairs most of the shorter list, and each id with exactly one other.
    """
    found = match(ids, others)
    needed = _MOST_OF_THEM * min(len(ids), len(others))
    if (found < 0).any() and (found >= 0).sum() < needed:
        ours, theirs = [folded(it) for it in ids], [folded(it) for it in others]
        pairings = (_paired(*spelt) for spelt in _respellings(ours, theirs))
        best = max(pairings, key=lambda it: int((it >= 0).sum()), default=found)
        if (best >= 0).sum() >= needed:
            found = best
    return _with_leftovers(found, ids, others)


def _with_leftovers(found: Integers, ids: Sequence[str], others: Sequence[str]) -> Integers:
    """Also pair the few names that differ only in their accents or punctuation.

    A city that is a state too has the state's short code in German tables: 02 for 02000.
    """
    ours, theirs = np.flatnonzero(found < 0), unmatched(found, len(others))
    if len(ours) and len(theirs):
        bare = [_letters_and_digits(folded(ids[i])) for i in ours.tolist()]
        paired = _paired(bare, [_letters_and_digits(folded(others[i])) for i in theirs.tolist()])
        # In a number, punctuation means something: 1.10 is not 11.0.
        paired[[it.isdecimal() for it in bare]] = -1
        padded = [f"{it}000" if it.isdecimal() and len(it) == 2 else "" for it in bare]
        paired = np.maximum(paired, _paired(padded, [others[i] for i in theirs.tolist()]))
        found[ours[paired >= 0]] = theirs[paired[paired >= 0]]
    return found


def _respellings(ours: list[str], theirs: list[str]) -> Iterator[tuple[list[str], list[str]]]:
    """Both lists under each promising rule.

    A rule shortens one side only. Shortening both would pair England's E01 with Wales's W01.
    """
    for rule in _RULES:
        yield from _if_promising(rule, ours, _as_it_is, theirs)
        yield from _if_promising(_as_it_is, ours, rule, theirs)
        # Brazil's maps have a check digit that its health tables lack, and the reverse occurs too.
        yield from _if_promising(rule, ours, _without_check_digit, theirs)
    yield from _if_promising(_without_check_digit, ours, _as_it_is, theirs)
    yield from _if_promising(_letters_and_digits, ours, _letters_and_digits, theirs)
    for rule in _prefix_rules(ours, theirs):
        yield from _if_promising(rule, ours, _as_it_is, theirs)
    for rule in _prefix_rules(theirs, ours):
        yield from _if_promising(_as_it_is, ours, rule, theirs)


def _if_promising(
    our_rule: Rule, ours: list[str], their_rule: Rule, theirs: list[str]
) -> Iterator[tuple[list[str], list[str]]]:
    """Respelling every id is slow on a large map, so a rule must first change some of a sample."""
    for rule, ids in ((our_rule, ours), (their_rule, theirs)):
        sample = ids[:: max(len(ids) // _SAMPLE, 1)]
        if rule is not _as_it_is and all(rule(area) == area for area in sample):
            return
    yield list(map(our_rule, ours)), list(map(their_rule, theirs))


def _prefix_rules(long: list[str], short: list[str]) -> Iterator[Rule]:
    """Rules that remove what nearly all the long ids start with, such as their state's code."""
    row_numbers = {loose(area) for area in short} <= set(map(str, range(len(short) + 1)))
    for length in range(1, min(max(map(len, long)), 20)):
        prefix, times = Counter(area[:length] for area in long).most_common(1)[0]
        if times < 0.9 * len(long) - 1:
            return
        # The ends of 37001, 37002, … would match a column that merely numbers the rows.
        if not (row_numbers and prefix[-1].isdecimal()):
            yield _part(rf"{re.escape(prefix)}(.+)")


def _paired(ours: list[str], theirs: list[str]) -> Integers:
    """The position in `theirs` of each of ours, where both sides have that spelling just once."""
    ours, theirs = list(map(loose, ours)), list(map(loose, theirs))
    times = Counter(ours) + Counter(theirs)
    position = {key: i for i, key in enumerate(theirs) if key and times[key] == 2}
    return np.array([position.get(key, -1) for key in ours], dtype=np.int64)
