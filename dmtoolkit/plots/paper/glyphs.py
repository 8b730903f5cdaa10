"""Each kind of Bokeh glyph, drawn on Matplotlib's axes. Each returns its sample for a legend."""

from collections.abc import Callable
from typing import TypedDict

import numpy as np
from bokeh.models import Glyph, GlyphRenderer, Plot
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection, PathCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.typing import CapStyleType, LineStyleType

from dmtoolkit.arrays import Floats
from dmtoolkit.plots.outlines import Coordinates
from dmtoolkit.plots.paper.properties import Marks, font_size, refuse, words

_MARKERS = {
    "circle": "o",
    "square": "s",
    "triangle": "^",
    "inverted_triangle": "v",
    "diamond": "d",
    "hex": "H",
    "star": "*",
    "plus": "P",
}
_STROKE_MARKERS = {"dash": "_", "cross": "+", "x": "x"}


class _Dots(TypedDict, total=False):
    marker: str
    color: Floats
    facecolor: Floats
    edgecolor: Floats


class _Stroke(TypedDict):
    color: tuple[float, float, float, float]
    linewidth: float
    linestyle: LineStyleType
    solid_capstyle: CapStyleType


class _Filled(TypedDict):
    facecolors: Floats
    edgecolors: Floats
    linewidths: Floats
    linestyles: list[LineStyleType]
    zorder: float


def draw_glyph(axes: Axes, renderer: GlyphRenderer, plot: Plot) -> Artist | None:
    kind = type(renderer.glyph).__name__
    if kind not in _DRAWERS:
        refuse(f"a {kind} glyph")
    if type(renderer.view.filter).__name__ != "AllIndices":
        refuse("a filtered view of its data")
    if getattr(renderer.glyph, "hatch_pattern", None):
        refuse("hatching")
    source = renderer.data_source
    marks = Marks(renderer.glyph, source.data, plot)
    sample = _DRAWERS[kind](axes, marks) if marks.count else None
    if (rows := list(source.selected.indices)) and isinstance(renderer.selection_glyph, Glyph):
        chosen = {name: [column[row] for row in rows] for name, column in source.data.items()}
        _DRAWERS[kind](axes, Marks(renderer.selection_glyph, chosen, plot))
    return sample


def _scatter(axes: Axes, marks: Marks) -> Artist:
    x, y, sizes = marks.along("x", "x"), marks.along("y", "y"), marks.points("size")
    fills, edges, widths = marks.colours("fill"), marks.colours("line"), marks.points("line_width")
    shapes = np.array(marks.column("marker"))
    for shape in dict.fromkeys(shapes.tolist()):
        rows = (shapes == shape) & np.isfinite(x + y)
        if shape in _STROKE_MARKERS:
            style = _Dots(marker=_STROKE_MARKERS[shape], color=edges[rows])
        elif shape in _MARKERS:
            style = _Dots(marker=_MARKERS[shape], facecolor=fills[rows], edgecolor=edges[rows])
        else:
            refuse(f"the marker {shape!r}")
        if rows.any():
            axes.scatter(
                x[rows], y[rows], sizes[rows] ** 2, linewidths=widths[rows], zorder=2, **style
            )
    return Line2D(
        [],
        [],
        linestyle="none",
        marker=(_MARKERS | _STROKE_MARKERS)[shapes[0]],
        markersize=sizes[0],
        markerfacecolor=tuple(fills[0]),
        markeredgecolor=tuple(edges[0]),
        markeredgewidth=widths[0],
    )


def _stroke(marks: Marks) -> _Stroke:
    return {
        "color": tuple(marks.colours("line")[0]),
        "linewidth": marks.points("line_width")[0],
        "linestyle": marks.dashes(),
        "solid_capstyle": "butt",
    }


def _line(axes: Axes, marks: Marks) -> Artist:
    return axes.plot(marks.along("x", "x"), marks.along("y", "y"), **_stroke(marks), zorder=2)[0]


def _segment(axes: Axes, marks: Marks) -> Artist:
    ends = [np.c_[marks.along("x", f"x{end}"), marks.along("y", f"y{end}")] for end in (0, 1)]
    lines = LineCollection(
        list(np.stack(ends, axis=1)),
        colors=marks.colours("line"),
        linewidths=marks.points("line_width"),
        linestyles=[marks.dashes()],
        capstyle="round" if marks.column("line_cap")[0] == "round" else "butt",
        zorder=2,
    )
    _add(axes, lines, np.concatenate(ends))
    return Line2D([], [], **_stroke(marks))


def _text(axes: Axes, marks: Marks) -> Artist:
    if any(marks.numbers("angle")):
        refuse("text at an angle")
    upright = {"middle": "center", "alphabetic": "baseline", "hanging": "top"}
    places = np.c_[marks.along("x", "x"), marks.along("y", "y")]
    offsets = np.c_[marks.points("x_offset"), -marks.points("y_offset")]
    baseline = marks.column("text_baseline")[0]
    for text, place, offset in zip(marks.column("text"), places, offsets, strict=True):
        axes.annotate(
            words(str(text)),
            tuple(place),
            tuple(offset),
            textcoords="offset points",
            ha=marks.column("text_align")[0],
            va=upright.get(baseline, baseline),
            size=font_size(marks.column("text_font_size")[0]),
            color=tuple(marks.colours("text")[0]),
            in_layout=False,
        )
    axes.update_datalim(places)
    return Line2D([], [], linestyle="none")


def _varea(axes: Axes, marks: Marks) -> Artist:
    bounds = marks.along("y", "y1"), marks.along("y", "y2")
    fill = tuple(marks.colours("fill")[0])
    axes.fill_between(marks.along("x", "x"), *bounds, facecolor=fill, linewidth=0, zorder=2)
    return Patch(facecolor=fill, linewidth=0)


def _quad(axes: Axes, marks: Marks) -> Artist:
    left, right = marks.along("x", "left"), marks.along("x", "right")
    return _boxes(axes, marks, left, right, marks.along("y", "bottom"), marks.along("y", "top"))


def _vbar(axes: Axes, marks: Marks) -> Artist:
    x, half = marks.along("x", "x"), marks.numbers("width") / 2
    bottom, top = marks.along("y", "bottom"), marks.along("y", "top")
    return _boxes(axes, marks, x - half, x + half, bottom, top)


def _hbar(axes: Axes, marks: Marks) -> Artist:
    y, half = marks.along("y", "y"), marks.numbers("height") / 2
    left, right = marks.along("x", "left"), marks.along("x", "right")
    return _boxes(axes, marks, left, right, y - half, y + half)


def _boxes(
    axes: Axes, marks: Marks, left: Floats, right: Floats, bottom: Floats, top: Floats
) -> Artist:
    corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
    boxes = np.moveaxis(corners, -1, 0)
    _add(axes, PolyCollection(list(boxes), **_filled(marks)), boxes.reshape(-1, 2))
    return _swatch(marks)


def _multi_polygons(axes: Axes, marks: Marks) -> Artist:
    shapes = list(map(_shape, marks.column("xs"), marks.column("ys")))
    corners = np.concatenate([shape.vertices for shape in shapes])
    _add(axes, PathCollection(shapes, **_filled(marks), joinstyle="round"), corners)
    return _swatch(marks)


def _shape(xs: Coordinates, ys: Coordinates) -> Path:
    """An area's parts. Matplotlib leaves a ring empty if it turns against the ring around it."""
    rings = []
    for part_xs, part_ys in zip(xs, ys, strict=True):
        for k, (x, y) in enumerate(zip(part_xs, part_ys, strict=True)):
            ring = np.array([[*x, x[0]], [*y, y[0]]], float).T
            is_anticlockwise = ring[:-1, 0] @ ring[1:, 1] > ring[1:, 0] @ ring[:-1, 1]
            rings.append(Path(ring if is_anticlockwise == (k == 0) else ring[::-1], closed=True))
    return Path.make_compound_path(*rings)


def _filled(marks: Marks) -> _Filled:
    return {
        "facecolors": marks.colours("fill"),
        "edgecolors": marks.colours("line"),
        "linewidths": marks.points("line_width"),
        "linestyles": [marks.dashes()],
        "zorder": 2,
    }


def _swatch(marks: Marks) -> Artist:
    return Patch(
        facecolor=tuple(marks.colours("fill")[0]),
        edgecolor=tuple(marks.colours("line")[0]),
        linewidth=marks.points("line_width")[0],
    )


def _add(axes: Axes, collection: Collection, corners: Floats) -> None:
    axes.add_collection(collection, autolim=False)
    axes.update_datalim(corners)


_DRAWERS: dict[str, Callable[[Axes, Marks], Artist]] = {
    "HBar": _hbar,
    "Line": _line,
    "MultiPolygons": _multi_polygons,
    "Quad": _quad,
    "Scatter": _scatter,
    "Segment": _segment,
    "Text": _text,
    "VArea": _varea,
    "VBar": _vbar,
}
