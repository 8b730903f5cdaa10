"""The public names for the figures of particular priors, whose own modules say what they hold."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from bokeh.models import FixedTicker, GridBox, Plot
from bokeh.plotting import figure

from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.plots.guides import distinct_labels, legend_outside
from dmtoolkit.plots.own_figures import draw_chart, draw_on_map
from dmtoolkit.plots.posterior import check_fit
from dmtoolkit.plots.series import DASHES
from dmtoolkit.plots.style import COLOURS, in_grid, new_figure
from dmtoolkit.priors import Prior
from dmtoolkit.priors.common.charts import Band, Borders, Cells, Chances, Shares
from dmtoolkit.priors.common.parameters import whole
from dmtoolkit.priors.smars.prior import KERNEL_RANGE, true_kernel
from dmtoolkit.results.fit import Fit, posterior_of
from dmtoolkit.results.own_results import Kind, chart_of


def orders(fit: Fit, **options: object) -> figure:
    r"""Draw the posterior probability of each order m of a SMARS fit, beside its prior.

    The order is how many steps from an area its moving average reaches. Unless it was fixed, its
    prior is

    .. math:: \Pr(m) \propto 1 / m!

    which favours a short reach. Where the bars differ from the prior's dots, the counts have said
    something about that reach.

    Parameters
    ----------
    fit : Fit
        The result of `dm.fit` with a `dm.SMARS` prior.
    **options
        Further keywords for Bokeh's `figure`, such as `height=250`.

    Returns
    -------
    bokeh.plotting.figure
        It draws itself at the end of a notebook cell, and `save` writes it to a file.

    References
    ----------
    Botella-Rocamora, P., López-Quílez, A. and Martínez-Beneito, M. A. (2013). Spatial moving
    average risk smoothing. Statistics in Medicine 32, 2595–2612. https://doi.org/10.1002/sim.5704

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> fit = dm.fit(dm.datasets.load("st_louis"), dm.SMARS(), seed=1)
    >>> plot = dm.plots.orders(fit)
    """
    return draw_chart(_own_chart(fit, "m", Chances, "SMARS"), **options)


def kernel(fit: Fit, title: str = "Kernel, with its 95% band", **options: object) -> figure:
    r"""Draw the posterior mean kernel of a SMARS fit, with its 95% credible band.

    The kernel is the weight that an area's moving average gives to another area, against the
    number of steps k between them. For the order m and the weights :math:`\omega`, it is

    .. math:: K_k = \omega_k + \dots + \omega_m

    It starts at 1, and the slower it falls, the smoother the map.

    Parameters
    ----------
    fit : Fit
        The result of `dm.fit` with a `dm.SMARS` prior.
    title : str, default "Kernel, with its 95% band"
        The heading of the figure.
    **options
        Further keywords for Bokeh's `figure`, such as `height=250`.

    Returns
    -------
    bokeh.plotting.figure
        It draws itself at the end of a notebook cell, and `save` writes it to a file.

    References
    ----------
    Botella-Rocamora, P., López-Quílez, A. and Martínez-Beneito, M. A. (2013). Spatial moving
    average risk smoothing. Statistics in Medicine 32, 2595–2612. https://doi.org/10.1002/sim.5704

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> fit = dm.fit(dm.datasets.load("st_louis"), dm.SMARS(), seed=1)
    >>> plot = dm.plots.kernel(fit)
    """
    chart = _own_chart(fit, "kernel", Band, "SMARS")
    return draw_chart(dataclasses.replace(chart, title=title), **options)


def kernels(
    fits: Mapping[str, Fit] | Sequence[Fit],
    columns: int = 3,
    *,
    overlaid: bool = False,
    truth: Prior | None = None,
    **options: object,
) -> figure | GridBox:
    """Draw the posterior mean kernels of several fits of SMARS, to compare their reach.

    Parameters
    ----------
    fits : dict of str to Fit, or list of Fit
        A dictionary from labels to fits of `dm.SMARS`, or a list of such fits.
    columns : int, default 3
        How many figures stand side by side. Each fit has its own, with a 95% credible band, and
        they are ordered by the most probable order m.
    overlaid : bool, default False
        Whether to draw all the kernels in one figure instead. Up to seven get a colour each and a
        legend. More, such as the replicates of a simulation, are thin lines.
    truth : SMARS, optional
        A SMARS prior with fixed weights, such as the one that simulated the data. Its kernel is
        drawn as a bold dashed line.
    **options
        Further keywords for Bokeh's `figure`, such as `height`.

    Returns
    -------
    bokeh.plotting.figure or bokeh.models.GridBox
        One figure if `overlaid`, and otherwise a grid. `save` writes either to a file.

    References
    ----------
    Botella-Rocamora, P., López-Quílez, A. and Martínez-Beneito, M. A. (2013). Spatial moving
    average risk smoothing. Statistics in Medicine 32, 2595–2612. https://doi.org/10.1002/sim.5704

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> fit = dm.fit(dm.datasets.load("st_louis"), dm.SMARS(), seed=1)
    >>> plot = dm.plots.kernels({"homicides": fit}, overlaid=True)
    """
    if not isinstance(fits, Mapping):
        listed = fits if isinstance(fits, Iterable) else [fits]
        fits = {f"fit {k}": fit for k, fit in enumerate(listed, 1)}
    if not fits or not all(isinstance(fit, Fit) for fit in fits.values()):
        raise InputError('Give a dictionary from labels to fits of SMARS, as in {"men": fit}.')
    heights = None if truth is None else true_kernel(truth)
    if overlaid:
        return _overlaid_kernels(fits, heights, **options)
    modes = {name: int(fit.orders().idxmax()) for name, fit in fits.items()}
    figures = []
    for name in sorted(fits, key=modes.__getitem__):
        settings = {"title": f"m = {modes[name]}: {name}", "height": 230} | options
        figures.append(draw_chart(_own_chart(fits[name], "kernel", Band, "SMARS"), **settings))
        if heights is not None:
            _draw_truth(figures[-1], heights, len(fits[name].kernel()))
            legend_outside(figures[-1], is_narrow=True)
    return in_grid(figures, whole(columns, "columns", 1))


def _overlaid_kernels(fits: Mapping[str, Fit], truth: Floats | None, **options: object) -> figure:
    means = [fit.kernel()["mean"].to_numpy() for fit in fits.values()]
    settings = {"y_range": KERNEL_RANGE} | options
    plot = new_figure("Posterior mean kernels", "steps apart", "kernel", **settings)
    for k, (label, mean) in enumerate(zip(distinct_labels(fits), means, strict=True)):
        style = {"color": COLOURS[0], "alpha": 0.4, "legend_label": f"{len(fits)} fits"}
        if len(fits) <= len(COLOURS):
            style = {"color": COLOURS[k], "line_width": 2, "legend_label": label}
            style["line_dash"] = DASHES[k % len(DASHES)]
        plot.line(np.arange(len(mean)), mean, **style)
    longest = max(map(len, means))
    plot.xaxis.ticker = FixedTicker(ticks=list(range(longest)))
    if truth is not None:
        _draw_truth(plot, truth, longest)
    legend_outside(plot)
    return plot


def _draw_truth(plot: figure, truth: Floats, length: int) -> None:
    """The true kernel is 0 beyond its order, as far out as the estimates go."""
    heights = np.pad(truth, (0, max(length - len(truth), 0)))
    steps = np.arange(len(heights))
    plot.line(steps, heights, color="black", line_width=4, line_dash="dashed", legend_label="truth")
    plot.xaxis.ticker = FixedTicker(ticks=steps.tolist())


def weights(fit: Fit, **options: object) -> figure:
    r"""Draw the weight that a neighbourhood mixture gives to each of its neighbourhoods.

    The mixture's precision matrix is

    .. math:: Q = \left( \lambda_0 I + \sum_k \lambda_k R^{(k)} \right) / \sigma^2

    where I is the identity matrix, and :math:`R^{(k)}` is the Laplacian of the graph that joins
    areas up to k steps apart. The weights :math:`\lambda_k` add up to 1. Each dot is a weight's
    posterior mean, on its 95% credible interval, and the grey dash is its prior mean.

    Parameters
    ----------
    fit : Fit
        The result of `dm.fit` with a `dm.NeighbourhoodMixture` prior.
    **options
        Further keywords for Bokeh's `figure`, such as `height=250`.

    Returns
    -------
    bokeh.plotting.figure
        It draws itself at the end of a notebook cell, and `save` writes it to a file.

    References
    ----------
    Rodrigues, E. C. and Assunção, R. M. (2012). Bayesian spatial models with a mixture neighborhood
    structure. Journal of Multivariate Analysis 109, 88–102.
    https://doi.org/10.1016/j.jmva.2012.02.017

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> prior = dm.NeighbourhoodMixture(orders=[1, 2])
    >>> plot = dm.plots.weights(dm.fit(dm.datasets.load("st_louis"), prior, seed=1))
    """
    return draw_chart(_own_chart(fit, "weights", Shares, "NeighbourhoodMixture"), **options)


def borders(fit: Fit, title: str | None = None, **options: object) -> Plot:
    """Draw a map of each border's probability of dividing two clusters, or two levels of risk.

    The likelier that is, the darker and thicker the border. Neighbours that don't touch on the map
    get a short stroke half way between them. `Fit.borders` gives the numbers.

    Parameters
    ----------
    fit : Fit
        The result of `dm.fit` with a `dm.Partition` or a `dm.Potts` prior.
    title : str, optional
        The words above the map.
    **options
        Further keywords for Bokeh's `figure`, such as `height=400`.

    Returns
    -------
    bokeh.plotting.figure
        It draws itself at the end of a notebook cell, and `save` writes it to a file.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> plot = dm.plots.borders(dm.fit(dm.datasets.load("st_louis"), dm.Potts(), seed=1))
    """
    chart = _own_chart(fit, "borders", Borders, "Partition or Potts")
    return draw_on_map(dataclasses.replace(chart, title=title or chart.title), fit.data, **options)


def sources(fit: Fit, title: str | None = None, **options: object) -> Plot:
    """Draw the grid of a gamma moving average over the map, coloured by its sources' strengths.

    Each cell has the colour of its source's posterior mean, which was 1 before the counts were
    seen. `Fit.sources` gives the numbers.

    Parameters
    ----------
    fit : Fit
        The result of `dm.fit` with a `dm.GammaMovingAverage` prior.
    title : str, optional
        The words above the map.
    **options
        Further keywords for Bokeh's `figure`, such as `height=400`.

    Returns
    -------
    bokeh.plotting.figure
        It draws itself at the end of a notebook cell, and `save` writes it to a file.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> data = dm.datasets.load("st_louis")
    >>> plot = dm.plots.sources(dm.fit(data, dm.GammaMovingAverage(), seed=1))
    """
    chart = _own_chart(fit, "sources", Cells, "GammaMovingAverage")
    return draw_on_map(dataclasses.replace(chart, title=title or chart.title), fit.data, **options)


def _own_chart(fit: Fit, name: str, kind: type[Kind], owners: str) -> Kind:
    check_fit(fit)
    return chart_of(posterior_of(fit), name, kind, owners)
