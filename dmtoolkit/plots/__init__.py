"""Bokeh figures from results. No widgets."""

from dmtoolkit.plots.by_prior import kernel, kernels, orders, weights
from dmtoolkit.plots.posterior import prior_and_posterior

__all__ = ["kernel", "kernels", "orders", "prior_and_posterior", "weights"]
