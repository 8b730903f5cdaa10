"""Whatever was given as `neighbours=`, as a graph of the table's areas."""

from os import PathLike
from typing import Any

from dmtoolkit.areas.graph import Graph
from dmtoolkit.areas.ids import join_and_extend
from dmtoolkit.reading.neighbours import formats


def given_graph(neighbours: Any, ids: tuple[str, ...], by_row: bool = True) -> Graph:
    """These neighbours in the order of `ids`, followed by the areas that `ids` lacks."""
    if hasattr(neighbours, "neighbors") and not hasattr(neighbours, "columns"):
        neighbours = Graph.from_pysal(neighbours)
    if isinstance(neighbours, Graph):
        ids, order = join_and_extend(ids, neighbours.ids, "the neighbours")
        coords = None if neighbours.coords is None else neighbours.coords[order]
        return Graph(neighbours.adjacency[order][:, order], ids, coords)
    if isinstance(neighbours, str | PathLike):
        links = formats.read_file(neighbours, ids)
    else:
        links = formats.from_object(neighbours, ids, by_row)
    return Graph(*links.arranged(ids, by_row))
