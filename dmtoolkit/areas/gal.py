"""The GAL format: a header, then each area's id, number of neighbours and their ids."""

from dmtoolkit.areas.files import FilePath, read_text
from dmtoolkit.areas.ids import unique_ids
from dmtoolkit.errors import InputError


def read_gal(path: FilePath) -> dict[str, list[str]]:
    """The neighbours that the file lists for each area, in the file's order."""
    numbered = enumerate(read_text(path).splitlines(), start=1)
    # An island's empty line of neighbours may be there or not.
    lines = ((number, line.split()) for number, line in numbered if line.strip())

    def fault(number: int, rule: str, words: list[str]) -> InputError:
        found = repr(" ".join(words)[:80]) if words else "nothing"
        return InputError(
            f"Line {number} of the GAL file {path} should hold {rule}, but holds {found}. "
            "Correct it, or export the neighbours again as GAL."
        )

    number, header = next(lines, (1, []))
    size = header[1:2] if len(header) > 1 and header[0] == "0" else header
    if len(size) != 1 or not _is_count(size[0]):
        raise fault(number, "the number of areas, alone or as '0 number name key'", header)

    ids, lists = [], []
    for number, words in lines:
        if len(words) != 2 or not _is_count(words[1]):
            raise fault(number, "an area's id and its number of neighbours", words)
        area, count = words[0], int(words[1])
        at, listed = next(lines, (number + 1, [])) if count else (number, [])
        if len(listed) != count:
            raise fault(at, f"the {count} neighbours of {area!r}", listed)
        ids.append(area)
        lists.append(listed)

    if len(ids) != int(size[0]):
        raise InputError(
            f"The header of the GAL file {path} promises {size[0]} areas, but {len(ids)} follow. "
            "Check that the file is complete."
        )
    return dict(zip(unique_ids(ids, str(path)), lists, strict=True))


def _is_count(word: str) -> bool:
    return word.isdecimal() and len(word) < 12
