"""Whatever was given as `neighbours=`, as a graph whose ids name areas."""

from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from dmtoolkit.areas.graph import Graph
from dmtoolkit.areas.ids import join_and_extend, listing, match, unmatched
from dmtoolkit.areas.remarks import remark
from dmtoolkit.reading.neighbours import formats, naming, objects
from dmtoolkit.reading.neighbours.agreement import Layout
from dmtoolkit.reading.neighbours.links import Links
from dmtoolkit.reading.neighbours.orders import Known

if TYPE_CHECKING:
    from geopandas import GeoSeries


def named_graph(
    neighbours: object,
    rows: tuple[str, ...],
    shapes: "GeoSeries | None",
    all_rows: tuple[str, ...] | None = None,
) -> Graph:
    """The neighbours under ids that name areas. They may hold more or fewer areas than `rows`.

    `rows` are the table's ids in order, and `all_rows` those before some were left out. `shapes`
    is the whole map in its file's order, indexed by id. Where the neighbours only number their
    areas, the map decides which order the numbers follow.
    """
    if hasattr(neighbours, "neighbors") and not hasattr(neighbours, "columns"):
        neighbours = Graph.from_pysal(neighbours)
    if shapes is None:
        known = Known(rows, all_rows or rows)
        links = _links(neighbours, known)
        ids = naming.ids_without_a_map(links, known)
    else:
        layout = Layout(shapes)
        known = Known(rows, all_rows or rows, tuple(shapes.index), layout.ids)
        links = _links(neighbours, known)
        ids = naming.ids_on_a_map(links, known, layout)
    if links.partial:
        return _with_islands(links, ids, known)
    return Graph(links.adjacency, ids, neighbours.coords if isinstance(neighbours, Graph) else None)


def given_graph(neighbours: Any, ids: tuple[str, ...], by_row: bool = True) -> Graph:
    """These neighbours in the order of `ids`, followed by the areas that `ids` lacks."""
    return in_order(named_graph(neighbours, ids, None), ids)


def in_order(graph: Graph, ids: tuple[str, ...]) -> Graph:
    """The graph in the order of `ids`, followed by the areas that `ids` lacks."""
    ids, order = join_and_extend(ids, graph.ids, "the neighbours")
    coords = None if graph.coords is None else graph.coords[order]
    return Graph(graph.adjacency[order][:, order], ids, coords)


def _links(neighbours: object, known: Known) -> Links:
    if isinstance(neighbours, Graph):
        return Links(neighbours.adjacency, neighbours.ids, "The graph of neighbours")
    if isinstance(neighbours, str | PathLike):
        return formats.read_file(neighbours, known.ids)
    return objects.from_object(neighbours, known)


def _with_islands(links: Links, ids: tuple[str, ...], known: Known) -> Graph:
    """A list of pairs can't mention an island, so the areas that it omits are added as such."""
    areas = known.ids
    found = match(ids, areas)
    # An id that nothing else knows may be a misspelling of an omitted one: the join reports it.
    if (found < 0).any():
        return Graph(links.adjacency, ids)
    omitted = unmatched(found, len(areas))
    if in_table := [areas[i] for i in omitted[omitted < len(known.rows)]]:
        remark(f"{links.source} does not mention {listing(in_table)}, taken to be islands.")
    adjacency = links.adjacency.copy()
    adjacency.resize((len(areas), len(areas)))
    return Graph(adjacency, (*ids, *np.array(areas, dtype=object)[omitted]))
