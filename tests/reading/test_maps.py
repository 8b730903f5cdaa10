import argparse
import json
import zipfile

import geopandas
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from shapely import Point, Polygon, box

from dmtoolkit.areas import AreaData
from dmtoolkit.cli.reading_flags import add_input_flags, read_input
from dmtoolkit.errors import InputError, InputWarning
from dmtoolkit.reading.pipeline import peek, read

COLUMNS = {"id": "id", "observed": "observed", "expected": "expected"}
ROW = [box(1000 * i, 0, 1000 * (i + 1), 1000) for i in range(3)]


def areas(shapes=ROW, ids=None, crs=32119):
    ids = list("abcdef"[: len(shapes)]) if ids is None else ids
    table = {"id": ids, "observed": 3, "expected": 2.5}
    return geopandas.GeoDataFrame(table, geometry=shapes, crs=crs)


def lists(data):
    return ["".join(data.graph.neighbours(area)) for area in data.ids]


def counts(ids):
    return pd.DataFrame({"id": ids, "observed": range(len(ids)), "expected": 1.0})


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "shp", "parquet"])
def test_a_map_is_its_own_table(tmp_path, suffix):
    path = tmp_path / f"map.{suffix}"
    (areas().to_parquet if suffix == "parquet" else areas().to_file)(path)
    data = read(path, **COLUMNS)
    assert lists(data) == ["b", "ac", "b"]
    assert_array_equal(data.expected, [2.5] * 3)
    assert list(peek(path)) == ["id", "observed", "expected"]


def test_a_zipped_shapefile(tmp_path):
    areas().to_file(tmp_path / "map.shp")
    with zipfile.ZipFile(tmp_path / "map.zip", "w") as archive:
        for suffix in ("shp", "shx", "dbf", "prj"):
            archive.write(tmp_path / f"map.{suffix}", f"folder/Map.{suffix.upper()}")
        archive.writestr("__MACOSX/folder/._Map.shp", "")
    data = read(tmp_path / "map.zip", **COLUMNS)
    assert (lists(data), data.geometry.crs.to_epsg()) == (["b", "ac", "b"], 32119)


def test_layers_and_a_primary_key(tmp_path):
    areas(ROW[:2]).to_file(tmp_path / "map.gpkg", layer="old")
    areas(ids=[7, 8, 9]).to_file(tmp_path / "map.gpkg", layer="new", FID="id")
    assert read(tmp_path / "map.gpkg", layer="New", **COLUMNS).ids == ("7", "8", "9")


@pytest.mark.parametrize(
    ("mapped", "given", "kept"),
    [
        (["01", "02", "03"], [3, 1, 2], ("03", "01", "02")),
        ([1, 2, 3], ["03", "01", "02"], ("03", "01", "02")),
        (["01", "02", "03"], ["3.0", "1.0", "2.0"], ("03", "01", "02")),
        (
            ["Ashe", "Bath", "New Kent"],
            ["NEW  KENT", " ashe", "Bath"],
            ("NEW  KENT", "ashe", "Bath"),
        ),
    ],
)
def test_ids_match_despite_their_spelling(tmp_path, mapped, given, kept):
    areas(ids=mapped).to_file(tmp_path / "map.gpkg")
    data = read(counts(given), tmp_path / "map.gpkg", **COLUMNS)
    assert data.ids == kept
    assert_array_equal(data.graph.coords[:, 0], [2.5, 0.5, 1.5])


def test_unmatched_ids_come_with_near_matches(tmp_path):
    areas(ids=["Ashe", "Bath", "Cole"]).to_file(tmp_path / "map.gpkg")
    with pytest.raises(InputError, match="Near matches: 'Ash' and 'Ashe'"):
        read(counts(["Ash", "Bath", "Cole"]), tmp_path / "map.gpkg", **COLUMNS)


def test_a_mapped_area_without_a_row_is_missing(tmp_path):
    areas().to_file(tmp_path / "map.gpkg")
    with pytest.warns(InputWarning, match="no row for 1 area on the map: 'b'"):
        data = read(counts(["c", "a"]), tmp_path / "map.gpkg", **COLUMNS)
    assert (data.ids, lists(data)) == (("c", "a", "b"), ["b", "b", "ca"])
    assert_array_equal(data.observed, [0, 1, np.nan])
    assert_array_equal(data.exposure, [1, 1, 0])


def test_several_rows_make_one_area():
    parts = areas(ids=["a", "b", "a"]).assign(size=[1, 2, 3])
    with pytest.warns(InputWarning, match="merged: 'a'"):
        data = AreaData(parts, **COLUMNS)
    assert_array_equal(data.geometry.area, [2e6, 1e6])
    assert_array_equal(data.observed, [3, 3])
    assert_array_equal(data.table["size"], [np.nan, 2])
    with pytest.raises(InputError, match="'a' differ in 'observed'"):
        AreaData(parts.assign(observed=[1, 2, 3]), **COLUMNS)


def test_a_crossed_ring_is_repaired_and_a_hole_has_its_neighbour():
    bow = Polygon([(3, 0), (5, 2), (5, 0), (3, 2)])
    shapes = [box(0, 0, 3, 3) - box(1, 1, 2, 2), box(1, 1, 2, 2), bow]
    with pytest.warns(InputWarning, match="'c' were repaired"):
        data = AreaData(areas(shapes, crs=None), **COLUMNS)
    assert lists(data) == ["bc", "a", "a"]
    assert_array_equal(data.geometry.area, [8, 1, 2])


@pytest.mark.filterwarnings("ignore:Non closed ring")
def test_an_unclosed_ring(tmp_path):
    content = json.loads(areas(crs=4326).scale(1e-3, 1e-3, origin=(0, 0)).to_json())
    for feature, area in zip(content["features"], "abc", strict=True):
        feature["id"] = area
        feature["geometry"]["coordinates"][0].pop()
    (tmp_path / "map.json").write_text(json.dumps(content))
    assert lists(read(counts(list("abc")), tmp_path / "map.json", **COLUMNS)) == ["b", "ac", "b"]


@pytest.mark.parametrize("crs", [32119, 4326, 2264])
def test_gaps_are_reported_and_snapped_in_metres(crs):
    gapped = areas([*ROW[:2], box(2002, 0, 3000, 1000)]).to_crs(crs)
    with pytest.warns(InputWarning, match=r"at most 2 m cut 'c' off.*snap=2.2"):
        assert lists(AreaData(gapped, snap=1.5, **COLUMNS)) == ["b", "a", ""]
    assert lists(AreaData(gapped, snap=2.2, **COLUMNS)) == ["b", "ac", "b"]


def test_snapping_keeps_to_the_rook_rule():
    cells = areas([box(x, y, x + 99, y + 99) for y in (0, 100) for x in (0, 100)])
    assert lists(AreaData(cells, snap=2, **COLUMNS))[0] == "bcd"
    assert lists(AreaData(cells, snap=2, rule="rook", **COLUMNS))[0] == "bc"


def test_an_island_joins_the_nearest_shore():
    shapes = [box(0, 0, 1, 1), box(1, 0, 50, 1), box(2, 3, 3, 4)]
    assert lists(AreaData(areas(shapes), join_islands=True, **COLUMNS)) == ["b", "ac", "b"]


def test_neighbours_of_points():
    points = areas([Point(x, 0) for x in (0, 1000, 3000, 7000)])
    assert not AreaData(points, **COLUMNS).has_neighbours
    assert lists(AreaData(points, nearest=1, **COLUMNS)) == ["b", "ac", "bd", "c"]
    assert lists(AreaData(points, within=3000, **COLUMNS)) == ["bc", "ac", "ab", ""]
    table = counts(list("abcd")).assign(x=[0, 1, 3, 7], y=0)
    data = AreaData(table, coords=("x", "y"), within=1, join_islands=True, **COLUMNS)
    assert lists(data) == ["b", "ac", "bd", "c"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nearest": 1, "within": 5}, "nearest= and also within="),
        ({"nearest": 3}, "from 1 to 2"),
        ({"snap": -1}, "snap must be a distance"),
        ({"within": float("nan")}, "within must be a distance"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        AreaData(areas(), **COLUMNS, **options)


def test_flags_reach_the_reader(tmp_path):
    areas().rename(columns={"id": "code"}).to_file(tmp_path / "map.gpkg")
    (tmp_path / "t.csv").write_text("id;observed;expected\na;<5;1.250\nb;6;2\nc;7;3\n")
    add_input_flags(parser := argparse.ArgumentParser())
    flags = ["--map-id", "code", "--censored", "--decimal", ".", "--nearest", "2"]
    files = [str(tmp_path / "t.csv"), "--map", str(tmp_path / "map.gpkg")]
    data = read_input(parser.parse_args(files + flags))
    assert (data.below[0], data.expected[0], lists(data)) == (5, 1.25, ["bc", "ac", "ab"])
