"""Legends, colour bars and reference lines."""

from collections.abc import Mapping
from typing import Literal, NotRequired, TypedDict

from bokeh import models
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.transforms import ScaledTranslation

from dmtoolkit.plots.paper.lettering import wrapped
from dmtoolkit.plots.paper.properties import (
    POINTS_PER_PIXEL,
    dashes,
    font_size,
    refuse,
    rgba,
    words,
)


class _Place(TypedDict):
    loc: Literal["best", "upper left"]
    bbox_to_anchor: NotRequired[tuple[float, float]]


_LEGEND_WIDTH = 140  # points, beyond which an entry takes another line
_INSIDE: _Place = {"loc": "best"}  # wherever it hides least
_OUTSIDE: dict[str, _Place] = {
    "right": {"loc": "upper left", "bbox_to_anchor": (1.01, 1)},
    "below": {"loc": "upper left", "bbox_to_anchor": (0, 0)},
}


def draw_annotations(
    axes: Axes, plot: models.Plot, samples: Mapping[models.Renderer, Artist | None]
) -> None:
    for side in ("center", "right", "below", "left", "above"):
        for model in getattr(plot, side):
            is_axis = isinstance(model, models.Axis) and side in ("below", "left")
            if is_axis or isinstance(model, models.Grid) or not model.visible:
                continue
            if isinstance(model, models.Span):
                _span(axes, model)
            elif isinstance(model, models.Legend):
                _legend(axes, model, side, samples)
            elif isinstance(model, models.ColorBar):
                _colour_bar(axes, model)
            else:
                refuse(f"a {type(model).__name__}")


def _span(axes: Axes, span: models.Span) -> None:
    if span.location_units != "data":
        refuse("a Span that is placed in pixels")
    width = span.line_width * POINTS_PER_PIXEL
    draw = axes.axhline if span.dimension == "width" else axes.axvline
    colour = rgba(span.line_color, span.line_alpha)
    draw(span.location, color=colour, linewidth=width, linestyle=dashes(span.line_dash, width))


def _legend(
    axes: Axes, legend: models.Legend, side: str, samples: Mapping[models.Renderer, Artist | None]
) -> None:
    size, handles, labels = font_size(legend.label_text_font_size), [], []
    room = 0.8 * 72 * axes.bbox.width / axes.figure.dpi if side == "below" else _LEGEND_WIDTH
    for item in legend.items:
        if not hasattr(item.label, "value"):
            refuse("a legend that is read from a column")
        drawn = tuple(filter(None, map(samples.get, item.renderers)))
        if item.visible and drawn:
            handles.append(drawn)
            labels.append(wrapped(words(item.label.value), room, size))
    if not handles:
        return
    if earlier := axes.get_legend():
        axes.add_artist(earlier)
    key = axes.legend(
        handles,
        [""] * len(labels),  # Matplotlib would leave out a label that starts with "_"
        title=words(legend.title),
        fontsize=size,
        title_fontsize=size,
        fancybox=False,
        borderaxespad=0.2,
        labelspacing=0.35,
        ncols=len(labels) if legend.orientation == "horizontal" else 1,
        **(_INSIDE if side == "center" else _OUTSIDE.get(side, _OUTSIDE["right"])),
    )
    for text, label in zip(key.get_texts(), labels, strict=True):
        text.set_text(label)
    key.get_frame().set(
        alpha=None,  # or it would replace the opacities of the two colours
        facecolor=rgba(legend.background_fill_color, legend.background_fill_alpha),
        edgecolor=rgba(legend.border_line_color, legend.border_line_alpha),
        linewidth=legend.border_line_width * POINTS_PER_PIXEL,
    )
    key.set_gid(f"legend-{side}")


def clear_the_axis(axes: Axes) -> None:
    """Once the ticks are labelled: move a legend that is below the plot to below their labels."""
    legend, labels = axes.get_legend(), axes.xaxis.get_tightbbox()
    if legend and legend.get_gid() == "legend-below" and labels is not None:
        inches = (labels.y0 - axes.bbox.y0) / axes.figure.dpi
        down = ScaledTranslation(0, inches, axes.figure.dpi_scale_trans)
        legend.set_bbox_to_anchor((0, 0), axes.transAxes + down)


def _colour_bar(axes: Axes, model: models.ColorBar) -> None:
    mapper = model.color_mapper
    if type(mapper) is not models.LinearColorMapper or None in (mapper.low, mapper.high):
        refuse("a colour bar that is not linear between two given ends")
    colours = ScalarMappable(Normalize(mapper.low, mapper.high), ListedColormap(mapper.palette))
    bar = axes.figure.colorbar(colours, ax=axes, fraction=0.05, pad=0.02, aspect=22, shrink=0.92)
    size = font_size(model.major_label_text_font_size)
    if isinstance(model.ticker, models.FixedTicker):
        ticks = list(model.ticker.ticks)
        labels = [words(model.major_label_overrides.get(it, f"{it:g}")) for it in ticks]
        bar.set_ticks(ticks, labels=[label.replace("-", "−") for label in labels])
    bar.set_label(words(model.title), size=size)
    bar.ax.tick_params(labelsize=size, length=2, width=0.6)
    bar.ax.spines[:].set_visible(False)
    if bar.solids is not None:  # shapes rather than pixels, overlapping so that no seams show
        bar.solids.set(rasterized=False, edgecolor="face")
