"""How far each area moved from its raw ratio."""

import numpy as np
import pandas as pd
from bokeh.models import ColumnDataSource, Span
from bokeh.plotting import figure

from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.plots.guides import hover_on
from dmtoolkit.plots.periods import row_names
from dmtoolkit.plots.style import COLOURS, GREY, new_figure, tidy_legend, with_plain_log_labels


def shrinkage_columns(table: pd.DataFrame) -> dict[str, Floats]:
    size = table.expected.where(table.expected > 0)
    # The risk of a binomial count is a probability, which can't share an axis with the SMR.
    smoothed = table.get("relative_risk", table.get("risk", table.smr * np.nan))
    columns = {"expected": size, "raw": table.smr, "smoothed": smoothed}
    return {name: column.to_numpy(float) for name, column in columns.items()}


def shrinkage_figure(source: ColumnDataSource, **options: object) -> figure:
    settings = {"x_axis_type": "log", "tools": "pan,box_zoom,tap,reset,save"} | options
    smooths = np.isfinite(source.data["smoothed"]).any()
    title = "Small areas move most" if smooths else "Small areas have the extreme ratios"
    y_label = "SMR, or smoothed relative risk" if smooths else "SMR"
    plot = new_figure(title, "expected count", y_label, **settings)
    with_plain_log_labels(plot.xaxis[0])
    plot.add_layout(Span(location=1, dimension="width", line_color=GREY, line_dash="dashed"))
    shared = {"source": source, "nonselection_alpha": 0.4, "selection_color": COLOURS[1]}
    plot.segment("expected", "raw", "expected", "smoothed", color=GREY, alpha=0.4, **shared)
    raw = plot.scatter(
        "expected", "raw", color=GREY, fill_color="white", size=6, legend_label="SMR", **shared
    )
    plot.add_tools(hover_on(raw, "raw"))
    if smooths:
        moved = plot.scatter(
            "expected", "smoothed", color=COLOURS[0], size=6, legend_label="smoothed", **shared
        )
        plot.add_tools(hover_on(moved, "smoothed"))
    tidy_legend(plot)
    return plot


def shrinkage(table: pd.DataFrame, **options: object) -> figure:
    r"""Draw how far smoothing has moved each area's estimate, against its expected count.

    An open dot is an area's standardised mortality or morbidity ratio (SMR), which is its observed
    count over its expected count:

    .. math:: \text{SMR}_i = y_i / E_i

    A line joins it to a filled dot, the smoothed relative risk. The lines are usually longest on
    the left, where areas are small and their SMRs least reliable.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of `dm.poisson_gamma` or `fit.risks()`, or of `dm.smr` for SMRs alone.
    **options
        Further keywords for Bokeh's `figure`, such as `height=250`.

    Returns
    -------
    bokeh.plotting.figure
        It draws itself at the end of a notebook cell, and `save` writes it to a file.

    References
    ----------
    Clayton, D. and Kaldor, J. (1987). Empirical Bayes estimates of age-standardized relative risks
    for use in disease mapping. Biometrics 43, 671–681. https://doi.org/10.2307/2532003

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> plot = dm.plots.shrinkage(dm.poisson_gamma(dm.datasets.load("st_louis")))
    """
    if not (isinstance(table, pd.DataFrame) and {"name", "expected", "smr"} <= set(table)):
        raise InputError(
            "shrinkage needs a table with the columns 'name', 'expected' and 'smr', such as "
            "dm.smr(data), dm.poisson_gamma(data) or fit.risks()."
        )
    source = ColumnDataSource({"name": row_names(table), **shrinkage_columns(table)})
    return shrinkage_figure(source, **options)
