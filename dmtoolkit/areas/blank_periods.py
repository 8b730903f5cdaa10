"""Giving a map some periods, to look at a space-time prior on it or to simulate counts."""

import numpy as np
import pandas as pd

from dmtoolkit.areas.cells import with_periods
from dmtoolkit.areas.counts import TotalWeights
from dmtoolkit.areas.data import PER_COUNT, AreaData, Provenance, provenance_of, restore
from dmtoolkit.areas.graph import Graph
from dmtoolkit.areas.periods import cell_labels
from dmtoolkit.errors import InputError


def blank_periods(areas: Graph | AreaData, periods: int) -> AreaData:
    """The same areas, columns and exposure in each of the periods 1, 2, …, with no counts yet."""
    data = _bare(areas) if isinstance(areas, Graph) else areas
    if data.periods is not None:
        if len(data.periods) == periods:
            return data
        raise InputError(
            f"These data have {len(data.periods)} periods of their own, so leave periods= out. For "
            "another number of them, give data.graph in place of the data."
        )
    numbers, blank = range(1, periods + 1), data.with_counts(np.full(data.n, np.nan))
    arrays = {name: getattr(blank, name) for name in PER_COUNT} | {"truth": None}
    labels = cell_labels(data.ids, numbers)
    provenance = provenance_of(blank)
    cells = restore(
        provenance._replace(
            weights=TotalWeights.none(len(labels)), rowless=cell_labels(provenance.rowless, numbers)
        ),
        None,
        table=pd.concat([blank.table] * periods),
        ids=labels,
        names=labels,
        **{name: None if it is None else np.tile(it, periods) for name, it in arrays.items()},
    )
    return with_periods(cells, data, numbers)


def _bare(graph: Graph) -> AreaData:
    nothing = np.zeros(graph.n)
    return restore(
        Provenance("observed", TotalWeights.none(graph.n)),
        None,
        table=pd.DataFrame(index=pd.Index(graph.ids, name="id")),
        ids=graph.ids,
        names=graph.ids,
        graph=graph,
        has_neighbours=True,
        **dict.fromkeys(PER_COUNT)
        | {"observed": nothing, "at_least": nothing, "below": nothing, "expected": nothing + 1},
    )
