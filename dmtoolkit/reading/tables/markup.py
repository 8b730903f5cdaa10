"""The XML inside a workbook, in pieces that are safe to hold."""

import zipfile
from collections.abc import Iterator

from dmtoolkit.errors import InputError

_CHUNK = 8_000_000


def chunks(
    archive: zipfile.ZipFile, part: zipfile.ZipInfo, end: bytes, name: str
) -> Iterator[bytes]:
    """The part's bytes, cut after the tag `end`, which closes a row or a text.

    XML parsers hold such an element whole, so one that never ends is refused here.
    """
    with archive.open(part) as stream:
        rest = b""
        while piece := stream.read(_CHUNK):
            whole, found, rest = (rest + piece).rpartition(end)
            if len(rest) > 2 * _CHUNK:
                raise InputError(
                    f"A single row or cell of {name} takes more than {2 * _CHUNK / 1e6:.0f} MB, "
                    "so the workbook is damaged or is not a table. Save the one sheet as CSV."
                )
            if found:
                yield whole + found
        yield rest
