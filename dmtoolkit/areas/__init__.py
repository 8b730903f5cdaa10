"""Areas, their neighbours and their counts. Files are read in `dmtoolkit.reading`."""

from dmtoolkit.areas import datasets
from dmtoolkit.areas.data import AreaData
from dmtoolkit.areas.graph import Graph

__all__ = ["AreaData", "Graph", "datasets"]
