"""Figures of any fit's parameters."""

import itertools

import numpy as np
import pandas as pd
from bokeh.models import ColumnDataSource, Span
from bokeh.plotting import figure
from numpy.typing import ArrayLike

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.cells import unit_of
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.plots.guides import (
    hover_on,
    label_log_axis,
    legend_outside,
    reference_line,
    risk_name,
)
from dmtoolkit.plots.inputs import numbers
from dmtoolkit.plots.series import DASHES
from dmtoolkit.plots.style import (
    COLOURS,
    GREY,
    new_figure,
    tidy_legend,
    with_plain_log_labels,
)
from dmtoolkit.priors.common.hyperpriors import Hyperprior
from dmtoolkit.priors.common.parameters import whole
from dmtoolkit.results.fit import Fit, posterior_of
from dmtoolkit.results.links import usual_risk
from dmtoolkit.sampling.density_tables import DensityTable
from dmtoolkit.sampling.structure import Scalar

_BINS = 40
_TRACED = 500


def check_fit(fit: object) -> None:
    if not isinstance(fit, Fit):
        raise InputError(
            f"This plot needs the result of dm.fit, as in fit = dm.fit(data, prior); it was given "
            f"{type(fit).__name__}."
        )


def scalar_draws(fit: Fit) -> dict[str, Floats]:
    """(chains, draws) for each row of the summary."""
    found: dict[str, Floats] = {}
    for name in posterior_of(fit).run.summarised:
        columns = np.moveaxis(np.atleast_3d(fit.draws[name]), -1, 0)
        found |= dict(zip(posterior_of(fit).labels(name), columns, strict=True))
    return {label: draws for label, draws in found.items() if np.ptp(draws) > 0}


def scalars_of(fit: Fit) -> dict[str, Scalar]:
    """The prior's parameters by name, with a common trend that is estimated as a coefficient."""
    prior = fit.prior
    found = {scalar.name: scalar for scalar in prior.scalars(fit.data)}
    for name, parameter in prior.parameters().items() if prior.is_over_time else ():
        if name in vars(prior) and name not in found:
            found[name] = parameter.scalar(name, getattr(prior, name))
    return found


def draws_of(fit: Fit, name: str) -> Floats:
    known = scalar_draws(fit)
    if name == "":
        raise InputError(f"Name the parameter to draw, after the fit: one of {', '.join(known)}.")
    if name not in known:
        raise InputError(f"{name!r} was not estimated. Choose one of {', '.join(known)}.")
    return known[name]


def prior_and_posterior(fit: Fit, name: str, **options: object) -> figure:
    """Draw a histogram of one parameter's posterior draws, with the density of its hyperprior.

    If the two look alike, the counts have said little about the parameter, and the results may
    depend on the hyperprior. A flat hyperprior is drawn at an arbitrary height. The intercept and
    the covariates' coefficients get the histogram alone.

    Parameters
    ----------
    fit : Fit
        The result of `dm.fit`.
    name : str
        A row of `fit.summary()`, such as "sigma".
    **options
        Further keywords for Bokeh's `figure`, such as `height=250`.

    Returns
    -------
    bokeh.plotting.figure
        It draws itself at the end of a notebook cell, and `save` writes it to a file.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> fit = dm.fit(dm.datasets.load("st_louis"), dm.BYM2(), seed=1)
    >>> plot = dm.plots.prior_and_posterior(fit, "phi")
    """
    check_fit(fit)
    draws = draws_of(fit, name).ravel()
    low, high = np.quantile(draws, [0.001, 0.995])
    scalars = scalars_of(fit)
    scalar, table, symbol = scalars.get(name.partition("[")[0]), None, name
    if scalar is not None and isinstance(scalar.setting, Hyperprior):
        parameter = fit.prior.parameters()[scalar.name]
        table = DensityTable(scalar.setting, scalar.lower, scalar.upper, name)
        symbol, reach = parameter.symbol + name.removeprefix(scalar.name), (high - low) / 3
        low, high = max(table.lower, low - reach), min(table.upper, high + reach)
    edges = np.linspace(low, high, _BINS + 1)
    if draws.dtype.kind == "i":
        edges = np.arange(draws.min(), draws.max() + 2) - 0.5
    density = np.histogram(draws, edges)[0] / len(draws) / np.diff(edges)
    title = f"{symbol}: prior and posterior" if table else f"{symbol}: posterior"
    settings = {"y_range": (0, 1.35 * density.max())} | options
    plot = new_figure(title, symbol, "density", **settings)
    bars = {"left": edges[:-1], "right": edges[1:], "top": density, "bottom": 0}
    plot.quad(**bars, color=COLOURS[0], line_color="white", alpha=0.7, legend_label="posterior")
    if table is not None:
        if isinstance(shown := options.get("x_range"), tuple | list):
            low, high = max(table.lower, min(shown)), min(table.upper, max(shown))
        x = np.linspace(low, high, 202)[1:-1]
        proper = table.hyperprior.proper
        heights = table.density(x) if proper else np.full(len(x), 0.1 * density.max())
        label = "prior" if proper else "prior (flat)"
        plot.line(x, heights, color=GREY, line_width=3, line_dash="dashed", legend_label=label)
    tidy_legend(plot)
    return plot


def trace(fit: Fit | ArrayLike, name: str = "", **options: object) -> figure:
    """Draw a trace plot: each chain's draws of one parameter, in the order they were made.

    Chains that mix well lie on top of each other, with no trend. Of a fit's long chains, between
    500 and 1,000 evenly spaced draws are shown; draws that you give yourself are all shown.

    Parameters
    ----------
    fit : Fit or array
        The result of `dm.fit`, or your own draws: an array for one chain, or an array with a row
        for each chain.
    name : str, optional
        A row of `fit.summary()`, such as "sigma". For your own draws it is only a label.
    **options
        Further keywords for Bokeh's `figure`, such as `title` or `height`.

    Returns
    -------
    bokeh.plotting.figure
        It draws itself at the end of a notebook cell, and `save` writes it to a file.

    References
    ----------
    Gelman, A., Carlin, J. B., Stern, H. S., Dunson, D. B., Vehtari, A. and Rubin, D. B. (2013).
    Bayesian Data Analysis, 3rd edition. Chapman & Hall/CRC. https://doi.org/10.1201/b16018

    Examples
    --------
    >>> import numpy as np
    >>> import dmtoolkit as dm
    >>> walks = np.random.default_rng(1).normal(size=(4, 500)).cumsum(axis=1)
    >>> plot = dm.plots.trace(walks, "a random walk")
    """
    draws = _chains(fit, name)
    step = max(draws.shape[1] // _TRACED, 1) if isinstance(fit, Fit) else 1
    shown = np.arange(0, draws.shape[1], step)
    title = f"Trace of {name}" if name else "Trace"
    plot = new_figure(title, "draw", name, **options)
    for chain, colour in zip(draws, itertools.cycle(COLOURS)):
        plot.line(shown, chain[shown], color=colour, alpha=0.6 if len(draws) > 1 else 1)
    label_log_axis(plot, "y", draws)
    return plot


def autocorrelation(
    fit: Fit | ArrayLike, name: str = "", lags: int = 40, **options: object
) -> figure:
    r"""Draw each chain's autocorrelation: the correlation between draws that are a lag apart.

    For the draws :math:`\theta_1, \dots, \theta_T` with the mean :math:`\bar\theta`, the height at
    lag k is

    .. math::

        \frac{\sum_{t=1}^{T-k} (\theta_t - \bar\theta)(\theta_{t+k} - \bar\theta)}
        {\sum_{t=1}^T (\theta_t - \bar\theta)^2}

    It is 1 at lag 0. The sooner it falls to 0, the more each new draw adds to what is known, and
    the larger the effective sample size. A chain that never moves is drawn at 1 throughout.

    Parameters
    ----------
    fit : Fit or array
        The result of `dm.fit`, or your own draws: an array for one chain, or an array with a row
        for each chain. Pairs with a missing draw are left out.
    name : str, optional
        A row of `fit.summary()`, such as "sigma". For your own draws it is only a label.
    lags : int, default 40
        The largest lag to show, if the chains are that long.
    **options
        Further keywords for Bokeh's `figure`, such as `title` or `height`.

    Returns
    -------
    bokeh.plotting.figure
        It draws itself at the end of a notebook cell, and `save` writes it to a file.

    References
    ----------
    Gelman, A., Carlin, J. B., Stern, H. S., Dunson, D. B., Vehtari, A. and Rubin, D. B. (2013).
    Bayesian Data Analysis, 3rd edition. Chapman & Hall/CRC. https://doi.org/10.1201/b16018

    Examples
    --------
    >>> import numpy as np
    >>> import dmtoolkit as dm
    >>> walks = np.random.default_rng(1).normal(size=(4, 500)).cumsum(axis=1)
    >>> plot = dm.plots.autocorrelation(walks, "a random walk", lags=100)
    """
    draws = _chains(fit, name)
    shown = np.arange(min(whole(lags, "lags", 1) + 1, draws.shape[1]))
    title = f"Autocorrelation of {name}" if name else "Autocorrelation"
    plot = new_figure(title, "lag", "autocorrelation", **options)
    styles = zip(draws, itertools.cycle(COLOURS), itertools.cycle(DASHES))
    for k, (chain, colour, dash) in enumerate(styles, 1):
        label = {"legend_label": f"chain {k}"} if 1 < len(draws) <= len(COLOURS) else {}
        heights = _autocorrelations(chain)[shown]
        plot.line(shown, heights, color=colour, line_width=2, line_dash=dash, **label)
    reference_line(plot, "y", 0, 0)
    legend_outside(plot)
    return plot


def _autocorrelations(chain: Floats) -> Floats:
    if np.nanmin(chain) == np.nanmax(chain):
        return np.ones(len(chain))
    centred = np.nan_to_num(chain - np.nanmean(chain))
    # Padding to twice the length keeps the chain's end from wrapping round to its start.
    sums = np.fft.irfft(np.abs(np.fft.rfft(centred, 2 * len(chain))) ** 2)[: len(chain)]
    return sums / sums[0]


def _chains(fit: Fit | ArrayLike, name: str) -> Floats:
    if isinstance(fit, Fit):
        return draws_of(fit, name)
    advice = (
        "Give the result of dm.fit, or the draws of one quantity: an array for one chain, or an "
        "array with a row for each chain"
    )
    try:
        draws = np.atleast_2d(numbers(fit, "The draws"))
    except InputError as error:
        raise InputError(f"{advice}. The chains must hold equally many numbers.") from error
    if draws.ndim > 2 or len(draws) > draws.shape[1] or draws.size < 2:
        raise InputError(f"{advice}. These draws have the shape {np.shape(fit)}.")
    if np.isnan(draws).all(axis=1).any():
        raise InputError("A chain has only missing or infinite draws, so it can't be drawn.")
    return draws


def intervals(fit: Fit, **options: object) -> figure:
    """Draw every area's risk with its 95% credible interval, from the lowest to the highest.

    This is often called a caterpillar plot. The dashed line is at a relative risk of 1, or for
    binomial counts at the overall rate. Point at a dot to see the area's name. To label a few
    chosen areas, give their rows of `fit.risks()` to `forest`. With periods, there is a dot for
    each area in each period.

    Parameters
    ----------
    fit : Fit
        The result of `dm.fit`.
    **options
        Further keywords for Bokeh's `figure`, such as `height=250`.

    Returns
    -------
    bokeh.plotting.figure
        It draws itself at the end of a notebook cell, and `save` writes it to a file.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> fit = dm.fit(dm.datasets.load("st_louis"), dm.BYM2(), seed=1)
    >>> plot = dm.plots.intervals(fit)
    """
    check_fit(fit)
    source = ColumnDataSource({"name": list(posterior_of(fit).data.names)})
    source.data.update(interval_columns(fit.risks()))
    return interval_figure(source, fit.data, **options)


def interval_columns(risks: pd.DataFrame) -> dict[str, Floats]:
    columns = {"rank": risks.risk.rank(method="first"), "estimate": risks.risk}
    columns |= {"lower": risks.lower, "upper": risks.upper}
    return {name: column.to_numpy(float) for name, column in columns.items()}


def interval_figure(source: ColumnDataSource, data: AreaData, **options: object) -> figure:
    settings = {"y_axis_type": "log", "tools": "pan,box_zoom,tap,reset,save"} | options
    across = f"{unit_of(data)}s, by risk"
    plot = new_figure("Risks with 95% intervals", across, risk_name(data), **settings)
    usual = usual_risk(data)
    with_plain_log_labels(plot.yaxis[0], (1, 1.4, 2, 3, 5, 7))
    plot.add_layout(Span(location=usual, dimension="width", line_color=GREY, line_dash="dashed"))
    style = {"color": COLOURS[0], "selection_color": COLOURS[1], "source": source}
    bars = {
        "alpha": 0.7,
        "nonselection_alpha": 0.7,
        "selection_line_width": 4,
        "selection_alpha": 1,
        "color": COLOURS[5],
    }
    plot.segment("rank", "lower", "rank", "upper", **style | bars)
    dots = plot.scatter("rank", "estimate", **style, size=5, nonselection_alpha=1)
    plot.add_tools(hover_on(dots, "estimate"))
    return plot
