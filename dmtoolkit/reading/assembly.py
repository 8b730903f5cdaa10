"""The last step of reading: counts, shapes and neighbours become an `AreaData`."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from dmtoolkit.areas import AreaData, Graph, columns, shapes
from dmtoolkit.areas.cells import with_periods
from dmtoolkit.areas.data import Provenance, restore
from dmtoolkit.areas.ids import as_id, folded, loose
from dmtoolkit.areas.linking import Linking
from dmtoolkit.areas.periods import cell_labels
from dmtoolkit.reading.coverage import Coverage
from dmtoolkit.reading.request import Request
from dmtoolkit.reading.rows import Rows
from dmtoolkit.reading.tally import Tally


def assemble(
    rows: Rows,
    areas: Coverage,
    counted: Tally,
    linking: Linking,
    coords: tuple[str, str] | None,
    request: Request,
) -> AreaData:
    """With periods, `counted` has an entry for each cell, period after period."""
    key = columns.find(rows.table, request.id).name
    written = [*areas.listed, *areas.rowless]
    ids = tuple(written) if areas.graph is None else areas.graph.ids
    rowless, index = ids[len(areas.listed) :], pd.Index(ids, name=key)
    table = counted.table
    if rows.timeline is not None:  # an area's name and centre are the first that it is given
        table = table.groupby(np.arange(len(table)) % len(ids)).first()
    table = table.set_axis(index)
    names = _names(table, key, request.name)
    table = table.drop(columns=key, errors="ignore")

    geometry = None
    if rows.outlines is not None:
        geometry = shapes.repaired(rows.outlines.shapes.loc[written].set_axis(index))
    column = partial(columns.for_every_area, table, rowless=rowless)
    links, centres = replace(linking, given=areas.graph).links_and_centres(column, coords, geometry)
    no_links = sparse.csr_array((len(ids), len(ids)))

    # With strata, the expected counts are no longer proportional to the population.
    kind = "expected" if request.strata and request.kind == "population" else request.kind
    used = [key, *table.columns] + ([] if rows.timeline is None else [rows.timeline.column])
    provenance = Provenance(
        observed_column=columns.find(table, request.observed).name,
        weights=counted.weights,
        strata=tuple(str(columns.find(rows.table, it).name) for it in request.strata),
        rowless=rowless,
        unpooled=tuple(rows.table.columns.difference(used, sort=False)),
    )
    places = {
        "table": table,
        "ids": ids,
        "names": names,
        "graph": Graph(no_links if links is None else links, ids, centres),
        "has_neighbours": links is not None,
    }
    counts = counted.cases._asdict() | {
        "expected": counted.expected,
        "population": counted.exposure if kind == "population" else None,
        "trials": counted.exposure if kind == "trials" else None,
        "at_risk": None if request.kind == "expected" else counted.exposure,
        "truth": None,
    }
    if rows.timeline is None:
        return restore(provenance, geometry, **places, **counts)
    labels = cell_labels(ids, rows.timeline.periods)
    cells = restore(
        provenance._replace(rowless=tuple(labels[i] for i in counted.rowless_cells)),
        None,
        table=counted.table.drop(columns=key, errors="ignore"),
        ids=labels,
        names=labels,
        **counts,
    )
    the_map = restore(provenance, geometry, **places, trials=None)
    return with_periods(cells, the_map, rows.timeline.periods, rows.timeline.column)


def _names(table: pd.DataFrame, key: object, name: str | None) -> tuple[str, ...]:
    """Each area's name. Without one, its id as the table wrote it, which may hold the name."""
    if name is None:
        name = next((column for column in table if folded(column) == "name"), None)
    if name is not None and folded(name) != folded(key):
        return tuple(as_id(it) or area for area, it in columns.find(table, name).items())
    if key not in table or pd.api.types.is_numeric_dtype(table[key]):
        return tuple(table.index)
    written = zip(table.index, map(as_id, table[key].tolist()), strict=True)
    return tuple(own if _has_a_name(own, area) else area for area, own in written)


def _has_a_name(written: str, area: str) -> bool:
    return " " in written and loose(written) != loose(area)
