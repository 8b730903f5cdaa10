"""Choosing fonts, and measuring and wrapping text."""

from contextlib import suppress
from functools import lru_cache

from bokeh import models
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.textpath import text_to_path

FAMILY = "DejaVu Sans"  # comes with Matplotlib, and has Greek, Cyrillic and mathematical signs
_WORDED = {
    models.Title: "text",
    models.Axis: "axis_label",
    models.ColorBar: "title",
    models.LegendItem: "label",
    models.FactorRange: "factors",
}


def letters_in(figure: models.LayoutDOM) -> frozenset[str]:
    texts = [
        str(getattr(model, name))
        for model in figure.references()
        for kind, name in _WORDED.items()
        if isinstance(model, kind)
    ]
    for renderer in figure.select({"type": models.GlyphRenderer}):
        if isinstance(renderer.glyph, models.Text):
            texts += map(str, renderer.data_source.data.get("text", ()))
    return frozenset(filter(str.isprintable, "".join(texts)))


def fonts_for(letters: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """Our font and such installed ones as fill its gaps, and the letters that none of them has."""
    families, lacking = [FAMILY], _lacking(FAMILY, letters)
    regular = (font for font in fontManager.ttflist if font.weight == 400)
    installed = {font.name for font in regular if "Last Resort" not in font.name}
    for family in sorted(installed, key=lambda name: ("Sans" not in name, name)):
        if lacking and (fewer := _lacking(family, lacking)) != lacking:
            families.append(family)
            lacking = fewer
    return families, lacking


def _lacking(family: str, letters: frozenset[str]) -> frozenset[str]:
    with suppress(OSError, RuntimeError, ValueError):  # a font may be broken, or since removed
        font = get_font(findfont(FontProperties(family=[family]), fallback_to_default=False))
        return frozenset(letter for letter in letters if not font.get_char_index(ord(letter)))
    return letters


def text_width(text: str, size: float, weight: str = "normal") -> float:
    """In points."""
    return _width(text, FontProperties(size=size, weight=weight))


@lru_cache(maxsize=4096)
def _width(text: str, font: FontProperties) -> float:
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]


def wrapped(text: str, width: float, size: float, weight: str = "normal") -> str:
    """The text, broken at spaces into lines no wider than `width` points."""
    lines = []
    for paragraph in text.split("\n"):
        line, *others = paragraph.split(" ")
        for word in others:
            if text_width(f"{line} {word}", size, weight) <= width:
                line += f" {word}"
            else:
                lines.append(line)
                line = word
        lines.append(line)
    return "\n".join(lines)
