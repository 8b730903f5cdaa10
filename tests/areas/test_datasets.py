import pickle
import subprocess
import sys

import pytest
from listening import heard
from numpy.testing import assert_allclose

from dmtoolkit.areas import Graph, datasets
from dmtoolkit.areas.bundled import folder
from dmtoolkit.errors import InputError

# Areas, cases and edges.
SIZES = {
    "north_carolina": (100, 667, 245),
    "north_carolina_1979": (100, 836, 245),
    "st_louis": (78, 2650, 203),
    "tokyo": (262, 46163, 695),
    "germany": (544, 15466, 1416),
    "auckland": (167, 1403, 386),
}
# Edges whose polygons don't touch, and pairs that touch but are not edges.
DEPARTURES = {"tokyo": (27, 0), "germany": (2, 35)}


def test_names():
    assert datasets.names() == list(SIZES)
    with pytest.raises(InputError, match="Did you mean 'st_louis'"):
        datasets.load("St Louis")


@pytest.mark.parametrize("name", SIZES)
def test_sizes(name):
    data = datasets.load(name)
    assert (data.n, data.observed.sum(), data.graph.adjacency.nnz / 2) == SIZES[name]
    assert data.graph.components == 1


@pytest.mark.parametrize("name", SIZES)
def test_the_map_lines_up_with_the_neighbours_and_centres(name):
    data = datasets.load(name)
    drawn, said = heard(lambda: Graph.from_geodataframe(data.geometry.to_frame()))
    assert bool(said) == (name in ("tokyo", "auckland"))  # narrow gaps; a repeated outline
    assert drawn.ids == data.ids
    assert_allclose(drawn.coords, data.graph.coords, atol=1e-4)
    difference = (data.graph.adjacency - drawn.adjacency).data
    assert ((difference > 0).sum() / 2, (difference < 0).sum() / 2) == DEPARTURES.get(name, (0, 0))


@pytest.mark.parametrize("name", SIZES)
def test_the_description_covers_every_covariate(name):
    data, description = datasets.load(name), datasets.describe(name)
    fixed = {"name", "observed", "expected", "population", "x", "y"}
    assert data.design(description.covariates)[1] == [c for c in data.table if c not in fixed]
    assert str(description) in (folder("data") / name / "SOURCE.md").read_text(encoding="utf-8")


def test_a_county_of_north_carolina():
    anson = datasets.load("north_carolina").table.loc["37007"]
    assert (anson["name"], anson["observed"], anson["population"]) == ("Anson", 15, 1570)
    assert anson["factor"] == pytest.approx(952 / 1570)


def test_german_counts_line_up_with_their_districts():
    data = datasets.load("germany")
    west_berlin, hamburg, munich = "11100", "02000", "09162"
    assert list(data.table["expected"].nlargest(3).index) == [west_berlin, hamburg, munich]
    # Enclosed towns are cut out of their districts, so only slivers are covered twice.
    assert data.geometry.area.sum() == pytest.approx(data.geometry.union_all().area, rel=1e-5)


def test_a_pickled_set_keeps_its_map():
    data = pickle.loads(pickle.dumps(datasets.load("st_louis")))
    assert tuple(data.geometry.index) == data.ids


def test_loading_imports_no_heavy_library():
    script = """
import sys
from dmtoolkit.areas import datasets
for name in datasets.names():
    data = datasets.load(name)
    repr(data), data.graph.distances()
print(*{"geopandas", "shapely", "libpysal", "scipy.stats", "bokeh", "panel"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []
