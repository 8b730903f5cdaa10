"""The usual code pages, and how odd a text looks when it is read in one of them."""

import re
import unicodedata
from functools import cache
from itertools import pairwise
from typing import NamedTuple

WESTERN = "cp1252"


class CodePage(NamedTuple):
    script: str
    # For each language, the letters beyond ASCII that may meet in one word.
    alphabets: tuple[str, ...] = ()
    # The oddness even of a text without a fault. It is higher where wrong text passes more easily.
    doubt: float = 0.0
    # A pattern that none of its words has.
    never: str = "(?!)"
    # An East Asian standard, and the first and last codes of its block of everyday characters.
    everyday: tuple[str, bytes, bytes] | None = None


def _letters(first: str, last: str) -> str:
    return "".join(map(chr, range(ord(first), ord(last) + 1)))


_WESTERN = (
    *("áéíóúüñ", "àçèéíïòóúüñ", "àâæçèéêëîïôœùûüÿ", "áàâãçéêíóôõúü", "áéíóúàèìòù", "äöüßé"),
    *("åäöé", "æøåéóòô", "áæðéíóöúýþ", "áæðíóøúý", "äöõüšž", "âêîôûéúëïäöü"),
)
_CENTRAL = (
    "ąćęłńóśźż",
    "áčďéěíňóřšťúůýž",
    "áäčďéíĺľňóôŕšťúýž",
    "áéíóöőúüű",
    "ăâîşţ",
    "čćđšž",
    "äöüß",
)
_CYRILLIC = (
    "абвгдеёжзийклмнопрстуфхцчшщъыьэюя",
    "абвгґдеєжзиіїйклмнопрстуфхцчшщьюя",
    "абвгдеёжзійклмнопрстуўфхцчшыьэюя",
    "абвгдђѓежзѕијклљмнњопрстћќуфхцчџш",
)
_GREEK = (_letters("ά", "ώ") + "ΐ",)
# Their ı, ş and ő are read as the ý and þ of Icelandic and the õ of Estonian, where those can't be.
_TURKISH_OR_HUNGARIAN = r"ý$|ý.*ý|^Ý[^rm]|þ($|[^aeiouyáéíóúýæörvj])|[yz]õ(?!e)|õ$"
_INNER_CAPITAL = r"[a-z][À-Þ]"
_KANJI = ("euc-jp", b"\xb0\xa1", b"\xcf\xd3")

# Of those that fit equally well, an earlier one is likelier.
CODE_PAGES = {
    WESTERN: CodePage("Western European", _WESTERN, never=_TURKISH_OR_HUNGARIAN),
    "cp1250": CodePage("Central European", _CENTRAL),
    "cp1254": CodePage("Turkish", ("âçğıİîöşûü",)),
    "cp1257": CodePage("Baltic", ("ąčęėįšųūž", "āčēģīķļņšūž")),
    "iso8859-2": CodePage("Central European", _CENTRAL),
    "cp850": CodePage("Western European for DOS", _WESTERN, never=_INNER_CAPITAL),
    "mac-roman": CodePage("Western European for old Macs", _WESTERN, never=_INNER_CAPITAL),
    "cp852": CodePage("Central European for DOS", _CENTRAL),
    "cp1251": CodePage("Cyrillic", _CYRILLIC),
    "koi8-r": CodePage("Cyrillic", _CYRILLIC),
    "koi8-u": CodePage("Cyrillic", _CYRILLIC),
    "cp866": CodePage("Cyrillic for DOS", _CYRILLIC),
    "cp1253": CodePage("Greek", _GREEK),
    "iso8859-7": CodePage("Greek", _GREEK),
    # The everyday characters of each of these three are everyday characters of the next as well.
    "cp949": CodePage("Korean", doubt=0.04, everyday=("euc-kr", b"\xb0\xa1", b"\xc8\xfe")),
    "euc-jp": CodePage("Japanese", doubt=0.08, everyday=_KANJI),
    "gb18030": CodePage("Chinese", doubt=0.12, everyday=("gb2312", b"\xb0\xa1", b"\xd7\xf9")),
    "cp932": CodePage("Japanese", everyday=_KANJI),
    "cp950": CodePage("Chinese", doubt=0.08, everyday=("big5", b"\xa4\x40", b"\xc6\x7e")),
    "cp1255": CodePage("Hebrew", (_letters("\u05d0", "\u05ea"),), doubt=0.04),
    "cp1256": CodePage("Arabic", (_letters("\u0621", "\u0652") + "پچژگک",), doubt=0.1),
    "cp874": CodePage("Thai", (_letters("\u0e01", "\u0e4e"),), doubt=0.16),
}

# The characters for "city", "county", "people", "deaths" and so on, which such tables repeat.
_TELLING = "省市县縣区區镇鎮乡鄉村町都府県郡州人口数數死亡年男女名地시군구도읍면동수인지역명"
# Signs that a table may hold beside a word, and those that it may hold inside one too.
_SIGNS = "€£¥¢©®™°±¹²³¼½¾µ×÷§«»“”„•†‡‰№≤≥ºª¿¡…、。・（）：，％－～\u3000"
_JOINERS = "’‘´·–—\u00a0\u00ad"
_SIGN_IN_WORD = re.compile(
    rf"[^\W\d{_SIGNS}](?!(?<=[nN])[º°])[{_SIGNS}]+[^\W\d{_SIGNS}]|(?![«“„°µ×º])[{_SIGNS}][a-z]{{2}}"
)
_RUN_OF_SIGNS = re.compile(rf"[{_SIGNS}’‘–—][^ -~]?[{_SIGNS}’‘–—][^ -~]")
_NEVER_FIRST = "ßðğςьъыįųęąń"
_ONLY_LAST = "ςךםןףץة"
# Latin words have an accent here and there. Other scripts, read as Latin, have nothing else.
_NOT_LATIN = re.compile(r"[^a-z]{4}|^[^a-z]{3}$|^[b-df-hj-np-tv-xz]ß")
# An accent and the letter after it can be read as one East Asian character, within a Latin word.
_AMONG_LATIN = re.compile(r"[a-zA-Z][^ -~]{1,2}[a-z]|[^ -~][a-z]{2}|[a-z]{2}[^ -~]$")


def oddness(texts: list[str], page: str) -> float:
    """From 0, if all the texts read as words of this code page's languages, to 1 if none does."""
    judge = _east_asian_oddness if CODE_PAGES[page].everyday else _alphabetic_oddness
    return sum(judge(text, CODE_PAGES[page]) for text in texts) / len(texts)


def _alphabetic_oddness(text: str, page: CodePage) -> float:
    signs = {it for it in text if not it.isascii() and not _is_letter(it)}
    if not signs <= set(_SIGNS + _JOINERS) or _SIGN_IN_WORD.search(text):
        return 1.0
    if _RUN_OF_SIGNS.search(text):
        return 1.0
    words = "".join(it if _is_letter(it) else " " for it in text).split()
    if any(_is_odd_word(word, page) for word in words if not word.isascii()):
        return 1.0
    if page.alphabets in (_CYRILLIC, _GREEK):
        # Names have a capital. One Cyrillic code page's capitals are another's small letters.
        return 0.1 if text.islower() else 0.06 if text.isupper() else 0.0
    return page.doubt


def _is_letter(character: str) -> bool:
    return unicodedata.category(character)[0] in "LM" and character not in _SIGNS


def _is_odd_word(word: str, page: CodePage) -> bool:
    letters = {it if it == "İ" else it.lower() for it in word if not it.isascii()}
    if not any(letters <= set(alphabet) for alphabet in page.alphabets):
        return True
    if word[0].lower() in _NEVER_FIRST or unicodedata.category(word[0]) == "Mn":
        return True
    if any(letter in _ONLY_LAST for letter in word[:-1]) or re.search(page.never, word):
        return True
    # Programs that know only ASCII do leave "JosÉ", so Western capitals may stand anywhere.
    if any(left.islower() and right.isupper() and right > "ÿ" for left, right in pairwise(word)):
        return True
    if unicodedata.name(max(letters)).startswith("LATIN"):
        return bool(_NOT_LATIN.search(word.lower()))
    # Ukrainians often type a Latin i for their own.
    return any(letter.isascii() and letter not in "iI" for letter in word)


def _east_asian_oddness(text: str, page: CodePage) -> float:
    if _AMONG_LATIN.search(text):
        return 1.0
    characters = [it for it in text if not it.isascii()]
    rare = sum(not _is_everyday(it, page) for it in characters)
    is_telling = any(it in _TELLING or _is_kana(it) for it in characters)
    return min(2 * rare / max(len(characters), 1) + (0 if is_telling else page.doubt), 1.0)


def _is_kana(character: str) -> bool:
    return "ぁ" <= character <= "ー"


@cache
def _is_everyday(character: str, page: CodePage) -> bool:
    assert page.everyday is not None
    standard, first, last = page.everyday
    code = character.encode(standard, "ignore")
    is_listed = len(code) == 2 and first <= code <= last
    return is_listed or character in _SIGNS or (_is_kana(character) and page.everyday == _KANJI)
