"""Areas, their neighbours and their counts."""

from dmtoolkit.areas import datasets
from dmtoolkit.areas.data import AreaData
from dmtoolkit.areas.graph import Graph
from dmtoolkit.areas.reading import read

__all__ = ["AreaData", "Graph", "datasets", "read"]
