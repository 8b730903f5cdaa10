"""GeoDa's formats. GAL lists each area's neighbours; GWT lists pairs with a weight."""

import re
from collections.abc import Iterator, Sequence

from dmtoolkit.areas import limits
from dmtoolkit.areas.ids import unique_ids
from dmtoolkit.areas.remarks import remark
from dmtoolkit.errors import InputError
from dmtoolkit.reading.neighbours.links import Links, is_count

_WEIGHT = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")


def read_gal(text: str, name: str) -> Links:
    lines = _lines(text)
    size = _size(lines, "GAL", name)
    ids, lists = [], []
    for number, words in lines:
        if len(words) != 2 or not is_count(words[1]):
            raise _fault("GAL", name, number, "an area's id and its number of neighbours", words)
        area, count = words[0], int(words[1])
        at, listed = next(lines, (number + 1, [])) if count else (number, [])
        if len(listed) != count:
            raise _fault("GAL", name, at, f"the {count} neighbours of {area!r}", listed)
        ids.append(area)
        lists.append(listed)
    if len(ids) != size:
        raise _miscount("GAL", name, size, len(ids))
    return Links.from_lists(dict(zip(unique_ids(ids, name), lists, strict=True)), name)


def read_gwt(text: str, name: str) -> Links:
    """Every listed pair is a link: the weight is often a distance, which may be 0."""
    lines = _lines(text)
    size = _size(lines, "GWT", name)
    lists: dict[str, list[str]] = {}
    for number, words in lines:
        if len(words) != 3 or not _WEIGHT.fullmatch(words[2]):
            raise _fault("GWT", name, number, "two ids and a weight", words)
        lists.setdefault(words[0], []).append(words[1])
    for other in [other for listed in lists.values() for other in listed]:
        lists.setdefault(other, [])
    if len(lists) > size:
        raise _miscount("GWT", name, size, len(lists))
    if 0 < len(lists) < size:
        remark(
            f"The header of {name} promises {size:,} areas, but its pairs name {len(lists):,}. "
            "The others are islands, unless the file is incomplete."
        )
    return Links.from_lists(lists, name, partial=len(lists) < size)


def gal_text(ids: Sequence[str], lists: Sequence[Sequence[int]]) -> str:
    # Spaces separate ids in this format. An underscore is matched to a space on reading.
    words = unique_ids(("_".join(area.split()) for area in ids), "a GAL file, which has no spaces,")
    lines = [f"0 {len(words)} areas id"]
    for word, listed in zip(words, lists, strict=True):
        lines += [f"{word} {len(listed)}", " ".join(words[j] for j in listed)]
    return "\n".join(lines) + "\n"


def _lines(text: str) -> Iterator[tuple[int, list[str]]]:
    # An island's empty line of neighbours may be there or not.
    numbered = enumerate(text.splitlines(), start=1)
    return ((number, line.split()) for number, line in numbered if line.strip())


def _size(lines: Iterator[tuple[int, list[str]]], form: str, name: str) -> int:
    number, header = next(lines, (1, []))
    size = header[1:2] if len(header) > 1 and header[0] == "0" else header
    if len(size) != 1 or not is_count(size[0]):
        rule = "the number of areas, alone or as '0 number name key'"
        raise _fault(form, name, number, rule, header)
    limits.check_areas(int(size[0]), name)
    return int(size[0])


def _fault(form: str, name: str, number: int, rule: str, words: list[str]) -> InputError:
    found = repr(" ".join(words)[:80]) if words else "nothing"
    return InputError(
        f"Line {number} of the {form} file {name} should hold {rule}, but holds {found}. "
        f"Correct it, or export the neighbours again as {form}."
    )


def _miscount(form: str, name: str, promised: int, found: int) -> InputError:
    return InputError(
        f"The header of the {form} file {name} promises {promised} areas, but {found} follow. "
        "Check that the file is complete."
    )
