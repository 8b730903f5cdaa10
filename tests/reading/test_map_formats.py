"""TopoJSON, KML, features' own ids, code pages and awkward paths."""

import json
import sqlite3
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import geopandas
import pandas as pd
import pytest
from pyproj import CRS
from shapely import box

import dmtoolkit as dm
from dmtoolkit.errors import InputError, InputWarning
from dmtoolkit.reading.maps import is_map, read_map

pytestmark = pytest.mark.filterwarnings("error::dmtoolkit.errors.InputWarning")

ROW = [box(10 + i, 50, 11 + i, 51) for i in range(3)]
RUSSIAN = ["Московская область", "Тверская область", "Республика Карелия"]


def neighbours(path, ids="abc", **options):
    table = pd.DataFrame({"id": list(ids), "n": 1})
    graph = dm.read(table, path, id="id", observed="n", expected="n", **options).graph
    assert graph.distances()[0, 1] == pytest.approx(70.9, abs=0.1)
    return graph.neighbours(graph.ids[1])


def written(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return path


def collection(ids=None, properties=({}, {}, {}), shapes=ROW, **members):
    features = [
        {"type": "Feature", "properties": own, "geometry": shape and shape.__geo_interface__}
        | ({} if ids is None else {"id": ids[i]})
        for i, (own, shape) in enumerate(zip(properties, shapes, strict=True))
    ]
    whole = {"type": "FeatureCollection", **members, "features": features}
    return json.dumps(whole, ensure_ascii=False)


def topology(ids, *others):
    arcs = [[[i, 0], [1, 0], [0, 1], [-1, 0], [0, -1]] for i in range(3)]
    areas = [{"type": "Polygon", "arcs": [[i]], "id": area} for i, area in enumerate(ids)]
    objects = {name: {"type": "GeometryCollection", "geometries": areas[:1]} for name in others}
    objects["districts"] = {"type": "GeometryCollection", "geometries": areas}
    transform = {"scale": [1, 1], "translate": [10, 50]}
    return json.dumps(
        {"type": "Topology", "transform": transform, "objects": objects, "arcs": arcs}
    )


def polygon(shape):
    def ring(side, line):
        points = " ".join(f"{x},{y},0" for x, y in line.coords)
        inside = f"<LinearRing><coordinates>\n{points}\n</coordinates></LinearRing>"
        return f"<{side}BoundaryIs>{inside}</{side}BoundaryIs>"

    holes = "".join(ring("inner", line) for line in shape.interiors)
    return f"<Polygon>{ring('outer', shape.exterior)}{holes}</Polygon>"


def placemark(about, shape):
    return f"<Placemark>{about}{shape if isinstance(shape, str) else polygon(shape)}</Placemark>"


def folder(name, *contents):
    return f"<Folder><name>{name}</name>{''.join(contents)}</Folder>"


def kml(*contents):
    start = '<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2">'
    return f'{start}<Document xsi:schemaLocation="">{"".join(contents)}</Document></kml>'


NAMED = [placemark(f"<name>{area}</name>", shape) for area, shape in zip("abc", ROW, strict=True)]


@pytest.mark.parametrize("suffix", ["topojson", "json"])
@pytest.mark.parametrize("ids", ["abc", [30, 10, 20]], ids=str)
def test_topojson(tmp_path, suffix, ids):
    path = written(tmp_path / f"m.{suffix}", topology(ids))
    assert is_map(path)
    assert neighbours(path, ids) == (str(ids[0]), str(ids[2]))


def test_topojson_with_several_objects(tmp_path):
    path = written(tmp_path / "m.topojson", topology("abc", "nation"))
    with pytest.raises(InputError, match=r"'nation', 'districts'.*layer="):
        neighbours(path)
    assert neighbours(path, layer="districts") == ("a", "c")


@pytest.mark.parametrize("ids", [[30, 10, 20], [2, 0, 1], ["03", "01", "02"], [-1, "b", 2**40]])
def test_the_features_own_ids(tmp_path, ids):
    path = written(tmp_path / "m.geojson", collection(ids, [{"k": k} for k in range(3)]))
    frame = read_map(path)
    assert (frame["id"].tolist(), frame["k"].tolist()) == (list(map(str, ids)), [0, 1, 2])
    assert neighbours(path, ids) == (str(ids[0]), str(ids[2]))


def test_a_property_called_id_comes_before_the_features_own(tmp_path):
    path = written(tmp_path / "m.geojson", collection([9, 7, 8], [{"id": it} for it in "abc"]))
    assert neighbours(path) == ("a", "c")
    assert neighbours(path, [9, 7, 8], map_id="feature_id") == ("9", "8")


def test_a_row_without_a_shape_is_returned(tmp_path):
    path = written(tmp_path / "m.geojson", collection("abc", shapes=[ROW[0], None, ROW[2]]))
    assert read_map(path).geometry.isna().tolist() == [False, True, False]
    path = written(tmp_path / "m.kml", kml(NAMED[0], placemark("<name>x</name>", ""), NAMED[2]))
    assert read_map(path).geometry.isna().tolist() == [False, True, False]


def test_an_item_that_is_no_feature(tmp_path):
    text = collection("abc").replace('"Feature",', '"Area",', 1)
    with pytest.warns(InputWarning, match="1 item of its list"):
        assert len(read_map(written(tmp_path / "m.geojson", text))) == 2


def test_other_forms_of_json(tmp_path):
    features = json.loads(collection("abc"))["features"]
    rings = [{"rings": [list(shape.exterior.coords)[::-1]]} for shape in ROW]
    arcgis = {
        "geometryType": "esriGeometryPolygon",
        "spatialReference": {"wkid": 4326},
        "fields": [{"name": "id", "type": "esriFieldTypeString"}],
        "features": [
            {"attributes": {"id": a}, "geometry": g} for a, g in zip("abc", rings, strict=True)
        ],
    }
    by_line = "\n".join(map(json.dumps, features))
    for text in (json.dumps(arcgis), by_line, collection("abc").replace("}]}", "},]}")):
        assert neighbours(written(tmp_path / "m.json", text)) == ("a", "c")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_geojson_in_unicode(tmp_path, encoding):
    path = written(tmp_path / "m.geojson", collection(RUSSIAN), encoding)
    assert read_map(path)["id"].tolist() == RUSSIAN


def test_geojson_in_a_code_page(tmp_path):
    path = written(tmp_path / "m.geojson", collection(RUSSIAN), "cp1251")
    with pytest.warns(InputWarning, match="cp1251"):
        assert read_map(path)["id"].tolist() == RUSSIAN
    assert read_map(path, encoding="cp1251")["id"].tolist() == RUSSIAN


def shapefile(folder, names, encoding, mark):
    path = folder / "m.shp"
    frame = geopandas.GeoDataFrame({names[0][:2]: names}, geometry=ROW, crs=4326)
    frame.to_file(path, encoding=encoding)
    path.with_suffix(".cpg").unlink(missing_ok=True)
    with path.with_suffix(".dbf").open("r+b") as stream:
        stream.seek(29)
        stream.write(bytes([mark]))
    return path


@pytest.mark.parametrize("mark", [0, 0x57])
@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (RUSSIAN, "cp1251"),
        (["北京市", "河北省", "天津市"], "gbk"),
        (["東京都", "神奈川県", "さいたま市"], "cp932"),
        (["서울특별시", "경기도", "강원도"], "cp949"),
    ],
)
def test_a_shapefile_that_does_not_state_its_code_page(tmp_path, names, encoding, mark):
    with pytest.warns(InputWarning, match="guess"):
        frame = read_map(shapefile(tmp_path, names, encoding, mark))
    assert frame[names[0][:2]].tolist() == names


@pytest.mark.parametrize(
    ("names", "encoding", "mark"),
    [
        (RUSSIAN, "utf-8", 0),
        (RUSSIAN, "cp1251", 0xC9),
        (["Ávila", "León", "Cádiz"], "cp1252", 0x57),
    ],
)
def test_a_shapefile_that_leaves_no_doubt(tmp_path, names, encoding, mark):
    assert read_map(shapefile(tmp_path, names, encoding, mark))[names[0][:2]].tolist() == names


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "parquet", "zip"])
@pytest.mark.parametrize("name", ["new!/map", "a;b/map", "map!", "map;2"])
def test_awkward_paths(tmp_path, suffix, name):
    frame = geopandas.GeoDataFrame({"id": list("abc")}, geometry=ROW, crs=4326)
    plain, path = tmp_path / "plain", tmp_path / f"{name}.{suffix}"
    plain.mkdir()
    path.parent.mkdir(exist_ok=True)
    save = frame.to_parquet if suffix == "parquet" else frame.to_file
    save(plain / f"m.{suffix.replace('zip', 'shp')}")
    for part in list(plain.iterdir()):
        if suffix == "zip":
            with zipfile.ZipFile(path, "a") as archive:
                archive.write(part, name + part.suffix)
        else:
            part.rename(path.with_suffix(part.suffix))
    assert neighbours(path) == ("a", "c")


@pytest.mark.parametrize(
    "about",
    [
        '<name>Area</name><ExtendedData><Data name="id"><value>{}</value></Data></ExtendedData>',
        '<ExtendedData><SchemaData><SimpleData name="ID">{}</SimpleData>'
        "</SchemaData></ExtendedData>",
        "<description><![CDATA[<table><tr><td>id</td>\n<td>{}</td></tr></table>]]></description>",
    ],
)
def test_the_attributes_of_kml(tmp_path, about):
    marks = [placemark(about.format(f"0{i}"), shape) for i, shape in enumerate(ROW)]
    assert neighbours(written(tmp_path / "m.kml", kml(*marks)), ["00", "01", "02"]) == ("00", "02")


def test_a_kmz_whose_folders_share_the_map(tmp_path):
    with zipfile.ZipFile(tmp_path / "m.kmz", "w") as archive:
        archive.writestr("doc.kml", kml(folder("West", *NAMED[:2]), folder("East", NAMED[2])))
        archive.writestr("files/icon.png", "")
    assert neighbours(tmp_path / "m.kmz", map_id="Name") == ("a", "c")
    assert read_map(tmp_path / "m.kmz")["folder"].tolist() == ["West", "West", "East"]
    assert read_map(tmp_path / "m.kmz", "east")["name"].tolist() == ["c"]


def test_folders_that_cover_the_same_ground(tmp_path):
    nation = placemark("<name>all</name>", box(10, 50, 13, 51))
    path = written(tmp_path / "m.kml", kml(folder("Nation", nation), folder("Districts", *NAMED)))
    with pytest.raises(InputError, match=r"'Nation', 'Districts'.*layer="):
        read_map(path)
    assert neighbours(path, map_id="name", layer="Districts") == ("a", "c")


def test_holes_parts_and_labels_in_kml(tmp_path):
    label = "<Point><coordinates>10.5, 50.5</coordinates></Point>"
    ring = ROW[0] - box(10.25, 50.25, 10.75, 50.75)
    parts = f"<MultiGeometry>{label}{polygon(ring)}{polygon(ROW[2])}</MultiGeometry>"
    path = written(tmp_path / "m.kml", kml(placemark("", parts), placemark("", label)))
    with pytest.warns(InputWarning, match="points or lines among polygons: 1 placemark"):
        assert [shape.area for shape in read_map(path).geometry] == [1.75]


@pytest.fixture
def address():
    """The address of a server of our own, which must never be asked for anything."""
    asked = []

    class Recorder(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

    with HTTPServer(("127.0.0.1", 0), Recorder) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/more"
        server.shutdown()
    assert asked == []


def test_kml_links_are_not_followed(tmp_path, address):
    beside = written(tmp_path / "more.kml", kml(placemark("<name>x</name>", ROW[0])))
    links = [
        f"<NetworkLink><Link><href>{it}</href></Link></NetworkLink>" for it in (address, beside)
    ]
    with pytest.raises(InputError, match="links are not followed"):
        read_map(written(tmp_path / "m.kml", kml(*links)))
    with pytest.warns(InputWarning, match="2 links"):
        assert len(read_map(written(tmp_path / "m.kml", kml(*links, *NAMED)))) == 3
    entity = f'<!DOCTYPE kml [<!ENTITY more SYSTEM "{address}">]><kml>&more;</kml>'
    with pytest.raises(InputError, match="XML entities"):
        read_map(written(tmp_path / "m.kml", entity))


def test_a_link_to_a_crs_is_not_followed(tmp_path, address):
    crs = {"type": "link", "properties": {"href": address}}
    with pytest.warns(InputWarning, match="not opened"):
        assert neighbours(written(tmp_path / "m.json", collection("abc", crs=crs))) == ("a", "c")
    crs["properties"]["href"] += "/ref/epsg/4258/proj4/"
    assert read_map(written(tmp_path / "m.json", collection("abc", crs=crs))).crs == 4258


@pytest.mark.parametrize(
    "name",
    ["EPSG:32630", CRS(32630).to_wkt(), "+proj=utm +zone=30 +datum=WGS84"],
    ids=["code", "WKT", "PROJ"],
)
def test_a_stated_crs_is_kept(tmp_path, name):
    crs = {"type": "name", "properties": {"name": name}}
    assert read_map(written(tmp_path / "m.json", collection("abc", crs=crs))).crs.to_epsg() == 32630


def test_formats_that_point_to_other_files_are_refused(tmp_path):
    other = tmp_path / "other.gpkg"
    geopandas.GeoDataFrame(geometry=ROW, crs=4326).to_file(other)
    layer = f'<OGRVRTLayer name="other"><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>'
    pipeline = {"type": "gdal_streamed_alg", "command_line": f"gdal vector pipeline read {other}"}
    for text in (f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>", json.dumps(pipeline)):
        with pytest.raises(InputError, match="can't be read as a map"):
            read_map(written(tmp_path / "m.gdalg.json", text))
    database = sqlite3.connect(other)
    database.executescript(
        "PRAGMA writable_schema = ON; INSERT INTO sqlite_master VALUES ('table', 'more', 'more', "
        "0, 'CREATE VIRTUAL TABLE more USING VirtualShape(''more'', ''UTF-8'', 4326)')"
    )
    database.close()
    with pytest.raises(InputError, match="must hold its own data"):
        read_map(other)
