"""Formats that only number their areas: INLA graphs, and the num and adj of GeoBUGS."""

import re
from collections.abc import Sequence
from itertools import islice

from dmtoolkit.areas import limits
from dmtoolkit.areas.ids import listing, loose
from dmtoolkit.errors import InputError
from dmtoolkit.reading.neighbours.links import Links, first_number, is_count


def read_inla(text: str, name: str) -> Links:
    """The number of areas; then for each its number, how many neighbours it has, and those."""

    def fault(what: str) -> InputError:
        return InputError(
            "An INLA graph holds the number of areas, then each area's number, its count of "
            f"neighbours and those neighbours, but {name} {what}. Correct it, or export it again."
        )

    words = without_comments(text).split()
    if odd := [word for word in words if not is_count(word)]:
        raise fault(f"holds {listing(odd, limit=3)}")
    if not words:
        raise fault("is empty")
    size, *numbers = map(int, words)
    limits.check_areas(size, name)
    lists: dict[int, list[int]] = {}
    at = 0
    while at < len(numbers):
        area = numbers[at]
        if at + 2 > len(numbers) or (end := at + 2 + numbers[at + 1]) > len(numbers):
            raise fault(f"ends within area {area}")
        if area in lists:
            raise fault(f"lists area {area} twice, or has a wrong count before it")
        lists[area], at = numbers[at + 2 : end], end
    if len(lists) != size:
        raise fault(f"promises {size} areas and lists {len(lists)}")
    if first_number([str(area) for area in lists]) is None:
        raise fault("does not number its areas from 0 or from 1")
    return Links.from_lists(dict(sorted(lists.items())), name, numbered=True)


def inla_text(ids: Sequence[str], lists: Sequence[Sequence[int]]) -> str:
    """Numbered from 1 in order, unless the ids are such numbers: a reader would match those."""
    own = first_number(ids) is not None
    number = [int(loose(area)) if own else i + 1 for i, area in enumerate(ids)]
    rows = sorted(
        [number[i], len(it), *sorted(number[j] for j in it)] for i, it in enumerate(lists)
    )
    return "".join(" ".join(map(str, row)) + "\n" for row in [[len(ids)], *rows])


def is_geobugs(text: str) -> bool:
    return bool(re.search(r"\b(adj|num)\"?\s*(=|<-)", text))


def read_geobugs(text: str, name: str) -> Links:
    text = without_comments(text)
    num, adj = _vector(text, "num", name), _vector(text, "adj", name)
    limits.check_areas(len(num), name)
    if sum(num) != len(adj):
        raise InputError(
            f"In GeoBUGS data num adds up to the length of adj, but in {name} it adds up to "
            f"{sum(num):,} and adj has {len(adj):,} entries. Check that the file is complete."
        )
    rest = iter(adj)
    lists = {i: list(islice(rest, count)) for i, count in enumerate(num, start=1)}
    return Links.from_lists(lists, name, numbered=True)


def without_comments(text: str) -> str:
    return re.sub(r"#[^\r\n]*", "", text)


def _vector(text: str, key: str, name: str) -> list[int]:
    found = re.findall(rf"(?<![\w.]){key}\"?\s*(?:=|<-)\s*c\s*\(([^()]*)\)", text)
    if len(found) != 1:
        raise InputError(
            f"GeoBUGS data need one {key} = c(...), but {name} has {len(found)}. Check the file."
        )
    numbers = []
    for word in found[0].replace(",", " ").split():
        # R writes 3L, and R2WinBUGS 3.00000E+00.
        written = re.fullmatch(r"(\d{1,9}(?:\.\d*)?(?:[eE]\+?0?\d)?)L?", word)
        if not written or not float(written[1]).is_integer():
            raise InputError(
                f"{key} holds whole numbers, but in {name} it has {listing([word])}. Correct it."
            )
        numbers.append(int(float(written[1])))
    return numbers
