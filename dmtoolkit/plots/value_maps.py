"""Maps of a user's own values, for one period or for several."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from bokeh.models import Column, Plot
from numpy.typing import ArrayLike

from dmtoolkit.areas.lookup import Areas
from dmtoolkit.areas.periods import Period, position_of_period
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.plots import scales
from dmtoolkit.plots.inputs import check_areas
from dmtoolkit.plots.maps import AreaMap, area_source
from dmtoolkit.plots.periods import as_numbers, map_values, period_name
from dmtoolkit.plots.scales import Scale
from dmtoolkit.plots.small_maps import chosen_periods, small_maps
from dmtoolkit.plots.time_slider import Film, titled, with_slider

_NO_PERIODS = (
    "These values have no periods. Give an array with a row for each period, or a Series indexed "
    "by period and id. For one value for each area, use area_map without period=."
)


def area_map(
    areas: Areas,
    values: ArrayLike,
    title: str = "",
    scale: str = "auto",
    *,
    period: Period | None = None,
    like: ArrayLike | None = None,
    units: str | None = None,
    missing: str = "no value",
    **options: Any,
) -> Plot | Column:
    """Draw a map that colours each area by a value. An area whose value is NaN is grey.

    Values for several periods give a map with a slider and a button that plays it. All the periods
    share one colour scale.

    Parameters
    ----------
    areas : AreaData or Graph
        The map: a data set, or a graph that has coordinates.
    values : array
        One number for each area, in the order of `areas.ids`. A pandas Series whose index holds
        those ids, such as a column of `fit.risks()`, may be in any order. For several periods,
        give an array with a row for each, or a Series indexed by period and id.
    title : str, optional
        The words above the map.
    scale : str, default "auto"
        How values become colours. "ratio" runs from blue to red about 1, on a log scale, and suits
        relative risks. "signed" runs from blue to red about 0. "amount" runs from pale at 0 to
        dark. "probability" runs from 0 to 1. "auto" is "signed" if any value is negative, and
        otherwise "amount".
    period : int or str, optional
        One of those periods, to draw without a slider but on the scale of them all.
    like : array, optional
        The values that set the ends of the scale, in place of `values`. Give the same ones to maps
        that are to be compared, so that a colour means the same in each.
    units : str, optional
        The label of the colour bar, such as "cases per 100,000". The default is "ratio" or
        "probability" on those scales, and nothing on the others.
    missing : str, default "no value"
        What a grey area means, such as "count suppressed". It is shown under the map.
    **options
        Further keywords for Bokeh's `figure`, such as `height=400` (in pixels).

    Returns
    -------
    bokeh.plotting.figure, or with a slider a Bokeh layout
        It draws itself at the end of a notebook cell, and `save` writes it to a file.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> data = dm.datasets.load("north_carolina")
    >>> figure = dm.plots.area_map(data, data.observed, "Infant deaths", units="deaths")
    >>> data = dm.datasets.load("st_louis_periods")
    >>> with_slider = dm.plots.area_map(data, data.observed / data.expected, "SMR", "ratio")
    """
    check_areas(areas)
    numbers, periods = map_values(areas, values)
    colours = _colours(numbers, scale, like, units)
    drawn = AreaMap(area_source(areas), missing=missing, **options)
    if periods is None:
        if period is not None:
            raise InputError(_NO_PERIODS)
        return drawn.show(numbers, colours, title).figure
    labels = [period_name(it) for it in periods]
    titles = [titled(title, label) for label in labels]
    if period is None and len(periods) > 1:
        return with_slider([Film(drawn, numbers, colours, titles)], labels)
    shown = 0 if period is None else position_of_period(periods, period)
    return drawn.show(numbers[shown], colours, titles[shown]).figure


def area_maps(
    areas: Areas,
    values: ArrayLike,
    title: str = "",
    scale: str = "auto",
    *,
    periods: Iterable[Period] | None = None,
    columns: int | None = None,
    like: ArrayLike | None = None,
    units: str | None = None,
    missing: str = "no value",
    **options: object,
) -> Plot:
    """Draw a small map for each period, all on one colour scale.

    Parameters
    ----------
    areas : AreaData or Graph
        The map: a data set, or a graph that has coordinates.
    values : array or pandas.Series
        A row for each period and a column for each area, as in `data.observed`; or a Series indexed
        by period and id, such as a column of `fit.risks()`. If `areas` has no periods, an array's
        rows are numbered from 1.
    title : str, optional
        The words above the maps.
    scale : str, default "auto"
        "ratio", "signed", "amount", "probability" or "auto", as in `area_map`. The scale suits all
        the periods, whichever are drawn.
    periods : list, optional
        The periods to draw. By default all are drawn, or if there are more than 12, an even
        selection that ends with the last.
    columns : int, optional
        The number of maps in a row. The default suits their number and their shape.
    like : array, optional
        The values that set the ends of the scale, in place of `values`.
    units : str, optional
        The label of the colour bar.
    missing : str, default "no value"
        What a grey area means. It is shown under the maps.
    **options
        Further keywords for Bokeh's `figure`, such as `height=400` (in pixels).

    Returns
    -------
    bokeh.plotting.figure
        It draws itself at the end of a notebook cell, and `save` writes it to a file.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> data = dm.datasets.load("st_louis_periods")
    >>> figure = dm.plots.area_maps(data, data.observed / data.expected, "SMR", "ratio")
    """
    check_areas(areas)
    numbers, known = map_values(areas, values)
    if known is None:
        raise InputError(_NO_PERIODS)
    colours, shown = _colours(numbers, scale, like, units), chosen_periods(known, periods)
    labels = [period_name(known[k]) for k in shown]
    return small_maps(areas, numbers[shown], labels, colours, title, columns, missing, **options)


def _colours(numbers: Floats, scale: str, like: ArrayLike | None, units: str | None) -> Scale:
    ends = (numbers if like is None else as_numbers(like)).ravel()
    makers: dict[str, Callable[[Floats], Scale]] = {
        "ratio": lambda ratios: scales.ratio_scale(ratios).in_units("ratio"),
        "signed": scales.signed_scale,
        "amount": scales.amount_scale,
        "probability": lambda _: scales.PROBABILITY,
    }
    if scale == "auto":
        scale = "signed" if np.any(ends < 0) else "amount"
    if scale not in makers:
        raise InputError(f"A map's scale is one of auto, {', '.join(makers)}; got {scale!r}.")
    if scale == "probability" and np.any(abs(numbers - 0.5) > 0.5 + 1e-9):
        raise InputError(
            f"Probabilities lie between 0 and 1, but these run from {np.nanmin(numbers):g} to "
            f"{np.nanmax(numbers):g}. Divide percentages by 100, or choose another scale."
        )
    if scale == "ratio" and np.any(numbers < 0):
        raise InputError(
            f"A ratio can't be negative, but these go down to {np.nanmin(numbers):g}. For values "
            'on both sides of 0, such as log risks, choose scale="signed".'
        )
    colours = makers[scale](ends)
    return colours if units is None else colours.in_units(str(units))
