"""A map's neighbours in the form that compiled code takes, for priors that go area by area."""

import numpy as np

from dmtoolkit.areas import Graph
from dmtoolkit.areas.lookup import edges_of
from dmtoolkit.arrays import Integers
from dmtoolkit.numerics.pattern import unsigned
from dmtoolkit.numerics.records import Record


class Links(Record):
    """Area i's neighbours are `area[k]`, for k from `start[i]` up to `start[i + 1]`."""

    start: Integers
    area: Integers
    edge: Integers  # of each link, numbered as by `edges_of`
    by_component: Integers  # all the areas, one connected component after another
    component_start: Integers  # for each area, where its own component starts in that list
    component_size: Integers


def links_of(graph: Graph) -> Links:
    (first, second), _ = edges_of(graph.adjacency)
    order = np.argsort(np.r_[first, second], kind="stable")
    sizes = np.bincount(graph.labels)
    return Links(
        start=unsigned(graph.adjacency.indptr),
        area=unsigned(np.r_[second, first][order]),
        edge=unsigned(order % max(len(first), 1)),
        by_component=unsigned(np.argsort(graph.labels, kind="stable")),
        component_start=unsigned((np.cumsum(sizes) - sizes)[graph.labels]),
        component_size=unsigned(sizes[graph.labels]),
    )
