"""Maps of things that are no areas: the borders between them, and the cells of a grid."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from bokeh import palettes
from bokeh.models import ColumnDataSource, GlyphRenderer, HoverTool, Plot

from dmtoolkit.areas.lookup import Areas, graph_of
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.plots import scales
from dmtoolkit.plots.guides import hover_on
from dmtoolkit.plots.maps import AreaMap, area_source
from dmtoolkit.plots.outlines import SQUARE, WIGGLE, Outlines, outlines
from dmtoolkit.priors.common.charts import Borders, Cells

_PALE_TO_DARK = palettes.interp_palette(["#f4f4f4", "#c9b7dc", "#8a4fb0", "#2d004b"], 64)
_BORDER_SCALE = scales.Scale(_PALE_TO_DARK, 0, 1, (0, 0.25, 0.5, 0.75, 1), units="probability")
_THINNEST, _THICKEST = 0.5, 4.5
_REACH = 2.5 * WIGGLE  # within which two simplified outlines count as touching
_TICK = 0.2  # of the distance between two centres, to each side


class Pieces(NamedTuple):
    """The borders, cut into straight pieces."""

    ends: Floats  # (pieces, 2 ends, x and y)
    border: Integers  # for each piece, the pair of areas that it divides

    def columns(self) -> dict[str, Floats]:
        return {
            f"{name}{end}": self.ends[:, end, axis].astype(np.float32)
            for end in (0, 1)
            for axis, name in enumerate("xy")
        }


def border_pieces(areas: Areas, pairs: Integers) -> Pieces:
    """Neighbours that don't touch, as across a ferry, get a short stroke half way between them."""
    import shapely

    shapes = outlines(areas)
    rims = np.array([_rim(xs, ys) for xs, ys in zip(shapes.xs, shapes.ys, strict=True)])
    shared = shapely.intersection(
        rims[pairs[0]], shapely.buffer(rims, _REACH, quad_segs=1)[pairs[1]]
    )
    lines, border_of_line = shapely.get_parts(shapely.simplify(shared, _REACH), return_index=True)
    points, line = shapely.get_coordinates(lines, return_index=True)
    starts = np.flatnonzero(line[1:] == line[:-1])
    ends, border = (
        np.stack([points[starts], points[starts + 1]], axis=1),
        border_of_line[line[starts]],
    )

    apart = np.setdiff1d(np.arange(pairs.shape[1]), border)
    first, second = shapes.centres[pairs[:, apart]]
    middle, across = (first + second) / 2, _TICK * (second - first) @ [[0, 1], [-1, 0]]
    strokes = np.stack([middle - across, middle + across], axis=1)
    return Pieces(np.concatenate([ends, strokes]), np.r_[border, apart])


def _rim(xs: list[list[list[int]]], ys: list[list[list[int]]]) -> object:
    import shapely

    rings = (it for part in zip(xs, ys, strict=True) for it in zip(*part, strict=True))
    return shapely.MultiLineString([np.c_[[*x, x[0]], [*y, y[0]]] for x, y in rings])


def draw_borders(chart: Borders, areas: Areas, **options: object) -> Plot:
    drawn = AreaMap(area_source(areas), "value", "", True, **options)
    drawn.show(np.zeros(areas.n), _BORDER_SCALE, chart.title)
    pieces = border_pieces(areas, chart.pairs)
    order = np.argsort(chart.chances[pieces.border], kind="stable")  # the likeliest go on top
    pieces = Pieces(pieces.ends[order], pieces.border[order])
    chances, names = chart.chances[pieces.border], drawn.source.data["name"]
    columns = {
        "name": [f"{names[i]} and {names[j]}" for i, j in chart.pairs.T[pieces.border]],
        "chance": chances.astype(np.float32),
        "width": (_THINNEST + (_THICKEST - _THINNEST) * chances**2).astype(np.float32),
    }
    lines = drawn.figure.segment(
        source=ColumnDataSource(pieces.columns() | columns),
        line_color={"field": "chance", "transform": drawn.bar.color_mapper},
        line_width="width",
        line_cap="round",
    )
    _hover_only_on(drawn.figure, lines, "chance")
    return drawn.figure


def _hover_only_on(plot: Plot, renderer: GlyphRenderer, column: str) -> None:
    others = [tool for tool in plot.toolbar.tools if not isinstance(tool, HoverTool)]
    plot.toolbar.tools = [*others, hover_on(renderer, column)]


def draw_cells(chart: Cells, areas: Areas, **options: object) -> Plot:
    shapes, means = outlines(areas), chart.draws.mean(axis=(0, 1))
    corners = _on_the_map(chart.centres[:, None] + chart.side * SQUARE, areas, shapes)
    xs, ys = ([[[ring]] for ring in corners[..., axis].round().tolist()] for axis in (0, 1))
    source = ColumnDataSource({"xs": xs, "ys": ys, "name": [f"cell {k}" for k in range(len(xs))]})
    width, height = np.ptp(corners, axis=(0, 1))
    source.tags = [width / height]
    drawn = AreaMap(source, "value", "", True, **options)
    scale = replace(scales.amount_scale(means), palette=_PALE_TO_DARK, units=chart.y_label)
    drawn.show(means, scale, chart.title)
    drawn.figure.renderers[0].glyph.line_color = "white"
    style = {"fill_color": None, "line_color": "black", "line_alpha": 0.45, "line_width": 0.5}
    drawn.figure.multi_polygons(shapes.xs, shapes.ys, **style)
    return drawn.figure


def _on_the_map(points: Floats, areas: Areas, shapes: Outlines) -> Floats:
    """From the units of the areas' centres to those of their outlines, by least squares.

    The two may be in different projections, or even have their axes the other way round.
    """
    centres = graph_of(areas).coords
    assert centres is not None
    known, drawn = centres - centres.mean(axis=0), shapes.centres - shapes.centres.mean(axis=0)
    if (
        np.linalg.matrix_rank(known, rtol=1e-6) < 2
    ):  # a line says nothing of the direction across it
        quarter_turn = np.array([[0, 1], [-1, 0]])
        known, drawn = (np.r_[it, it @ quarter_turn] for it in (known, drawn))
    linear = np.linalg.lstsq(known, drawn)[0]
    return (points - centres.mean(axis=0)) @ linear + shapes.centres.mean(axis=0)
