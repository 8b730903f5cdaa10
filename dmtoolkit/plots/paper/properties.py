"""Bokeh's properties, in Matplotlib's terms."""

from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import numpy as np
from bokeh.core.property.vectorization import Field, Value
from bokeh.models import Dodge, FactorRange, Glyph, LinearColorMapper, Plot, Transform
from matplotlib.colors import to_rgba, to_rgba_array
from matplotlib.typing import LineStyleType

from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError

# A figure 702 pixels wide fills 6.5 inches, and its 12-pixel labels are set in 8 points.
PIXELS_PER_INCH = 108
POINTS_PER_PIXEL = 72 / PIXELS_PER_INCH
INK = "#333333"

Factor = str | tuple[str, ...]


def refuse(what: str) -> NoReturn:
    raise InputError(
        f"This figure has {what}, which dm.plots.save can't draw. Take it out, or use the save "
        "button in the figure's toolbar, which gives a PNG of what is on the screen."
    )


def words(text: object) -> str:
    """A label as the user wrote it, without the marks that `style.plain` added."""
    if text is not None and not isinstance(text, str):
        refuse(f"a label of the kind {type(text).__name__}")
    return (text or "").replace("\u200b", "")


def font_size(size: str) -> float:
    """A size such as "12px" or "9pt", in points."""
    pixels = {"px": 1, "pt": 4 / 3, "em": 13}.get(size[-2:])
    if pixels is None:
        refuse(f"the font size {size!r}")
    return float(size[:-2]) * pixels * POINTS_PER_PIXEL


def rgba(colour: str | None, alpha: float = 1.0) -> tuple[float, float, float, float]:
    if colour is None:
        return 0, 0, 0, 0
    if colour.startswith("rgb"):  # as Bokeh keeps a colour that was given as numbers
        parts = [float(part) for part in colour.partition("(")[2].rstrip(")").split(",")]
        red, green, blue, opacity = [*parts, 1.0][:4]
        return red / 255, green / 255, blue / 255, opacity * alpha
    red, green, blue, opacity = to_rgba(colour)
    return red, green, blue, opacity * alpha


def dashes(pattern: str | Sequence[float], width: float) -> LineStyleType:
    """Bokeh measures dashes in pixels, and Matplotlib in widths of the line."""
    named = {"solid": [], "dashed": [6], "dotted": [2, 4], "dotdash": [2, 4, 6, 4]}
    pixels = (named | {"dashdot": [6, 4, 2, 4]})[pattern] if isinstance(pattern, str) else pattern
    lengths = [length * POINTS_PER_PIXEL / (width or 1) for length in pixels]
    return (0, lengths * (1 + len(lengths) % 2)) if lengths else "solid"


def factor_positions(factors: FactorRange) -> dict[Factor, float]:
    """The middle of each category. Categories are one unit wide, with gaps between groups."""
    positions: dict[Factor, float] = {}
    position, group = 0.5, None
    for factor in factors.factors:
        if not isinstance(factor, str):
            if len(factor) > 2:
                refuse("categories nested three deep")
            if group not in (None, factor[0]):
                position += factors.group_padding
            factor, group = tuple(factor), factor[0]
        positions[factor] = position
        position += 1 + factors.factor_padding
    return positions


def mapped_colours(values: Floats, mapper: LinearColorMapper) -> Floats:
    """Equal steps from the mapper's `low` to its `high`, as BokehJS takes them."""
    palette, known = to_rgba_array(list(mapper.palette)), np.isfinite(values)
    low = values[known].min() if mapper.low is None else mapper.low
    high = values[known].max() if mapper.high is None else mapper.high
    shares = np.nan_to_num((values - low) / (high - low or 1))
    steps = np.clip(shares * len(palette), 0, len(palette) - 1).astype(int)
    return np.where(np.isnan(values)[:, None], rgba(mapper.nan_color), palette[steps])


class Marks:
    """What a glyph draws: each of its properties, with a value for each row of the data."""

    def __init__(self, glyph: Glyph, data: Mapping[str, Sequence[object]], plot: Plot) -> None:
        self._properties = glyph.properties_with_values(include_defaults=True)
        self._data, self._ranges = data, {"x": plot.x_range, "y": plot.y_range}
        self.count = max(map(len, self._data.values()), default=1)

    def column(self, name: str) -> Sequence[Any]:
        setting = self._properties[name]
        if isinstance(setting, Field):
            return list(self._data[setting.field])
        if hasattr(setting, "expr"):
            refuse(f"an expression for its {name}")
        return [setting.value if isinstance(setting, Value) else setting] * self.count

    def numbers(self, name: str) -> Floats:
        self._transform(name)
        return np.asarray(self.column(name), float)

    def points(self, name: str) -> Floats:
        """A size that Bokeh has in pixels."""
        return self.numbers(name) * POINTS_PER_PIXEL

    def along(self, axis: str, name: str) -> Floats:
        """Positions along the "x" or the "y" axis."""
        values, dodge = self.column(name), self._transform(name, Dodge)
        if isinstance(self._ranges[axis], FactorRange):
            positions = factor_positions(self._ranges[axis])
            values = [_position(value, positions) for value in values]
        return np.asarray(values, float) + (dodge.value if dodge else 0)

    def colours(self, part: str) -> Floats:
        """Red, green, blue and opacity of the "line" or the "fill"."""
        values = self.column(f"{part}_color")
        if mapper := self._transform(f"{part}_color", LinearColorMapper):
            colours = mapped_colours(np.asarray(values, float), mapper)
        else:
            known = {value: rgba(value) for value in set(values)}
            colours = np.array([known[value] for value in values], float)
        colours[:, 3] *= self.numbers(f"{part}_alpha")
        return colours

    def dashes(self) -> LineStyleType:
        return dashes(self.column("line_dash")[0], self.points("line_width")[0])

    def _transform(self, name: str, *understood: type[Transform]) -> Transform | None:
        transform = getattr(self._properties[name], "transform", None)
        if not hasattr(transform, "id"):
            return None
        if type(transform) not in understood:
            refuse(f"a {type(transform).__name__} transform")
        return transform


def _position(value: Any, positions: dict[Factor, float]) -> float:
    """A category may be followed by an offset, as in ("a", 0.2)."""
    if isinstance(value, str):
        return positions.get(value, np.nan)
    if np.isscalar(value):
        return float(value)  # type: ignore[arg-type]
    names, offset = (value, 0) if isinstance(value[-1], str) else (value[:-1], value[-1])
    return positions.get(names[0] if len(names) == 1 else tuple(names), np.nan) + offset
