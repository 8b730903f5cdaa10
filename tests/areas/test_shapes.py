import geopandas
import pyproj
import pytest
from shapely import Point, box

from dmtoolkit.areas import Graph
from dmtoolkit.errors import InputError, InputWarning


def frame(*shapes, crs=None):
    return geopandas.GeoDataFrame(geometry=list(shapes), crs=crs)


def test_a_corner_counts_for_queen_only():
    squares = frame(box(0, 0, 1, 1), box(1, 0, 2, 1), box(1, 1, 2, 2))
    assert Graph.from_geodataframe(squares).neighbours(0) == ("1", "2")
    assert Graph.from_geodataframe(squares, rule="rook").neighbours(0) == ("1",)


@pytest.mark.parametrize("rule", ["queen", "rook"])
def test_a_shared_side_needs_no_shared_vertex(rule):
    bricks = frame(box(0, 0, 3, 1), box(1, 1, 2, 2))
    assert Graph.from_geodataframe(bricks, rule=rule).neighbours(0) == ("1",)


@pytest.mark.parametrize("crs", [4326, 32119, 2264, 3857], ids=["degrees", "m", "feet", "web"])
def test_distances_are_kilometres_in_any_crs(crs):
    cells = frame(box(-80.1, 34.9, -79.9, 35.1), box(-78.1, 35.9, -77.9, 36.1), crs=4326)
    metres = pyproj.Geod(ellps="WGS84").inv(-80, 35, -78, 36)[2]
    distance = Graph.from_geodataframe(cells.to_crs(crs)).distances()[0, 1]
    assert distance == pytest.approx(metres / 1000, rel=1e-3)


def test_a_map_across_the_180th_meridian():
    cells = frame(box(179, -0.5, 180, 0.5), box(-180, -0.5, -179, 0.5), crs=4326)
    assert Graph.from_geodataframe(cells).distances()[0, 1] == pytest.approx(111.32, rel=1e-3)


def test_without_a_usable_crs_distances_are_in_the_maps_units():
    cells = box(0, 0, 500, 500), box(500, 0, 1000, 500)
    assert Graph.from_geodataframe(frame(*cells)).distances()[0, 1] == 500
    with pytest.warns(InputWarning, match="too large"):
        assert Graph.from_geodataframe(frame(*cells, crs=4326)).distances()[0, 1] == 500


@pytest.mark.parametrize(("shape", "message"), [(None, "none for '1'"), (Point(0, 0), "'Point'")])
def test_every_area_needs_a_polygon(shape, message):
    with pytest.raises(InputError, match=message):
        Graph.from_geodataframe(frame(box(0, 0, 1, 1), shape))
