"""Spatial moving average risk smoothing: its class, and its form for sampling on a small map."""

from dmtoolkit.priors.smars.prior import SMARS

__all__ = ["SMARS"]
