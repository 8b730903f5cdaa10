"""Whatever was given as `neighbours=`, as a graph whose ids name areas."""

from os import PathLike
from typing import TYPE_CHECKING

from dmtoolkit.areas.graph import Graph
from dmtoolkit.areas.ids import join_and_extend, listing, match, unmatched
from dmtoolkit.areas.remarks import remark
from dmtoolkit.reading.neighbours import formats, naming, objects
from dmtoolkit.reading.neighbours.agreement import Layout
from dmtoolkit.reading.neighbours.links import Links
from dmtoolkit.reading.neighbours.orders import Known
from dmtoolkit.reading.spellings import match_official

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
    found = match_official(ids, areas)
    omitted = unmatched(found, len(areas))
    in_table = [areas[i] for i in omitted[omitted < len(known.rows)]]
    # A few ids that nothing else knows may be misspellings of omitted ones, which the join
    # reports. Many mean that the list covers more ground than the table.
    strangers = int((found < 0).sum())
    is_wider = strangers > 5 * len(in_table) and len(in_table) < len(known.rows) / 2
    if not len(omitted) or (strangers and not is_wider):
        return Graph(links.adjacency, ids)
    if in_table:
        remark(f"{links.source} does not mention {listing(in_table)}, taken to be islands.")
    # The islands have the table's spelling, so the other areas need it too.
    respelt = (found >= 0) & (match(ids, areas) < 0)
    ids = tuple(areas[found[i]] if respelt[i] else area for i, area in enumerate(ids))
    size = len(ids) + len(omitted)
    adjacency = links.adjacency.copy()
    adjacency.resize((size, size))
    return Graph(adjacency, (*ids, *(areas[i] for i in omitted)))
