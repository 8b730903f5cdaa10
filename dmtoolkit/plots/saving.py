"""Figures as files for a paper."""

import math
from numbers import Real
from os import PathLike
from pathlib import Path

from bokeh.models import LayoutDOM

from dmtoolkit.atomic import FilePath, write_bytes
from dmtoolkit.errors import InputError
from dmtoolkit.plots.time_slider import catch_up

_FORMATS = (".pdf", ".svg", ".png")
_INCHES, _DPI = (1, 50), (30, 2400)
_MOST_PIXELS = 2e8


def save(
    figure: LayoutDOM,
    path: FilePath,
    *,
    width: float | None = None,
    height: float | None = None,
    dpi: float = 300,
) -> None:
    """Write a figure to a PDF, SVG or PNG file. No browser is needed.

    Text is set at 8 to 9 points whatever the size of the figure, so give the width at which it
    will be printed. PDF and SVG files stay sharp at any size, and their text can be edited.

    Parameters
    ----------
    figure : figure
        Any figure from `dm.plots` or from a fit, or a grid of them. A map with a slider is drawn
        at the period that it shows.
    path : str or Path
        The file to write. Its ending, ".pdf", ".svg" or ".png", chooses the format. A file that is
        already there is replaced only once the new one is complete.
    width : float, optional
        The width in inches (an inch is 25.4 mm). The default is 6.5, or less for a tall map.
    height : float, optional
        The height in inches. The default suits the figure and its width.
    dpi : float, default 300
        The dots per inch of a PNG file.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> data = dm.datasets.load("north_carolina")
    >>> figure = dm.plots.area_map(data, dm.smr(data).smr, "SMR", "ratio")
    >>> dm.plots.save(figure, "map.pdf", width=5)
    """
    if isinstance(figure, list | tuple):
        raise InputError("To save several figures in one file, give dm.plots.in_grid(figures).")
    if not (isinstance(figure, LayoutDOM) and isinstance(path, str | PathLike)):
        raise InputError(
            "dm.plots.save takes a figure and then a file's name, as in "
            f'dm.plots.save(fit.plot_map(), "map.pdf"). It was given a {type(figure).__name__} '
            f"and a {type(path).__name__}."
        )
    ending = Path(path).suffix.lower()
    if ending not in _FORMATS:
        raise InputError(f"End the file's name with .pdf, .svg or .png; got {str(path)!r}.")
    for name, inches in (("width", width), ("height", height)):
        if inches is not None:
            _check_size(name, inches, _INCHES, "inches (not pixels or millimetres)")
    _check_size("dpi", dpi, _DPI, "dots per inch")

    from dmtoolkit.plots.paper.files import file_content
    from dmtoolkit.plots.paper.page import draw_page, house_style

    catch_up(figure)
    with house_style(figure):
        page = draw_page(figure, width, height)
        if ending == ".png" and math.prod(page.get_size_inches()) * dpi**2 > _MOST_PIXELS:
            raise InputError("That PNG would be too large. Lower its dpi, or save a PDF.")
        write_bytes(path, file_content(page, ending[1:], dpi))


def _check_size(name: str, value: object, limits: tuple[int, int], units: str) -> None:
    if not (isinstance(value, Real) and limits[0] <= float(value) <= limits[1]):
        raise InputError(f"Give {name} as {limits[0]} to {limits[1]} {units}; got {value!r}.")
