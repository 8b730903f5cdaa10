"""The figures that belong to particular priors."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from bokeh.models import FixedTicker, Range1d

from dmtoolkit.arrays import Floats
from dmtoolkit.plots.outlines import can_be_drawn
from dmtoolkit.plots.posterior import prior_and_posterior, scalar_draws
from dmtoolkit.plots.style import COLOURS, GREY, in_grid, new_figure, plain, tidy_legend
from dmtoolkit.priors import SMARS, NeighbourhoodMixture
from dmtoolkit.results.fit import Fit
from dmtoolkit.results.tables import describe_draws


def orders(fit: Fit, **options: Any) -> Any:
    """SMARS's P(m | y), beside its prior."""
    chances = fit.orders()
    m = chances.index.to_numpy()
    plot = new_figure("Order of the moving average", "m", "probability", **options)
    plot.vbar(m, top=chances.to_numpy(), width=0.8, color=COLOURS[0], legend_label="posterior")
    if "m" in fit.hyperpriors:
        prior = np.array([1 / math.factorial(order) for order in m])
        plot.scatter(m, prior / prior.sum(), size=9, color=COLOURS[1], legend_label="prior, ∝ 1/m!")
    plot.xaxis.ticker, plot.y_range.start = FixedTicker(ticks=m.tolist()), 0
    tidy_legend(plot)
    return plot


def kernel(fit: Fit, title: str = "Kernel, with its 95% band", **options: Any) -> Any:
    """SMARS's posterior mean kernel."""
    table = fit.kernel()
    steps = table.index.to_numpy()
    plot = new_figure(title, "steps apart", "weight", y_range=Range1d(0, 1.05), **options)
    plot.varea(steps, table.lower.to_numpy(), table.upper.to_numpy(), color=COLOURS[0], alpha=0.2)
    plot.line(steps, table["mean"].to_numpy(), color=COLOURS[0], line_width=3)
    plot.scatter(steps, table["mean"].to_numpy(), color=COLOURS[0], size=7)
    plot.xaxis.ticker = FixedTicker(ticks=steps.tolist())
    return plot


def kernels(fits: Mapping[str, Fit], columns: int = 3) -> Any:
    """An atlas: the SMARS kernels of several outcomes, ordered by their most likely m."""
    modes = {name: int(fit.orders().idxmax()) for name, fit in fits.items()}
    ordered = sorted(fits, key=modes.__getitem__)
    figures = [kernel(fits[name], f"m = {modes[name]}: {name}", height=230) for name in ordered]
    return in_grid(figures, columns)


def weights(fit: Fit, **options: Any) -> Any:
    """A mixture's weight on each neighbourhood, beside the prior's mean."""
    draws = fit._of_some_priors("weights", "NeighbourhoodMixture")
    names = [plain(name.removeprefix("order ")) for name in fit._entries("weights")]
    columns = describe_draws(draws, 0.95, hpd=False)
    title = "Weights by order, with 95% intervals"
    plot = new_figure(title, "neighbourhood", "weight", x_range=names, **options)
    plot.segment(names, columns["lower"], names, columns["upper"], color=COLOURS[0], line_width=2)
    plot.scatter(names, columns["mean"], color=COLOURS[0], size=8, legend_label="posterior mean")
    if "weights" in fit.hyperpriors:
        alpha: Floats = getattr(getattr(fit.prior, "weights", None), "alpha", np.ones(len(names)))
        style = {"marker": "dash", "size": 18, "line_width": 2, "color": GREY}
        plot.scatter(names, alpha / alpha.sum(), **style, legend_label="prior mean")
    plot.xaxis.major_label_orientation = 1.2 if len(names) > 8 else 0
    plot.y_range = Range1d(0, min(1.35 * columns["upper"].max(), 1.05))
    tidy_legend(plot)
    return plot


def own_figures(fit: Fit) -> list[Any]:
    """The prior's special figures, and then its hyperpriors beside their posteriors."""
    figures = []
    if isinstance(fit.prior, SMARS):
        figures += [orders(fit), kernel(fit)]
    if isinstance(fit.prior, NeighbourhoodMixture):
        figures.append(weights(fit))
    per_area = [name for name in ("lam", "p_outlier", "psi", "p") if name in fit.risks()]
    if per_area and can_be_drawn(fit.data):
        figures.append(fit.plot_map(per_area[0], height=300))
    names = {it.name for it in fit.prior._scalars(fit.data)}
    labels = [label for label in scalar_draws(fit) if label.partition("[")[0] in names]
    labels.sort(key=lambda label: label != "nu")
    labels = labels or list(scalar_draws(fit))[:1]
    return figures + [prior_and_posterior(fit, label) for label in labels]


def plot_fit(fit: Fit) -> Any:
    return in_grid(own_figures(fit))
