"""The mixture of neighbourhoods: its class, the graphs that it weighs, and its terms."""

from dmtoolkit.priors.mixture.prior import NeighbourhoodMixture

__all__ = ["NeighbourhoodMixture"]
