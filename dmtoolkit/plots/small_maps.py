"""A small map for each of several periods, in one figure with one colour bar."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from bokeh.models import ColumnDataSource, Plot

from dmtoolkit.areas.lookup import Areas
from dmtoolkit.areas.periods import Period, cell_labels, position_of_period
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.plots.maps import STRIP, AreaMap, area_names
from dmtoolkit.plots.outlines import WIGGLE, Coordinates, extent, outlines
from dmtoolkit.plots.scales import Scale
from dmtoolkit.priors.common.parameters import whole

_MOST_UNASKED = 12
_WIDTH, _HEIGHT, _LABEL = 700, 640, 30  # pixels: the room for all the maps, and above each
_GAP = 0.06  # between two maps, as a share of one's width


def chosen_periods(periods: Sequence[Period], wanted: Iterable[Period] | None) -> list[int]:
    """The positions of those wanted; by default all, or an even selection."""
    if wanted is None:
        return _evenly(len(periods))
    listed = [wanted] if isinstance(wanted, str) or not isinstance(wanted, Iterable) else wanted
    if not (positions := [position_of_period(periods, period) for period in listed]):
        raise InputError(f"Name at least one period, as in periods=[{periods[0]!r}].")
    return positions


def _evenly(count: int) -> list[int]:
    """Back from the last in equal steps, since unequal ones would misstate the pace of change."""
    return list(range(count - 1, -1, -math.ceil(count / _MOST_UNASKED)))[::-1]


def _maps_to_a_row(count: int, aspect: float) -> int:
    """The number that lets each map be largest; or of equals, that leaves the fullest last row."""

    def width_of_each(across: int) -> float:
        room = _HEIGHT / math.ceil(count / across) - _LABEL
        return min(_WIDTH / across, room * aspect)

    if count <= 3 and aspect < 2:
        return count
    return max(range(1, count + 1), key=lambda across: (width_of_each(across), -across))


def small_maps(
    areas: Areas,
    values: Floats,
    labels: Sequence[str],
    scale: Scale,
    title: str,
    columns: int | None = None,
    missing: str = "no value",
    **options: object,
) -> Plot:
    """`values` has a row for each of the `labels`."""
    shapes, count = outlines(areas), len(labels)
    aspect = min(shapes.aspect, STRIP)
    across = _maps_to_a_row(count, aspect) if columns is None else whole(columns, "columns", 1)
    across = min(across, count)
    # Each map needs less detail than a large one, so its outlines are rounded to a coarser grid.
    step = WIGGLE * across / 2
    steps = step, step * aspect / shapes.aspect
    width, height = np.divide(extent(shapes.aspect), steps)
    rows = math.ceil(count / across)
    full_width = width * (across + _GAP * (across - 1))
    pixels = min(_WIDTH / full_width, max(_HEIGHT / rows - _LABEL, 160) / height)
    row, column = np.divmod(np.arange(count), across)
    lefts = np.rint(column * width * (1 + _GAP)).astype(int)
    bottoms = -np.rint(row * (height + _LABEL / pixels)).astype(int)

    coarse = [_coarsened(xs, ys, steps) for xs, ys in zip(shapes.xs, shapes.ys, strict=True)]
    source = ColumnDataSource(
        {
            "xs": [_shifted(area, 0, left) for left in lefts for area in coarse],
            "ys": [_shifted(area, 1, bottom) for bottom in bottoms for area in coarse],
            "name": list(cell_labels(area_names(areas), labels)),
        }
    )
    full_height = rows * (height + _LABEL / pixels)
    source.tags = [float(full_width / full_height)]
    settings: dict[str, object] = {
        "height": max(round(full_height * pixels) + 50, 160),
        "match_aspect": True,
    }
    # On a narrow screen the maps shrink, and would otherwise float in a tall empty frame.
    shrunk = f":host {{ max-height: calc({100 * full_height / full_width:.0f}vw + 90px); }}"
    settings["stylesheets"] = [shrunk] * ("height" not in options)
    drawn = AreaMap(source, "value", missing, True, **settings | options)
    drawn.show(values.ravel(), scale, title)
    drawn.figure.renderers[0].glyph.update(line_width=0.3, line_alpha=0.5 * (areas.n < 400))
    middles, tops = lefts + width / 2, bottoms + height
    lettering = {"text_align": "center", "text_baseline": "bottom", "text_font_size": "12px"}
    drawn.figure.text(middles, tops, text=list(labels), y_offset=-2, **lettering)
    # A range holds the point that words hang from, but not the words.
    drawn.figure.scatter([0], [height + _LABEL / pixels], alpha=0)
    return drawn.figure


def _coarsened(xs: Coordinates, ys: Coordinates, steps: tuple[float, float]) -> list[list[Floats]]:
    """An area's rings by part, each of (points, 2), without the points that then coincide."""

    def ring(x: list[int], y: list[int]) -> Floats:
        points = np.rint(np.c_[x, y] / steps)
        is_new = np.any(points != np.roll(points, 1, axis=0), axis=1)
        return points[is_new] if is_new.sum() >= 3 else points[:3]

    return [list(map(ring, *part)) for part in zip(xs, ys, strict=True)]


def _shifted(area: list[list[Floats]], axis: int, by: int) -> Coordinates:
    return [[(ring[:, axis].astype(int) + by).tolist() for ring in part] for part in area]
