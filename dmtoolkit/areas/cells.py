"""Data with periods, seen in the two ways that the rest of the package needs.

A *cell* is one area in one period. To the likelihood, the criteria and the checks, a cell is just
another area with a count. So they are given `cells_of(data)`, and need know nothing of time. A
spatial prior, or a map, is given `areas_of(data)`, which has each area once.

Data without periods pass through every function here unchanged.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy import sparse

from dmtoolkit.areas.counts import TotalWeights
from dmtoolkit.areas.data import (
    PER_COUNT,
    AreaData,
    provenance_of,
    restore,
    shapes_of,
    whole_of,
)
from dmtoolkit.areas.graph import Graph
from dmtoolkit.areas.periods import Period, cell_labels
from dmtoolkit.arrays import Floats


def cells_of(data: AreaData) -> AreaData:
    """The data with a row for each cell, period after period. `whole_of` leads back from them.

    Two cells are neighbours if their areas are, and their period is the same.
    """
    if data.periods is None:
        return data
    graph = _graph_of_cells(data.graph, data.periods)
    arrays = {name: getattr(data, name) for name in PER_COUNT}
    return restore(
        provenance_of(data),
        None,
        table=data.table.set_axis(list(graph.ids)),
        ids=graph.ids,
        names=cell_labels(data.names, data.periods),
        graph=graph,
        has_neighbours=data.has_neighbours,
        _whole=data,
        **{name: None if values is None else values.ravel() for name, values in arrays.items()},
    )


@lru_cache(maxsize=4)
def _graph_of_cells(graph: Graph, periods: tuple[Period, ...]) -> Graph:
    adjacency = sparse.block_diag([graph.adjacency] * len(periods), format="csr")
    return Graph(adjacency, cell_labels(graph.ids, periods))


def areas_of(data: AreaData) -> AreaData:
    """The map alone: each area once, with no counts, and with the columns that never change."""
    data = whole_of(data)
    if data.periods is None:
        return data
    is_steady = np.array([_is_steady(column, data.n) for _, column in data.table.items()], bool)
    provenance = provenance_of(data)._replace(
        weights=TotalWeights.none(data.n),
        rowless=(),
        changing=tuple(data.table.columns[~is_steady]),
    )
    nothing = np.zeros(data.n)
    return restore(
        provenance,
        shapes_of(data),
        table=data.table.iloc[: data.n, is_steady].droplevel(0),
        ids=data.ids,
        names=data.names,
        graph=data.graph,
        has_neighbours=data.has_neighbours,
        **dict.fromkeys(PER_COUNT)
        | {"observed": nothing + np.nan, "at_least": nothing, "below": nothing}
        | {"expected": np.nansum(data.expected, axis=0)},
    )


def _is_steady(column: pd.Series, areas: int) -> bool:
    codes = pd.factorize(column.array)[0].reshape(-1, areas)
    return bool((codes == codes[0]).all())


def with_periods(
    cells: AreaData, areas: AreaData, periods: Sequence[Period], time_column: object = "period"
) -> AreaData:
    """Put data with periods together.

    `cells` has the counts and the table, for every area in the first period, then the second, and
    so on. `areas` has the ids, the names, the neighbours and the shapes.
    """
    index = pd.MultiIndex.from_product(
        [list(periods), list(areas.ids)], names=[time_column, areas.table.index.name]
    )
    arrays = {name: getattr(cells, name) for name in PER_COUNT}
    shape = len(periods), areas.n
    return restore(
        provenance_of(cells),
        shapes_of(areas),
        table=cells.table.set_axis(index),
        ids=areas.ids,
        names=areas.names,
        graph=areas.graph,
        has_neighbours=areas.has_neighbours,
        periods=tuple(periods),
        **{name: None if it is None else it.reshape(shape) for name, it in arrays.items()},
    )


def unit_of(data: AreaData) -> str:
    """What each count belongs to, for sentences that count them."""
    return "area" if whole_of(data).periods is None else "area-period"


def span_of_counts(data: AreaData) -> slice:
    """From the first period with a count to the last; or all, if fewer than two have one."""
    counted = np.flatnonzero(data.in_likelihood.any(axis=1))
    return slice(counted[0], counted[-1] + 1) if len(counted) > 1 else slice(0, len(data.observed))


def index_of(data: AreaData) -> pd.Index:
    """The labels of a table of results: the ids, or for cells the periods and the ids."""
    whole = whole_of(data)
    if whole.periods is None:
        return pd.Index(whole.ids, name="id")
    return pd.MultiIndex.from_product([whole.periods, whole.ids], names=["period", "id"])


def by_period(data: AreaData, values: Floats) -> Floats:
    """Fold a last axis of cells into two, for the periods and the areas."""
    return values.reshape(*values.shape[:-1], *whole_of(data).observed.shape)
