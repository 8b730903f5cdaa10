"""Questions about a map that many parts of the package ask, of a graph or of data alike."""

import numpy as np
from scipy import sparse

from dmtoolkit.areas.data import AreaData
from dmtoolkit.areas.graph import Graph
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.errors import InputError

Areas = Graph | AreaData


def graph_of(areas: Areas) -> Graph:
    return areas if isinstance(areas, Graph) else areas.graph


def position_of(areas: Areas, area: object) -> int:
    if str(area) not in areas.ids:
        raise InputError(f"No area has the id {area!r}. Ids look like {areas.ids[0]!r}.")
    return areas.ids.index(str(area))


def mainlands(graph: Graph) -> Integers:
    """Number the components of two or more areas; islands get −1."""
    large = np.bincount(graph.labels) > 1
    return np.where(large, np.cumsum(large) - 1, -1)[graph.labels]


def edges_of(matrix: sparse.csr_array) -> tuple[Integers, Floats]:
    """The (2, edges) pairs above a symmetric matrix's diagonal, and their entries."""
    rows = sparse.csr_array(matrix)
    row = np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr))
    is_above = rows.indices > row  # as sparse.triu would find, in a fifth of the time
    return np.array([row[is_above], rows.indices[is_above]], dtype=np.int64), rows.data[is_above]
