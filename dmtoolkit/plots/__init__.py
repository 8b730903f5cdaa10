"""Bokeh figures from results. No widgets.

Each draws itself at the end of a notebook cell. Further keywords go to Bokeh's `figure`.
`save` writes any of them as a PDF, SVG or PNG file.
"""

from dmtoolkit.plots.by_prior import borders, kernel, kernels, orders, sources, weights
from dmtoolkit.plots.curves import correlation
from dmtoolkit.plots.distributions import boxes, forest, histogram
from dmtoolkit.plots.maps import neighbours
from dmtoolkit.plots.posterior import autocorrelation, intervals, prior_and_posterior, trace
from dmtoolkit.plots.saving import save
from dmtoolkit.plots.series import lines, points
from dmtoolkit.plots.shrinking import shrinkage
from dmtoolkit.plots.studies import study
from dmtoolkit.plots.style import in_grid
from dmtoolkit.plots.time_priors import space_time
from dmtoolkit.plots.value_maps import area_map, area_maps

__all__ = [
    "area_map",
    "area_maps",
    "autocorrelation",
    "borders",
    "boxes",
    "correlation",
    "forest",
    "histogram",
    "in_grid",
    "intervals",
    "kernel",
    "kernels",
    "lines",
    "neighbours",
    "orders",
    "points",
    "prior_and_posterior",
    "save",
    "shrinkage",
    "sources",
    "space_time",
    "study",
    "trace",
    "weights",
]
