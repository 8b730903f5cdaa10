"""Neither the order of rows nor the choice of ids changes an area's inputs or neighbours."""

import geopandas
import numpy as np
import pandas as pd
import pytest
from shapely import box

from dmtoolkit.areas import Graph
from dmtoolkit.reading.pipeline import read

# Equal cells make many distances tie, and the last cell is an island.
CELLS = [box(x, y, x + 1, y + 1) for y in range(4) for x in range(4)] + [box(1.5, 6, 2.5, 7)]
N = len(CELLS)
WAYS = [
    {},
    {"rule": "rook"},
    {"nearest": 3},
    {"within": 2},
    {"join_islands": True},
    "gal",
    "strata",
]


def by_cell(folder, ids, way, shuffle):
    """What is read for each cell, with its neighbours named by their cells too."""
    cell = np.arange(N)
    table = pd.DataFrame({"id": ids, "cases": cell % 5, "people": 100 + cell**2, "age": "old"})
    table["zone"] = np.array(["north", "east", "west"])[cell % 3]
    options = way
    if way == "strata":
        table = pd.concat([table, table.assign(age="young", cases=cell % 2, people=500 - cell)])
        options = {"strata": ["age"]}
    elif way == "gal":
        order = shuffle(N)
        Graph(Graph.line(N).adjacency[order][:, order], ids[order]).write(folder / "g.gal")
        options = {"neighbours": folder / "g.gal"}
    table.iloc[shuffle(len(table))].to_csv(folder / "t.csv", index=False)
    areas = geopandas.GeoDataFrame({"id": ids, "height": cell**3}, geometry=CELLS, crs=32119)
    areas.iloc[shuffle(N)].to_file(folder / "m.geojson")

    columns = {"id": "id", "observed": "cases", "population": "people"}
    data = read(folder / "t.csv", folder / "m.geojson", **columns, **options)
    order = [data.ids.index(area) for area in ids]
    inputs = [data.observed, data.expected, data.design(["zone", "height"])[0], data.graph.coords]
    return np.column_stack(inputs)[order], data.graph.adjacency.toarray()[np.ix_(order, order)]


@pytest.mark.parametrize("way", WAYS, ids=str)
@pytest.mark.parametrize("seed", range(3))
def test_row_order_and_labels_change_nothing(tmp_path, way, seed):
    generator = np.random.default_rng(seed)
    pattern = ["{}", "{:05}", "Área {}"][seed]
    labels = np.array([pattern.format(i) for i in generator.permutation(N) + 1])
    inputs, links = by_cell(tmp_path, np.arange(N).astype(str), way, np.arange)
    other_inputs, other_links = by_cell(tmp_path, labels, way, generator.permutation)
    np.testing.assert_allclose(other_inputs, inputs, rtol=1e-12)
    np.testing.assert_array_equal(other_links, links)
