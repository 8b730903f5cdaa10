import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

from dmtoolkit.areas import AreaData, Graph
from dmtoolkit.errors import InputError, InputWarning

# A path 1–2–3 and an island 4.
MATRIX = np.array([[0, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 0]])
ROWS = [",".join(map(str, row)) for row in MATRIX]
FILES = {
    "old.gal": "4\n1 1\n2\n2 2\n1 3\n3 1\n2\n4 0\n\n",
    "gal.txt": "0 4 map key\n1 1\n2\n2 2\n1 3\n3 1\n2\n4 0\n\n",
    "pairs.GWT": "0 4 map key\n1 2 1.5\n2 1 1.5\n2 3 0\n3 2 0\n",
    "gwt.txt": "4\n1 2 1.5\n2 1 1.5\n2 3 2e-1\n3 2 2e-1\n4 4 0\n",
    "inla.graph": "4\n1 1 2\n3 1 2\n2 2\n 1 3\n4 0\n",
    "inla.dat": "# A comment\n4\n4 0\n1 1 2\n2 2 1 3\n3 1 2\n",
    "bugs.txt": "list(N = 4, num = c(1, 2, 1, 0),\nadj = c(\n2,\n1, 3,\n2\n), sumNumNeigh = 4)",
    "dump.R": "adj <- c(2L, 1L, 3L, 2L)\nnum <- c(1.00E+00, 2.00E+00, 1.00E+00, 0.00E+00)",
    "edges.csv": "from,to\n1,2\n2,3\n",
    "edges.txt": "1 2\n2 1\n2 3\n3 2\n",
    "weighted.tsv": "focal\tneighbor\tweight\n1\t2\t1\n2\t3\t0,5\n3\t4\t0\n",
    "r_edges.csv": '"","a","b"\n"1",2,3\n"2",1,2\n',
    "matrix.csv": "\n".join(ROWS),
    "matrix.txt": "\n".join(ROWS).replace(",", " "),
    "headed.csv": "\n".join(["1,2,3,4", *ROWS]),
    "labelled.csv": "id,4,3,2,1\n" + "\n".join(f"{i + 1},{r[::-1]}" for i, r in enumerate(ROWS)),
    "r_matrix.csv": ",V1,V2,V3,V4\n" + "\n".join(f"{i + 1},{r}" for i, r in enumerate(ROWS)),
}
FROM_ZERO = "4\n0 1 1\n1 2 0 2\n2 1 1\n3 0\n"


@pytest.fixture
def load(tmp_path):
    def run(name, text, ids=None):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return Graph.read(tmp_path / name, ids)

    return run


@pytest.mark.filterwarnings("ignore:.*islands")
@pytest.mark.parametrize("name", FILES)
def test_each_format_is_matched_by_id(load, name):
    graph = load(name, FILES[name], ["03", "01", "04", "02"])
    assert graph.ids == ("03", "01", "04", "02")
    assert_array_equal(graph.adjacency.toarray(), MATRIX[np.ix_([2, 0, 3, 1], [2, 0, 3, 1])])


@pytest.mark.parametrize(
    "text", [FROM_ZERO, FILES["inla.dat"], FILES["bugs.txt"], FILES["matrix.csv"]]
)
def test_numbered_areas_follow_the_rows(load, text):
    with pytest.warns(InputWarning, match="matched by row order"):
        assert_array_equal(load("g.txt", text, "zyxw").adjacency.toarray(), MATRIX)
    with pytest.raises(InputError, match="one row for each of these 4 areas"):
        load("g.txt", text, "zyx")


def test_ids_that_are_off_by_one(load):
    with pytest.warns(InputWarning, match="'1' is number 0"):
        assert_array_equal(load("g.graph", FROM_ZERO, [1, 2, 3, 4]).adjacency.toarray(), MATRIX)
    with pytest.raises(InputError, match="off by one"):
        load("g.graph", FROM_ZERO, [2, 1, 3, 4])


def test_a_slip_in_one_id_does_not_turn_to_row_order(load):
    with pytest.raises(InputError, match="Only in the table: '44'"):
        load("g.gal", FILES["old.gal"], [2, 1, 3, 44])


@pytest.mark.parametrize("header", ["", "from,to\n", "county1,county2\n"])
def test_the_first_edge_is_not_taken_for_a_header(load, header):
    graph = load("e.csv", header + "Ashe,Bath\nCole,Dare\n", ["Ashe", "Bath", "Cole", "Dare"])
    assert (graph.n, graph.neighbours("Ashe")) == (4, ("Bath",))


@pytest.mark.parametrize(
    "text", ["Borders,\nfrom,to\n1,2\n2,3\n", "Borders\n" + FILES["matrix.csv"]]
)
def test_a_title_is_not_an_area(load, text):
    with pytest.warns(InputWarning, match="as titles: 'Borders'"):
        assert load("g.csv", text).ids[:3] == ("1", "2", "3")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("g.csv", "from,to\n1,\n2,\n", "no pair of neighbours"),
        ("g.csv", FILES["matrix.csv"].replace("1,0,1", "1,,1"), "row that starts '1', '', '1'"),
        ("g.graph", "2\n1 1 2\n2 2 1", "ends within area 2"),
        ("g.graph", "2\n1 1 3\n3 1 1", "from 0 or from 1"),
        ("g.txt", "num=c(1,1), adj=c(2)", "adds up to 2 and adj has 1"),
        ("g.gwt", "2\n1 2\n", "Line 2 .* two ids and a weight"),
    ],
)
def test_faults_are_named(load, name, text, message):
    with pytest.raises(InputError, match=message):
        load(name, text)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("g.gwt", "3\n1 2 1\n2 1 1\n2 3 1\n"),
        ("g.graph", "3\n1 1 2\n2 2 1 3\n3 0\n"),
        ("g.txt", "num=c(1,2,0), adj=c(2,1,3)"),
        ("g.csv", "0,1,0\n1,0,1\n0,0,0\n"),
        ("g.csv", "1,2\n2,1\n2,3\n"),
    ],
)
def test_asymmetry_is_reported(load, name, text):
    with pytest.warns(InputWarning, match="one-way links: '2 → 3'"):
        assert load(name, text).neighbours(3) == ("2",)


@pytest.mark.filterwarnings("ignore:.*(islands|row order)")
@pytest.mark.parametrize("suffix", ["gal", "graph"])
@pytest.mark.parametrize("ids", [["New Kent", "Añasco", "b", "a"], [3, 1, 4, 2], [2, 0, 3, 1]])
def test_written_files_read_back(tmp_path, suffix, ids):
    graph = Graph(MATRIX, ids)
    graph.write(tmp_path / f"g.{suffix}")
    again = Graph.read(tmp_path / f"g.{suffix}", ids)
    assert again.ids == graph.ids
    assert_array_equal(again.adjacency.toarray(), MATRIX)


def test_written_text(tmp_path):
    Graph(MATRIX, "abcd").write(tmp_path / "g.graph")
    assert (tmp_path / "g.graph").read_text() == "4\n1 1 2\n2 2 1 3\n3 1 2\n4 0\n"
    with pytest.raises(InputError, match="suffixes"):
        Graph.line(2).write(tmp_path / "g.csv")


@pytest.mark.filterwarnings("ignore:.*islands")
@pytest.mark.parametrize(
    "given",
    [
        MATRIX,
        MATRIX.tolist(),
        sparse.csr_matrix(MATRIX * 0.5),
        pd.DataFrame(MATRIX),
        pd.DataFrame(MATRIX, list("zyxw"), list("zyxw")).sort_index(),
        pd.DataFrame({"from": ["z", "y"], "to": ["y", "x"]}),
        [("x", "y"), ("y", "z")],
        {"w": [], "x": ["y"], "y": ["x", "z"], "z": ["y"]},
    ],
)
def test_neighbours_as_objects(given):
    table = pd.DataFrame({"id": list("zyxw"), "n": 1})
    data = AreaData(table, id="id", observed="n", expected="n", neighbours=given)
    assert_array_equal(data.graph.adjacency.toarray(), MATRIX)


def test_ids_that_look_like_headings_are_kept(load):
    assert load("e.csv", "area3,area1\narea1,area2\n").neighbours("area1") == ("area3", "area2")
