"""Whatever the bytes, a file of neighbours or a map gives data or an InputError."""

import io
import json
import zipfile
from contextlib import suppress

import geopandas
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from shapely import box

from dmtoolkit.areas import Graph
from dmtoolkit.errors import InputError
from dmtoolkit.reading.maps import read_map
from dmtoolkit.reading.neighbours.given import named_graph

pytestmark = pytest.mark.filterwarnings("ignore")

SEEDED = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=list(HealthCheck),
)

NEIGHBOURS = {
    "g.gal": b"0 4 map key\n1 1\n2\n2 2\n1 3\n3 1\n2\n4 0\n\n",
    "g.gwt": b"0 4 map key\n1 2 1.5\n2 1 1.5\n2 3 0\n3 2 0\n",
    "g.graph": b"4\n1 1 2\n3 1 2\n2 2\n 1 3\n4 0\n",
    "bugs.txt": b"list(num = c(1, 2, 1, 0),\nadj = c(\n2,\n1, 3,\n2\n), sumNumNeigh = 4)",
    "edges.csv": b"from,to,weight\n1,2,1\n2,3,0.5\n3,4,0\n",
    "census.txt": b'"A, Z"\t1\t"B, Z"\t2\n"B, Z"\t2\t"A, Z"\t1\n\t\t"C, Z"\t3\n',
    "matrix.csv": b"0,1,0,0\n1,0,1,0\n0,1,0,0\n0,0,0,0\n",
    "labelled.csv": b"id,a,b,c,d\na,0,1,0,0\nb,1,0,1,0\nc,0,1,0,0\nd,0,0,0,0\n",
}

RING = [[0, 0], [1, 0], [1, 1], [0, 0]]
FEATURE = {"type": "Feature", "id": 7, "geometry": {"type": "Polygon", "coordinates": [RING]}}
TOPOLOGY = {"type": "GeometryCollection", "geometries": [{"type": "Polygon", "arcs": [[0]]}]}
KML = (
    b'<kml><Folder><name>F</name><Placemark id="p"><ExtendedData><Data name="n"><value>1</value>'
    b"</Data></ExtendedData><Polygon><outerBoundaryIs><LinearRing><coordinates>0,0 1,0 1,1 0,0"
    b"</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark></Folder></kml>"
)


def zipped(name, content):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo(name), content)
    return stream.getvalue()


MAPS = {
    "m.geojson": json.dumps({"type": "FeatureCollection", "features": [FEATURE]}).encode(),
    "m.topojson": json.dumps(
        {"type": "Topology", "objects": {"o": TOPOLOGY}, "arcs": [RING]}
    ).encode(),
    "m.kml": KML,
    "m.kmz": zipped("doc.kml", KML),
}

SCRAPS = [
    *(bytes([byte]) for byte in b"0129 \n\r\t,;|()#\"'-.=\0\xff<>{}[]"),
    *(b"-1", b"1e999", b"nan", b"null", b"9" * 11, b"9" * 5000, b"c(", b"adj=", "²٣é".encode()),
]
STARTS = [b"", b"4\n", b"0 4 a b\n", b"num=c(", b"{", b"<kml>", b"PK\x03\x04", b"PAR1", b"\xff\xfe"]
STARTS += [b"SQLite format 3\0", b"\0\0\x27\x0a"]
ANY_BYTES = st.builds(
    bytes.__add__,
    st.sampled_from(STARTS),
    st.binary(max_size=200) | st.lists(st.sampled_from(SCRAPS), max_size=40).map(b"".join),
)


@st.composite
def mutations(draw, content):
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(content)))
        end = start + draw(st.sampled_from([0, 1, 1, 3, 10, len(content)]))
        patch = draw(st.sampled_from([b"", content[start:end] * 2, *SCRAPS]))
        content = content[:start] + patch + content[end:]
    return content


@pytest.mark.parametrize("name", NEIGHBOURS)
@SEEDED
@given(data=st.data(), ids=st.sampled_from(["", "1234", "dcba"]), mapped=st.booleans())
def test_neighbours(tmp_path, name, data, ids, mapped):
    path = tmp_path / name
    path.write_bytes(data.draw(mutations(NEIGHBOURS[name]) | ANY_BYTES))
    cells = [box(i, 0, i + 1, 1) for i in range(len(ids))]
    shapes = geopandas.GeoSeries(cells, sorted(ids)) if mapped else None
    with suppress(InputError):
        graph = named_graph(path, tuple(ids), shapes) if ids else Graph.read(path)
        assert graph.adjacency.shape == (len(graph.ids),) * 2


@pytest.mark.parametrize("name", MAPS)
@SEEDED
@given(data=st.data())
def test_maps(tmp_path, name, data):
    path = tmp_path / name
    path.write_bytes(data.draw(mutations(MAPS[name]) | ANY_BYTES))
    with suppress(InputError):
        assert isinstance(read_map(path), geopandas.GeoDataFrame)


def test_the_files_that_are_mutated_are_valid(tmp_path):
    for name, content in (NEIGHBOURS | MAPS).items():
        (tmp_path / name).write_bytes(content)
    assert {Graph.read(tmp_path / name).adjacency.nnz for name in NEIGHBOURS} == {4}
    assert {read_map(tmp_path / name).geometry[0].area for name in MAPS} == {0.5}
