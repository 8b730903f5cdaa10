"""Leroux's prior with a weight for each area. `terms.py` has what the sampler needs of it."""

from dmtoolkit.priors.adaptive_leroux.prior import AdaptiveLeroux

__all__ = ["AdaptiveLeroux"]
