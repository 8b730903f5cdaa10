"""Bokeh figures from results. No widgets.

Each draws itself at the end of a notebook cell. Further keywords go to Bokeh's `figure`.
"""

from dmtoolkit.plots.by_prior import kernel, kernels, orders, weights
from dmtoolkit.plots.curves import correlation, lines
from dmtoolkit.plots.maps import area_map, neighbours
from dmtoolkit.plots.posterior import intervals, prior_and_posterior, trace
from dmtoolkit.plots.shrinking import shrinkage
from dmtoolkit.plots.studies import study
from dmtoolkit.plots.style import in_grid

__all__ = [
    "area_map",
    "correlation",
    "in_grid",
    "intervals",
    "kernel",
    "kernels",
    "lines",
    "neighbours",
    "orders",
    "prior_and_posterior",
    "shrinkage",
    "study",
    "trace",
    "weights",
]
