import pickle
import runpy
import subprocess
import sys

import numpy as np
import pytest
from listening import heard
from numpy.testing import assert_allclose

from dmtoolkit.areas import Graph, datasets
from dmtoolkit.areas.bundled import folder
from dmtoolkit.areas.data import provenance_of
from dmtoolkit.areas.second_names import second_name_of_factor
from dmtoolkit.errors import InputError

# Areas, cases and edges.
SIZES = {
    "north_carolina": (100, 667, 245),
    "north_carolina_1979": (100, 836, 245),
    "st_louis": (78, 2650, 203),
    "tokyo": (262, 46163, 695),
    "germany": (544, 15466, 1416),
    "auckland": (167, 1403, 386),
    "new_york": (281, 592, 761),
    "united_states": (48, 312031, 107),
}
# Areas, edges, and each period's cases.
WITH_PERIODS = {
    "st_louis_periods": (78, 203, {"1979–84": 2668, "1984–88": 1864, "1988–93": 2650}),
    "southern_germany": (
        140,
        336,
        dict(enumerate([612, 686, 2497, 935, 3686, 1263, 6136, 6106], 2001)),
    ),
}
# Edges whose polygons don't touch, and pairs that touch but are not edges.
DEPARTURES = {"tokyo": (27, 0), "germany": (2, 35), "new_york": (2, 53)}
SECOND_NAMES = {
    "north_carolina": "non_white_births",
    "north_carolina_1979": "non_white_births",
    "st_louis": "deprivation",
    "tokyo": "unemployment",
}


def test_names():
    assert datasets.names() == [*SIZES, *WITH_PERIODS]
    assert datasets.names_without_periods() == list(SIZES)
    assert datasets.names_with_periods() == list(WITH_PERIODS)
    with pytest.raises(InputError, match="Did you mean 'st_louis'"):
        datasets.load("St Louis")


@pytest.mark.parametrize("name", SIZES)
def test_sizes(name):
    data = datasets.load(name)
    assert (data.n, data.observed.sum(), data.graph.adjacency.nnz / 2) == SIZES[name]
    assert data.graph.components == 1


@pytest.mark.parametrize("name", [*SIZES, *WITH_PERIODS])
def test_the_map_lines_up_with_the_neighbours_and_centres(name):
    data = datasets.load(name)
    drawn, said = heard(lambda: Graph.from_geodataframe(data.geometry.to_frame()))
    assert bool(said) == (name in ("tokyo", "auckland"))  # narrow gaps; a repeated outline
    assert drawn.ids == data.ids
    assert_allclose(drawn.coords, data.graph.coords, atol=1e-4)
    difference = (data.graph.adjacency - drawn.adjacency).data
    assert ((difference > 0).sum() / 2, (difference < 0).sum() / 2) == DEPARTURES.get(name, (0, 0))


@pytest.mark.parametrize("name", [*SIZES, *WITH_PERIODS])
def test_the_description_covers_every_covariate(name):
    data, description = datasets.load(name), datasets.describe(name)
    fixed = {"name", "observed", "expected", "population", "x", "y"}
    fixed |= {"county", "cases_shared", description.factor_name}
    assert data.design(description.covariates)[1] == [c for c in data.table if c not in fixed]
    assert str(description) in (folder("data") / name / "SOURCE.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", WITH_PERIODS)
def test_a_set_with_periods_loads_in_silence_with_one_overall_rate(name):
    data, said = heard(lambda: datasets.load(name))
    cases = dict(zip(data.periods, data.observed.sum(axis=1), strict=True))
    assert (data.n, data.graph.adjacency.nnz / 2, cases) == WITH_PERIODS[name]
    assert not said
    assert data.graph.components == 1
    assert_allclose(data.expected, data.population * data.observed.sum() / data.population.sum())
    assert datasets.table(name)["observed"].tolist() == data.observed.ravel().tolist()


def test_the_last_period_of_st_louis_is_the_set_without_periods():
    periods, last = datasets.load("st_louis_periods"), datasets.load("st_louis")
    assert (periods.ids, periods.names) == (last.ids, last.names)
    for name in ("observed", "population", "deprivation", "police_spending"):
        assert periods.column(name)[-1].tolist() == last.column(name).tolist()
    assert periods.observed[:, 0].tolist() == [4, 2, 3]  # Logan, in the source
    assert "not all of one length" in provenance_of(periods).remarks[0]


def test_the_districts_of_southern_germany_have_their_own_people_and_places():
    data = datasets.load("southern_germany")
    munich = data.ids.index("09162")
    assert data.population.argmax(axis=1).tolist() == [munich] * 8
    assert data.population[[0, 1, 7], munich].tolist() == [1_227_958, 1_227_958, 1_311_573]
    assert data.column("city")[0].sum() == 25 + 9  # in Bavaria and in Baden-Württemberg
    assert data.geometry.is_valid.all()
    assert data.geometry.area.sum() == pytest.approx(data.geometry.union_all().area, rel=1e-3)


def test_a_county_of_north_carolina():
    anson = datasets.load("north_carolina").table.loc["37007"]
    assert (anson["name"], anson["observed"], anson["population"]) == ("Anson", 15, 1570)
    assert anson["factor"] == pytest.approx(952 / 1570)


@pytest.mark.parametrize("name", SIZES)
def test_the_factor_also_has_a_telling_name(name):
    table, description = datasets.load(name).table, datasets.describe(name)
    assert description.factor_name == second_name_of_factor(table) == SECOND_NAMES.get(name)
    if name in SECOND_NAMES:
        assert table[SECOND_NAMES[name]].tolist() == table["factor"].tolist()
        assert f"`{SECOND_NAMES[name]}`, also called `factor`" in str(description)
        assert second_name_of_factor(table.assign(factor=-table["factor"])) is None


def test_new_york_is_rounded_so_that_each_county_keeps_its_total():
    table = datasets.load("new_york").table
    shared = table["cases_shared"]
    assert (shared.round().sum(), np.floor(shared).sum()) == (574, 552)
    assert table["population"].sum() == 1_057_673
    assert table["county"].nunique() == 8
    for _, county in table.groupby("county"):
        assert county["observed"].sum() == pytest.approx(county["cases_shared"].sum(), abs=1e-3)
        whole, remainder = np.divmod(county["cases_shared"], 1)
        added = county["observed"] - whole
        assert set(added) == {0, 1}
        assert remainder[added == 1].min() >= remainder[added == 0].max()


def test_a_tract_of_new_york():
    data = datasets.load("new_york")
    first = data.table.loc["36007000100"]
    assert (first["name"], first["population"]) == ("Broome 1 (Binghamton)", 3540)
    assert (first["cases_shared"], first["exposure"]) == (3.08284, 3.167099)
    assert len(set(data.names)) == data.n
    assert_allclose(np.log(100 / data.column("distance")), data.column("exposure"), atol=2e-3)
    assert data.geometry.is_valid.all()


def test_the_states_are_standardised_as_by_hand():
    data, long = datasets.load("united_states"), datasets.table("united_states")
    assert (
        long.groupby("id")["age"].agg(tuple).tolist() == [("15-17", "18-20", "21-24", "other")] * 48
    )
    by_age = long.groupby("age")[["observed", "population"]].transform("sum")
    expected = long["population"] * by_age["observed"] / by_age["population"]
    assert_allclose(data.expected, expected.groupby(long["id"]).sum()[list(data.ids)])
    # Alabama's 15- to 17-year-olds, year by year in the source.
    assert long["observed"][0] == 53 + 71 + 49 + 66 + 82 + 94 + 66
    assert [data.table["name"][it] for it in data.graph.neighbours("23")] == ["New Hampshire"]


@pytest.mark.parametrize("name", SIZES)
def test_the_plain_table_has_the_same_areas_and_cases(name):
    data, cases = datasets.load(name), datasets.table(name).groupby("id", sort=False)["observed"]
    assert cases.sum().to_dict() == dict(zip(data.ids, data.observed, strict=True))


def test_only_a_bundled_set_has_a_table():
    with pytest.raises(InputError, match="Did you mean 'new_york'"):
        datasets.table("New York")


def test_the_rebuild_script_gives_the_bundled_files(tmp_path):
    script = runpy.run_path(str(folder("data") / "rebuild.py"))
    script["write"](tmp_path / "st_louis", script["st_louis"]())  # one that needs no R package
    for file in ("counts.csv", "graph.gal", "SOURCE.md"):
        built, bundled = (root / "st_louis" / file for root in (tmp_path, folder("data")))
        assert built.read_text("utf-8") == bundled.read_text("utf-8")


def test_the_rebuild_script_does_not_repeat_a_shared_map(tmp_path):
    script, name = runpy.run_path(str(folder("data") / "rebuild.py")), "st_louis_periods"
    script["write"](tmp_path / name, script[name]())
    assert {file.name for file in (tmp_path / name).iterdir()} == {"counts.csv", "SOURCE.md"}
    for file in (tmp_path / name).iterdir():
        assert file.read_text("utf-8") == (folder("data") / name / file.name).read_text("utf-8")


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
