"""A prior's correlations, drawn against the steps between areas or the periods between counts."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from bokeh.models import Legend
from bokeh.plotting import figure

from dmtoolkit.areas.lookup import Areas, graph_of, position_of
from dmtoolkit.errors import InputError
from dmtoolkit.plots.guides import legend_outside
from dmtoolkit.plots.inputs import check_areas
from dmtoolkit.plots.series import lines
from dmtoolkit.plots.style import (
    plain,
)
from dmtoolkit.plots.tiles import mean_by_steps
from dmtoolkit.priors.base import Prior
from dmtoolkit.priors.time_portraits import (
    PARTS,
    chosen_period,
    over_time,
    periods_of,
    time_portrait,
)


def correlation(
    priors: Prior | Sequence[Prior] | Mapping[str, Prior],
    areas: Areas,
    area: str | None = None,
    *,
    over: str = "steps",
    periods: int | None = None,
    period: int | str | None = None,
    part: str = "whole",
    **options: Any,
) -> figure:
    """Draw how a prior's correlation between two areas changes as they get further apart.

    Each dot is the mean correlation between one chosen area and all the areas that lie a given
    number of steps from it, where a step goes from an area to one of its neighbours.

    For a space-time prior, those areas are all in the same period. With `over="periods"` the curve
    follows the chosen area through time instead. `space_time` shows both in one picture.

    Parameters
    ----------
    priors : Prior, list of Prior or dict of str to Prior
        A prior whose parameters are fixed at numbers, a list of such priors, or a dictionary from
        labels to priors. The legend says which line is which.
    areas : AreaData or Graph
        The map on which the correlations are worked out.
    area : str, optional
        The id of the chosen area. By default it is the one nearest the middle of the map.
    over : {"steps", "periods"}, default "steps"
        For space-time priors, what the horizontal axis counts.
    periods : int, optional
        For space-time priors, the number of periods if `areas` has none. By default there are 12.
    period : int or str, optional
        For space-time priors, the chosen period. By default it is the first.
    part : {"whole", "interaction"}, default "whole"
        For space-time priors, whether to describe the whole effects, or only what is left once each
        area's mean and each period's mean have been taken out.
    **options
        Further keywords for `lines`, such as `title`, or for Bokeh's `figure`.

    Returns
    -------
    bokeh.plotting.figure
        It draws itself at the end of a notebook cell, and `save` writes it to a file.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> priors = {"weak": dm.ProperCAR(1, rho=0.5), "strong": dm.ProperCAR(1, rho=0.99)}
    >>> plot = dm.plots.correlation(priors, dm.Graph.line(21))
    >>> plot = dm.plots.correlation(dm.AR1().fixed(), dm.Graph.line(21), over="periods")
    """
    labelled = labelled_priors(priors)
    check_areas(areas)
    origin = middle_of(areas) if area is None else position_of(areas, area)
    steps, chosen = graph_of(areas).steps_from(origin), areas.ids[origin]
    check_choice(over, "over", ("steps", "periods"))
    check_choice(part, "part", PARTS)
    title = f"Correlation with area {chosen}"
    asks_for_time = (over, periods, period, part) != ("steps", None, None, "whole")
    if asks_for_time or any(it.is_over_time for it in labelled.values()):
        check_over_time(labelled, "A figure of correlations in space and time")
        data = over_time(areas, periods)
        row = 0 if period is None else chosen_period(data, period)
        title += f" in period {periods_of(data)[row]}" + ", interaction only" * (part != "whole")
        found = {
            name: time_portrait(it, data, origin, row, 0, part).correlation
            for name, it in labelled.items()
        }
        if over == "steps":
            means = pd.DataFrame(
                {name: mean_by_steps(it[row], steps) for name, it in found.items()}
            )
        else:
            means = pd.DataFrame({name: it[:, origin] for name, it in found.items()})
            means.index -= row
    else:
        table = {name: it.correlation(areas, chosen) for name, it in labelled.items()}
        means = pd.DataFrame({name: mean_by_steps(it, steps) for name, it in table.items()})
    plot = lines(means, options.pop("title", title), f"{over} apart", "correlation", **options)
    if over == "periods":
        plot.xaxis.ticker.min_interval = 1
    if len(labelled) == 1:
        plot.add_layout(Legend(items=[(plain(str(means.columns[0])), plot.renderers[:1])]))
        legend_outside(plot)
    return plot


def labelled_priors(priors: Prior | Sequence[Prior] | Mapping[str, Prior]) -> Mapping[str, Prior]:
    if not isinstance(priors, Mapping):
        priors = {repr(it): it for it in (priors if isinstance(priors, Iterable) else [priors])}
    if not priors or not all(isinstance(it, Prior) for it in priors.values()):
        raise InputError(
            "Give a prior, a list of priors or a dictionary from labels to priors, as in "
            '{"weak": dm.ProperCAR(1, rho=0.5)}. For a fit, give fit.estimated_prior().'
        )
    return priors


def check_over_time(priors: Mapping[str, Prior], figure: str) -> None:
    for prior in priors.values():
        if not prior.is_over_time:
            raise InputError(
                f"{figure} takes only space-time priors, and {type(prior).__name__} is for a "
                "single map. Put a spatial prior inside one, as in dm.AR1(dm.BYM2()).fixed(), or "
                "draw it by itself with dm.plots.correlation(prior, areas)."
            )


def check_choice(given: object, name: str, allowed: Sequence[str]) -> None:
    if not (isinstance(given, str) and given in allowed):
        raise InputError(f"{name} is {' or '.join(map(repr, allowed))}; got {given!r}.")


def middle_of(areas: Areas) -> int:
    centres = graph_of(areas).coords
    if centres is None:
        return areas.n // 2
    return int(np.argmin(np.linalg.norm(centres - centres.mean(axis=0), axis=1)))
