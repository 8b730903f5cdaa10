import geopandas
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from shapely import box

from dmtoolkit.errors import InputError
from dmtoolkit.reading.pipeline import read

TABLE = 'id,name,observed,expected\n03,"Añasco, East",4,2.5\n01,Bath,,1\n02,Cole,0,3\n'


@pytest.fixture
def areas():
    cells = [box(1000 * i, 0, 1000 * (i + 1), 1000) for i in range(3)]
    columns = {"code": ["01", "02", "03"], "income": [10, 20, 30], "expected": 99}
    return geopandas.GeoDataFrame(columns, geometry=cells, crs=32119)


@pytest.fixture
def read_csv(tmp_path):
    def run(text=TABLE, encoding="utf-8", **options):
        path = tmp_path / "counts.csv"
        path.write_bytes(text.encode(encoding))
        return read(path, id="id", observed="observed", expected="expected", **options)

    return run


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_table_keeps_its_zeros_and_blanks(read_csv, encoding):
    data = read_csv(TABLE.replace("\n", "\r\n") + ",,,\r\n", encoding)
    assert data.ids == ("03", "01", "02")
    assert data.names[0] == "Añasco, East"
    assert_array_equal(data.observed, [4, np.nan, 0])


def test_na_is_an_id_but_not_a_count(read_csv):
    data = read_csv("id,observed,expected\nNA,1,1\nZA,NA,1\n")
    assert data.ids == ("NA", "ZA")
    assert_array_equal(data.observed, [1, np.nan])


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "shp"])
def test_a_map_is_joined_by_id(read_csv, areas, tmp_path, suffix):
    areas.to_file(tmp_path / f"map.{suffix}")
    data = read_csv(map=tmp_path / f"map.{suffix}", map_id="code")
    assert_array_equal(data.graph.degrees, [1, 1, 2])
    assert_allclose(data.graph.coords[:, 0], [2.5, 0.5, 1.5])
    assert_array_equal(data.column("income"), [30, 10, 20])
    assert_array_equal(data.expected, [2.5, 1, 3])
    assert data.geometry["03"].bounds == (2000, 0, 3000, 1000)


def test_given_neighbours_win_over_the_map(read_csv, areas, tmp_path):
    areas.to_file(tmp_path / "map.gpkg")
    (tmp_path / "g.gal").write_text("3\n01 1\n03\n02 0\n\n03 1\n01\n")
    data = read_csv(map=tmp_path / "map.gpkg", map_id="code", neighbours=tmp_path / "g.gal")
    assert data.graph.islands == ("02",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("id,observed,expected\n", "At least one area"),
        ("id\n01\n", "separated by commas"),
        (TABLE + "04,Dare,1\n", "line 5 of .* has 3"),
        (TABLE + "04,Dare,1,200,5\n", "line 5 of .* has 5"),
        (TABLE + '04,"Dare,1,2\n', "not valid CSV"),
        (TABLE.replace("name", "observed"), "2 columns .* called 'observed'"),
    ],
)
def test_bad_tables(read_csv, text, message):
    with pytest.raises(InputError, match=message):
        read_csv(text)


def test_bad_maps(read_csv, areas, tmp_path):
    path = tmp_path / "map.gpkg"
    with pytest.raises(InputError, match="There is no file"):
        read_csv(map=path)
    areas.to_file(path, layer="first")
    with pytest.raises(InputError, match="map_id="):
        read_csv(map=path)
    with pytest.raises(InputError, match=r"Only in the table: '33'\. Only in the map: '03'"):
        read_csv(TABLE.replace("03", "33"), map=path, map_id="code")
    areas.to_file(path, layer="second")
    with pytest.raises(InputError, match="has 'first', 'second'"):
        read_csv(map=path, map_id="code")
    path.write_text("not a map")
    with pytest.raises(InputError, match="can't be read as a map"):
        read_csv(map=path)
