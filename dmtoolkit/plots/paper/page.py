"""Figures and grids of figures, laid out on a page."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import matplotlib.style
from bokeh import models
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from dmtoolkit.errors import InputError, InputWarning
from dmtoolkit.plots.paper.annotations import clear_the_axis, draw_annotations
from dmtoolkit.plots.paper.axes import (
    draw_axes,
    keep_proportions,
    set_limits,
    set_scales,
    tidy_categories,
)
from dmtoolkit.plots.paper.glyphs import draw_glyph
from dmtoolkit.plots.paper.lettering import fonts_for, letters_in, wrapped
from dmtoolkit.plots.paper.properties import INK, PIXELS_PER_INCH, font_size, refuse, rgba, words
from dmtoolkit.plots.style import PLAYER

TEXT_WIDTH = 6.5  # inches
_SETTINGS = {
    "text.parse_math": False,
    "pdf.fonttype": 42,  # TrueType, which journals accept and drawing programs can edit
    "svg.fonttype": "none",
    "svg.hashsalt": "dmtoolkit",  # so that the same figure gives the same file
    "font.size": 8,
    "text.color": INK,
    "axes.labelcolor": INK,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
}
_BESIDE_A_MAP, _ABOVE_A_MAP = 0.95, 0.4  # inches for the colour bar, and for the title


class Cell(NamedTuple):
    content: models.LayoutDOM
    row: int
    column: int
    rows: int = 1
    columns: int = 1


@contextmanager
def house_style(*figures: models.LayoutDOM) -> Iterator[None]:
    """Our settings in place of the user's, for as long as these figures are drawn and written."""
    with matplotlib.style.context(["default", _SETTINGS]):
        families, lacking = fonts_for(frozenset().union(*map(letters_in, figures)))
        matplotlib.rcParams["font.family"] = families  # not for good: the context ends it
        if lacking:
            message = (
                f"No font on this computer has the letters {''.join(sorted(lacking))}, so they "
                "are drawn as boxes. Install a font that has them, or change the label."
            )
            warnings.warn(message, InputWarning, stacklevel=4)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does")
            warnings.filterwarnings("error", "constrained_layout not applied")
            try:
                yield
            except UserWarning as warning:
                if "constrained_layout" not in str(warning):
                    raise
                raise InputError(
                    "The page is too small for this figure's labels. Give a larger width or "
                    "height, or put fewer figures in a row."
                ) from warning


def new_page(width: float, height: float) -> Figure:
    page = Figure((width, height), layout="constrained")
    FigureCanvasAgg(page)
    return page


def draw_page(
    figure: models.LayoutDOM, width: float | None = None, height: float | None = None
) -> Figure:
    """A figure or a grid on a page of its own. Call it within `house_style`."""
    figure = _without_player(figure)
    if width is None:
        width = natural_width(figure, height)
    page = new_page(width, height or natural_height(figure, width))
    settle(page, draw_layout(page, page.add_gridspec()[0], figure, width))
    return page


def _without_player(layout: models.LayoutDOM) -> models.LayoutDOM:
    """The maps that are under a slider for the period; or any other layout as it is."""
    if isinstance(layout, models.Column) and [it.name for it in layout.children[:-1]] == [PLAYER]:
        return layout.children[-1]
    return layout


def cells_of(layout: models.LayoutDOM) -> list[Cell]:
    if (bare := _without_player(layout)) is not layout:
        cells = [Cell(bare, 0, 0)]
    elif isinstance(layout, models.GridBox | models.GridPlot):
        cells = [Cell(*child) for child in layout.children]
    elif isinstance(layout, models.Row):
        cells = [Cell(child, 0, k) for k, child in enumerate(layout.children)]
    elif isinstance(layout, models.Column):
        cells = [Cell(child, k, 0) for k, child in enumerate(layout.children)]
    else:
        refuse(f"a {type(layout).__name__}")
    if not cells:
        raise InputError("This grid has no figures in it, so there is nothing to save.")
    return cells


def plots_in(layout: models.LayoutDOM) -> list[models.Plot]:
    if isinstance(layout, models.Plot):
        return [layout]
    return [plot for cell in cells_of(layout) for plot in plots_in(cell.content)]


def _map_aspect(figure: models.LayoutDOM) -> float | None:
    """Width over height, if this is a map."""
    for renderer in getattr(figure, "renderers", ()):
        if isinstance(getattr(renderer, "glyph", None), models.MultiPolygons):
            return next(iter(renderer.data_source.tags), None)
    return None


def natural_width(figure: models.LayoutDOM, height: float | None = None) -> float:
    """The width of a page's text, or less for a tall map."""
    if (aspect := _map_aspect(figure)) is None:
        return TEXT_WIDTH
    height = height or natural_height(figure, TEXT_WIDTH)
    return min(max((height - _ABOVE_A_MAP) * aspect + _BESIDE_A_MAP, 3.5), TEXT_WIDTH)


def natural_height(figure: models.LayoutDOM, width: float) -> float:
    if not isinstance(figure, models.Plot):
        return sum(_row_heights(cells_of(figure), width))
    height = (figure.height or 300) / PIXELS_PER_INCH
    legends = [it for it in figure.below if isinstance(it, models.Legend) and it.visible]
    key = 0.16 * sum(len(legend.items) for legend in legends)
    if (aspect := _map_aspect(figure)) is None:
        return height * min(max(width / TEXT_WIDTH, 0.85), 1.5) + key
    tallest = height * max(width / TEXT_WIDTH, 1)
    return max(min((width - _BESIDE_A_MAP) / aspect + _ABOVE_A_MAP, tallest), 1.35) + key


def _row_heights(cells: Sequence[Cell], width: float) -> list[float]:
    columns = max(cell.column + cell.columns for cell in cells)
    heights = [0.01] * max(cell.row + cell.rows for cell in cells)
    for cell in cells:
        needed = natural_height(cell.content, width * cell.columns / columns) / cell.rows
        for row in range(cell.row, cell.row + cell.rows):
            heights[row] = max(heights[row], needed)
    return heights


def draw_layout(
    page: Figure, place: SubplotSpec, layout: models.LayoutDOM, width: float
) -> list[tuple[Axes, models.Plot]]:
    """Draw a figure or a grid in this part of the page, and return what `settle` needs."""
    if isinstance(layout, models.Plot):
        return [(_draw_plot(page.add_subplot(place), layout), layout)] if layout.visible else []
    cells = cells_of(layout)
    heights = _row_heights(cells, width)
    columns = max(cell.column + cell.columns for cell in cells)
    grid = place.subgridspec(len(heights), columns, height_ratios=heights)
    drawn = []
    for content, row, column, down, across in cells:
        part = grid[row : row + down, column : column + across]
        drawn += draw_layout(page, part, content, width * across / columns)
    return drawn


def _draw_plot(axes: Axes, plot: models.Plot) -> Axes:
    set_scales(axes, plot)
    samples = {}
    for renderer in plot.renderers:
        if not isinstance(renderer, models.GlyphRenderer):
            refuse(f"a {type(renderer).__name__}")
        if renderer.visible:
            samples[renderer] = draw_glyph(axes, renderer, plot)
    set_limits(axes, plot)
    draw_axes(axes, plot)
    draw_annotations(axes, plot, samples)
    return axes


def settle(page: Figure, drawn: Sequence[tuple[Axes, models.Plot]]) -> None:
    """Lay the page out, and then fit titles and labels into the room that they turn out to have."""
    engine = page.get_layout_engine()
    assert engine is not None
    engine.execute(page)
    for axes, plot in drawn:
        tidy_categories(axes)
        clear_the_axis(axes)
        if plot.title is not None and plot.title.visible and plot.title.text:
            size = 0.95 * font_size(plot.title.text_font_size)  # DejaVu's bold is broad
            right = max(it.bbox.x1 for it in (axes, *getattr(axes, "_colorbars", ())))
            room = (right - axes.bbox.x0) * 72 / page.dpi
            title = wrapped(words(plot.title.text), room, size, "bold")
            colour = rgba(plot.title.text_color)
            axes.set_title(title, loc="left", size=size, weight="bold", color=colour, y=1)
    engine.execute(page)
    engine.execute(page)  # ticks and wrapped titles change the margins, which change the ticks
    page.set_layout_engine("none")
    for axes, plot in drawn:
        keep_proportions(axes, plot)
