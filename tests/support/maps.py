"""Small maps for tests."""

import numpy as np
import pandas as pd

import dmtoolkit as dm

SIZES = np.array([2, 40, 5, 0.6, 12, 3, 90, 7, 1.5, 20, 4, 8, 6, 25, 2, 9])


def archipelago_data(binomial=False, size=SIZES):
    """A 3 × 4 mainland, a chain of three and an island, with a covariate and a missing count."""
    ids = [f"a{k}" for k in range(16)]
    pairs = [(k, k + 1) for k in range(12) if k % 4 < 3] + [(k, k + 4) for k in range(8)]
    edges = [(ids[i], ids[j]) for i, j in [*pairs, (12, 13), (13, 14)]]
    observed = np.array([1, 55, 3, 0, 17, np.nan, 71, 9, 4, 13, 2, 12, 3, 31, 0, 14])
    table = pd.DataFrame(
        {
            "id": ids,
            "observed": np.floor(observed * (size / SIZES)),
            "size": np.ceil(3 * size) if binomial else size,
            "factor": np.sin(np.arange(16) * 2.1) + 0.5,
            "x": [*(np.arange(12) % 4), 6, 6, 6, 8],
            "y": [*(np.arange(12) // 4), 0, 1, 2, 1],
        }
    )
    exposure = {"trials" if binomial else "expected": "size"}
    graph = dm.Graph.from_edges(edges, ids=ids)
    return dm.AreaData(
        table, id="id", observed="observed", neighbours=graph, coords=("x", "y"), **exposure
    )


def islands_over_time(binomial=False, size=SIZES):
    """Seven areas in four periods: a mainland of four, a pair and an island.

    The covariate changes, and one count is missing, as are all of the last period's but one.
    """
    edges = [("a0", "a1"), ("a1", "a2"), ("a2", "a3"), ("a0", "a2"), ("a4", "a5")]
    ids, cells = [f"a{k}" for k in range(7)], np.arange(28)
    size = np.resize(size, 28)
    table = pd.DataFrame(
        {
            "id": np.tile(ids, 4),
            "year": 2001 + cells // 7,
            "observed": np.where((cells == 5) | (cells > 21), np.nan, np.floor(size)),
            "size": np.ceil(3 * size) if binomial else size,
            "factor": np.sin(cells * 2.1) + 0.5,
            "steady": np.sin(cells % 7),
        }
    )
    exposure = {"trials" if binomial else "expected": "size"}
    graph = dm.Graph.from_edges(edges, ids=ids)
    return dm.AreaData(
        table, id="id", time="year", observed="observed", neighbours=graph, **exposure
    )


AWKWARD_NAMES = [
    "=1+1",
    "@SUM(A1)",
    '<img src=x onerror="window.ran=1">',
    "</script><script>window.ran=1</script>",
    "$$x^2$$",
    "Zürich",
]


def awkward_data():
    """Six squares whose names look like formulas and markup, and whose ids start with zeros."""
    import geopandas
    import shapely

    squares = [
        shapely.box(x, y, x + 1e3, y + 1e3) for x in (5e5, 5.01e5, 5.02e5) for y in (4e6, 4.001e6)
    ]
    table = {
        "id": [f"00{k}" for k in range(6)],
        "name": AWKWARD_NAMES,
        "y": [3, 9, 14, 2, 7, 5],
        "e": 6.0,
    }
    frame = geopandas.GeoDataFrame(table, geometry=squares, crs=32630)
    return dm.AreaData(frame, id="id", observed="y", expected="e")


def grid_data(side, expected=5.0, seed=0):
    graph = dm.Graph.grid(side, side)
    risk = np.exp(dm.BYM2(0.4, 0.7).sample(graph, seed=seed)[0])
    observed = np.random.default_rng(seed + 1).poisson(expected * risk)
    table = pd.DataFrame({"id": graph.ids, "observed": observed, "expected": expected})
    return dm.AreaData(table, id="id", observed="observed", expected="expected", neighbours=graph)


def batch_error(draws, batches=10):
    """The Monte Carlo standard error of the mean of (chains, draws, …), by batch means."""
    means = draws.reshape(len(draws) * batches, -1, *draws.shape[2:]).mean(axis=1)
    return means.std(axis=0, ddof=1) / np.sqrt(len(means))
