"""Degrees, stand-in positions and gaps are noticed, and plain geography is left in peace."""

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from shapely import Point, Polygon, box

import dmtoolkit as dm
from dmtoolkit.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error::dmtoolkit.errors.InputWarning")

COLUMNS = {"id": "id", "observed": "n", "expected": "n"}
# At 60° north, b is 22 km east of a, and c is 33 km north of it. In degrees, c is the nearer.
LONGITUDE, LATITUDE = [10.1, 10.5, 10.1, 10.1], [60.1, 60.1, 60.4, 60.45]
KILOMETRES = pyproj.Geod(ellps="WGS84").inv(10.1, 60.1, 10.5, 60.1)[2] / 1000


def table(x, y, names=("x", "y")):
    ids = [chr(ord("a") + i) for i in range(len(x))]
    return pd.DataFrame({"id": ids, "n": 1, names[0]: x, names[1]: y})


def at(x, y, names=("x", "y"), **options):
    return dm.AreaData(table(x, y, names), coords=names, **COLUMNS, **options).graph


def mapped(shapes, crs=None, **options):
    frame = geopandas.GeoDataFrame(table([0] * len(shapes), 0), geometry=list(shapes), crs=crs)
    return dm.AreaData(frame, **COLUMNS, **options).graph


def lists(graph):
    return ["".join(graph.neighbours(area)) for area in graph.ids]


@pytest.mark.parametrize(
    "names",
    [
        ("longitude", "latitude"),
        ("LON", "LAT"),
        ("centroid_lng", "centroid_lat"),
        ("INTPTLONG", "INTPTLAT"),
        ("Längengrad", "Breitengrad"),
    ],
)
@pytest.mark.parametrize("step", [1, -1])
def test_named_degrees_are_projected_in_either_order(names, step):
    with pytest.warns(InputWarning, match=f"{names[0]!r} was taken as longitude"):
        graph = at(*(LONGITUDE, LATITUDE)[::step], names[::step], nearest=1)
    assert lists(graph) == ["b", "a", "d", "c"]
    assert graph.distances()[0, 1] == pytest.approx(KILOMETRES, rel=1e-4)


@pytest.mark.parametrize("names", [("lon", "lat"), ("x", "y")])
def test_within_is_in_metres_among_degrees(names):
    with pytest.warns(InputWarning, match="taken as longitude"):
        assert lists(at(LONGITUDE, LATITUDE, names, within=25_000)) == ["b", "a", "d", "c"]


def test_within_may_still_be_given_in_degrees():
    with pytest.warns(InputWarning) as heard:
        graph = at(LONGITUDE, LATITUDE, ("lon", "lat"), within=0.31)
    assert lists(graph) == ["c", "", "ad", "c"]
    assert "taken as degrees" in str(heard[-1].message)


def test_unnamed_degrees_are_only_remarked_on():
    with pytest.warns(InputWarning, match="look like degrees"):
        assert_array_equal(at(LONGITUDE, LATITUDE).coords[:, 0], LONGITUDE)


def test_the_map_shows_which_unnamed_column_is_the_latitude():
    points = geopandas.GeoSeries.from_xy(LONGITUDE, LATITUDE, crs=4326).to_crs(32632)
    frame = geopandas.GeoDataFrame(table(LATITUDE, LONGITUDE), geometry=points.buffer(1000))
    with pytest.warns(InputWarning, match="'y' was taken as longitude"):
        graph = dm.AreaData(frame, coords=("x", "y"), nearest=1, **COLUMNS).graph
    assert graph.distances()[0, 1] == pytest.approx(KILOMETRES, rel=1e-4)


@pytest.mark.parametrize("crs", [None, 32632], ids=["no CRS", "a wrong CRS"])
def test_a_map_in_degrees_that_does_not_say_so(crs):
    with pytest.warns(InputWarning, match="look like longitude and latitude"):
        graph = mapped(map_points(LONGITUDE, LATITUDE), crs, within=25_000)
    assert lists(graph) == ["b", "a", "d", "c"]
    assert graph.distances()[0, 1] == pytest.approx(KILOMETRES, rel=1e-4)


def map_points(x, y):
    return [Point(*point) for point in zip(x, y, strict=True)]


def test_near_the_equator_only_a_distance_in_metres_gives_degrees_away():
    points = map_points([3.1, 3.3, 4.5], [6.5, 6.5, 7.2])
    assert_allclose(mapped(points, nearest=1).coords[:, 0], [3.1, 3.3, 4.5])
    with pytest.warns(InputWarning, match="look like longitude and latitude"):
        assert lists(mapped(points, within=25_000)) == ["b", "a", ""]


@pytest.mark.parametrize(("snap", "unit"), [(10, "metres"), (0.0002, "degrees")])
def test_snap_on_a_map_in_degrees(snap, unit):
    cells = [box(10.1, 60, 10.2, 60.1), box(10.2001, 60, 10.3, 60.1), box(10.35, 60, 10.4, 60.1)]
    with pytest.warns(InputWarning) as heard:
        assert lists(mapped(cells, snap=snap)) == ["b", "a", ""]
    assert f"taken as {unit}" in str(heard[-1].message)


@pytest.mark.parametrize("options", [{}, {"nearest": 2}, {"within": 2.5}])
@pytest.mark.parametrize("scale", [0.1, 1, 10, 1000])
def test_a_plane_is_left_alone(options, scale):
    x, y = np.divmod(np.arange(25), 5)
    scattered = np.random.default_rng(0).uniform(0, 10, (2, 25))
    options = {"within": 2.5 * scale} if "within" in options else options
    for points in (np.array([x, y]) * scale, scattered * scale):
        assert_array_equal(at(*points, **options).coords, points.T)


def test_metres_in_columns_that_are_called_degrees_are_left_alone():
    assert at([5e5, 6e5, 7e5], [4e6, 4.2e6, 4.1e6], ("long", "lat")).coords[0, 0] == 5e5


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        ([1, 2, 2, 5], [1, 3, 3, 2], "2 areas have exactly the same position.*'b', 'c'"),
        ([1, 2, 4, 5], [1, 2, 4, 5], "equal in every row"),
        ([500, 510, 0, 520], [4000, 4020, 0, 4010], r"'c' is far from all the others.*\(0, 0\)"),
        ([1, 2, -999, 5], [1, 3, 4, 2], r"'c' is far from all the others.*\(-999, 4\)"),
        ([1, 2, 9999, 5], [1, 3, 9999, 2], "'c' is far from all the others"),
    ],
)
def test_positions_that_cannot_be_right(x, y, message):
    with pytest.warns(InputWarning, match=message):
        at(x, y, nearest=1)


def test_999_may_be_a_real_coordinate():
    assert at([0, 400, 999, 700], [5, 99, 300, 800]).coords[2, 0] == 999


def test_a_code_among_degrees_is_refused():
    with pytest.raises(InputError, match=r"'e' is far.*no longitude and latitude"):
        at([*LONGITUDE, -999], [*LATITUDE, -999], ("lon", "lat"))


def test_a_geocoded_point_at_zero():
    with pytest.warns(InputWarning, match="'e' is far from all the others"):
        mapped(map_points([*LONGITUDE, 0], [*LATITUDE, 0]), 4326)


def test_a_ring_may_share_its_centre_but_not_a_copy():
    hole = box(1, 1, 2, 2)
    assert lists(mapped([box(0, 0, 3, 3) - hole, hole])) == ["b", "a"]
    with pytest.warns(InputWarning, match="same position"):
        mapped([hole, hole])


@pytest.mark.parametrize("rule", ["queen", "rook"])
@pytest.mark.parametrize("crs", [32630, 2264, 4326])
def test_a_gap_that_cuts_nothing_off(rule, crs):
    cells = [box(0, 0, 1000, 1000), box(1002, 0, 2000, 1000), box(0, 999, 2000, 2000)]
    home = 2264 if crs == 2264 else 32630
    shapes = geopandas.GeoSeries(cells, crs=home).translate(5e5, 4e5).to_crs(crs)
    with pytest.warns(InputWarning, match=r"1 pair of areas.*'a and b'.*snap=") as heard:
        assert lists(mapped(shapes, crs, rule=rule)) == ["c", "c", "ab"]
    snap = float(str(heard[0].message).rpartition("=")[2].rstrip("."))
    assert lists(mapped(shapes, crs, rule=rule, snap=snap)) == ["bc", "ac", "ab"]


@pytest.mark.parametrize("rule", ["queen", "rook"])
def test_near_corners_narrow_areas_and_inlets_are_no_gaps(rule):
    top = box(0, 1000, 2001, 2000)
    near_corners = [box(0, 0, 1000, 1000), box(1000, 0, 2000, 1000)]
    near_corners += [box(0, 1000, 1001, 2000), box(1001, 1000, 2000, 2000)]
    narrow = [box(0, 0, 1000, 1000), box(1000, 0, 1001, 1000), box(1001, 0, 2001, 1000), top]
    inlet = [box(0, 0, 1000, 1000), Polygon([(1050, 0), (2e3, 0), (2e3, 1e3), (1001, 1e3)]), top]
    for shapes, others in ((near_corners, "d"), (narrow, "c"), (inlet, "b")):
        assert others not in mapped(shapes, 32630, rule=rule).neighbours("a")


def test_a_reach_that_takes_in_everything():
    with pytest.warns(InputWarning, match="all areas are neighbours"):
        at([400, 410, 420, 430, 445], [4000, 4020, 4010, 4005, 4015], within=30_000)


@pytest.mark.filterwarnings("ignore:The weights matrix")
@pytest.mark.parametrize("edges", [[("10", "b"), ("b", "2")], [("b", "2")], []])
def test_a_graph_goes_to_libpysal_and_back(edges):
    graph = dm.Graph.from_edges(edges, ids=["z", "b", "10", "2", "a"])
    theirs = graph.to_pysal()
    assert (tuple(theirs.unique_ids), tuple(theirs.isolates)) == (graph.ids, graph.islands)
    assert_array_equal(theirs.sparse.toarray(), graph.adjacency.toarray())
    for again in map(dm.Graph.from_pysal, (theirs, theirs.to_W())):
        assert again.ids == graph.ids
        assert_array_equal(again.adjacency.toarray(), graph.adjacency.toarray())
