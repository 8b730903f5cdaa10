"""The table of `dm.study` as a figure."""

import itertools

import pandas as pd
from bokeh.models import FactorRange
from bokeh.plotting import figure

from dmtoolkit.errors import InputError
from dmtoolkit.plots.style import COLOURS, new_figure, plain


def study(table: pd.DataFrame, measure: str = "rmse", **options: object) -> figure:
    """Draw how well each prior did in each scenario of a simulation study.

    A pale dot is one replicate, which is one simulated set of counts. The dark dot is the mean
    over replicates, and its line reaches two standard errors to either side.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of `dm.study`.
    measure : str, default "rmse"
        The column to draw, such as "rmse" (the root mean squared error of the risks), "coverage" or
        "dic".
    **options
        Further keywords for Bokeh's `figure`, such as `height=250`.

    Returns
    -------
    bokeh.plotting.figure
        It draws itself at the end of a notebook cell, and `save` writes it to a file.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> scenarios, priors = {"smooth": dm.ICAR(0.5)}, {"IID": dm.IID(), "ICAR": dm.ICAR()}
    >>> table = dm.study(dm.Graph.grid(5, 5), scenarios, priors, replicates=2)
    >>> plot = dm.plots.study(table, "rmse")
    """
    if not (isinstance(table, pd.DataFrame) and {"scenario", "prior"} <= set(table)):
        raise InputError("Give the table from dm.study, with its columns 'scenario' and 'prior'.")
    measures = list(table.select_dtypes("float"))
    if measure not in measures:
        raise InputError(f"The study has no measure {measure!r}. Choose {', '.join(measures)}.")
    # An axis labels a scenario properly only if its priors stand together.
    together = table.iloc[pd.factorize(table.scenario)[0].argsort(kind="stable")]
    groups = together.dropna(subset=measure).groupby(["scenario", "prior"], sort=False)[measure]
    places = [tuple(plain(str(name)) for name in key) for key, _ in groups]
    title = f"{measure}: replicates, and their mean ± 2 standard errors"
    settings = {"x_range": FactorRange(*places), "height": 340} | options
    plot = new_figure(title, "", measure, **settings)
    colours = dict(zip(table.prior.unique(), itertools.cycle(COLOURS)))
    for place, ((_, prior), values) in zip(places, groups, strict=True):
        mean, reach, colour = values.mean(), 2 * values.sem(), colours[prior]
        plot.scatter([(*place, -0.2)] * len(values), values.to_numpy(), color=colour, alpha=0.35)
        plot.segment([place], [mean - reach], [place], [mean + reach], color=colour, line_width=3)
        plot.scatter([place], [mean], color=colour, size=10)
    plot.xaxis.update(group_text_font_size="13px", major_label_orientation=0.9 * (len(places) > 8))
    plot.xgrid.visible = False
    return plot
