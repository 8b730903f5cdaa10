"""The table of `dm.study` as a figure."""

import itertools
from typing import Any

import pandas as pd
from bokeh.models import FactorRange

from dmtoolkit.errors import InputError
from dmtoolkit.plots.style import COLOURS, new_figure, plain


def study(table: pd.DataFrame, measure: str = "rmse", **options: Any) -> Any:
    """Every replicate's value of a measure, and each prior's mean ± 2 standard errors."""
    measures = list(table.select_dtypes("float"))
    if measure not in measures:
        raise InputError(f"The study has no measure {measure!r}. Choose {', '.join(measures)}.")
    groups = table.dropna(subset=measure).groupby(["scenario", "prior"], sort=False)[measure]
    places = [tuple(plain(str(name)) for name in key) for key, _ in groups]
    title = f"{measure}: replicates, and their mean ± 2 standard errors"
    plot = new_figure(title, "", measure, x_range=FactorRange(*places), **{"height": 340} | options)
    colours = dict(zip(table.prior.unique(), itertools.cycle(COLOURS)))
    for place, ((_, prior), values) in zip(places, groups, strict=True):
        mean, reach, colour = values.mean(), 2 * values.sem(), colours[prior]
        plot.scatter([(*place, -0.2)] * len(values), values.to_numpy(), color=colour, alpha=0.35)
        plot.segment([place], [mean - reach], [place], [mean + reach], color=colour, line_width=3)
        plot.scatter([place], [mean], color=colour, size=10)
    plot.xaxis.update(group_text_font_size="13px", major_label_orientation=0.9 * (len(places) > 8))
    plot.xgrid.visible = False
    return plot
