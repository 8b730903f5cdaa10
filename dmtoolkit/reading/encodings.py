"""Guessing the code page of text that is not Unicode.

charset-normalizer judges by the letter frequencies of running text, whereas a table has digits and
a few names: left to itself, it takes most small Spanish or French tables for something else. So the
names are picked out, and the code pages in which they can't be words are set aside. The detector
chooses among the rest, unless Windows-1252 is one of them.
"""

import re
from collections.abc import Iterable
from itertools import islice

from dmtoolkit.reading.code_pages import CODE_PAGES, WESTERN, oddness

_LINE = re.compile(rb"[^\r\n]{1,100000}")
# No code page uses these bytes as the second of a character's two.
_CELL = re.compile(rb'[^,;\t"]+')
_SAMPLE_CELLS = 300
# A code page whose oddness is within this of the lowest may be the right one.
_CLOSE = 0.03


def guess(content: bytes, words: Iterable[str] = ()) -> str | None:
    """The likeliest code page. `words` are known to be in the text, as column names are."""
    cells = _cells(content)
    readings = {page: texts for page in CODE_PAGES if (texts := _decoded(cells, page))}
    odd = {page: oddness(readings[page], page) for page in _showing_most(readings, list(words))}
    while odd:
        page = _likeliest(odd, cells)
        # The sample may have missed a byte that this code page lacks.
        if _decoded([content], page):
            return page
        del odd[page]
    return None


def example(content: bytes, page: str) -> str:
    """Some words in this code page, by which the user can judge it."""
    texts = [cell.decode(page, "ignore").strip()[:500] for cell in _cells(content)]
    words = re.search(r"[\w ]{0,20}[^\x00-\x7f][\w ]{0,20}", "\n".join(texts))
    return words[0].strip(" ") if words else ""


def _cells(content: bytes) -> list[bytes]:
    """The first few distinct cells that are not plain ASCII."""
    lines = (line[0] for line in _LINE.finditer(content) if not line[0].isascii())
    cells: dict[bytes, None] = {}
    for line in islice(lines, 100_000):
        cells.update((cell, None) for cell in _CELL.findall(line) if not cell.isascii())
        if len(cells) >= _SAMPLE_CELLS:
            break
    return list(cells)[:_SAMPLE_CELLS]


def _decoded(cells: list[bytes], page: str) -> list[str] | None:
    try:
        return [cell.decode(page)[:200] for cell in cells]
    except UnicodeDecodeError:
        return None


def _showing_most(readings: dict[str, list[str]], words: list[str]) -> list[str]:
    """The code pages in which the most of these words appear."""
    shown = {}
    for page, texts in readings.items():
        text = " ".join(texts).casefold()
        shown[page] = sum(word.casefold() in text for word in words if not word.isascii())
    return [page for page in shown if shown[page] == max(shown.values())]


def _likeliest(odd: dict[str, float], cells: list[bytes]) -> str:
    ranked = sorted(odd, key=odd.__getitem__)
    close = [page for page in ranked if odd[page] <= odd[ranked[0]] + _CLOSE]
    if WESTERN in close:
        return WESTERN
    if len(close) == 1:
        return close[0]
    coherence = {page: _coherence(b" ".join(cells)[:20_000], page) for page in close}
    return next(page for page in close if coherence[page] >= max(coherence.values()) - 0.1)


def _coherence(sample: bytes, page: str) -> float:
    """From 0 to 1: how well the letters' frequencies match those of some language."""
    from charset_normalizer import from_bytes

    match = from_bytes(sample, cp_isolation=[page], preemptive_behaviour=False).best()
    return match.coherence if match else 0.0
