"""A prior's correlations, drawn against the steps between areas."""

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
from dmtoolkit.priors.base import Prior


def correlation(
    priors: Prior | Sequence[Prior] | Mapping[str, Prior],
    areas: Areas,
    area: str | None = None,
    **options: Any,
) -> figure:
    """Draw how a prior's correlation between two areas changes as they get further apart.

    Each dot is the mean correlation between one chosen area and all the areas that lie a given
    number of steps from it, where a step goes from an area to one of its neighbours.

    Parameters
    ----------
    priors : Prior, list of Prior or dict of str to Prior
        A prior whose parameters are fixed at numbers, a list of such priors, or a dictionary from
        labels to priors. The legend says which line is which.
    areas : AreaData or Graph
        The map on which the correlations are worked out.
    area : str, optional
        The id of the chosen area. By default it is the one nearest the middle of the map.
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
    """
    labelled = _labelled(priors)
    check_areas(areas)
    origin = middle_of(areas) if area is None else position_of(areas, area)
    steps, chosen = graph_of(areas).steps_from(origin), areas.ids[origin]
    table = pd.DataFrame({name: it.correlation(areas, chosen) for name, it in labelled.items()})
    means = table[steps >= 0].groupby(steps[steps >= 0]).mean()
    title = options.pop("title", f"Correlation with area {chosen}")
    plot = lines(means, title, "steps apart", "correlation", **options)
    if len(labelled) == 1:
        plot.add_layout(Legend(items=[(plain(str(means.columns[0])), plot.renderers[:1])]))
        legend_outside(plot)
    return plot


def _labelled(priors: Prior | Sequence[Prior] | Mapping[str, Prior]) -> Mapping[str, Prior]:
    if not isinstance(priors, Mapping):
        priors = {repr(it): it for it in (priors if isinstance(priors, Iterable) else [priors])}
    if not priors or not all(isinstance(it, Prior) for it in priors.values()):
        raise InputError(
            "Give a prior, a list of priors or a dictionary from labels to priors, as in "
            '{"weak": dm.ProperCAR(1, rho=0.5)}. For a fit, give fit.estimated_prior().'
        )
    return priors


def middle_of(areas: Areas) -> int:
    centres = graph_of(areas).coords
    if centres is None:
        return areas.n // 2
    return int(np.argmin(np.linalg.norm(centres - centres.mean(axis=0), axis=1)))
