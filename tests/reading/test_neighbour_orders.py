"""Neighbours that know their areas only by position are checked against the map."""

import warnings

import geopandas
import libpysal
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import sparse
from scipy.spatial import Delaunay

import dmtoolkit as dm
from dmtoolkit.areas import edges, proximity
from dmtoolkit.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error::dmtoolkit.errors.InputWarning")

COLUMNS = {"id": "id", "observed": "n", "expected": "n"}
N = 60
POINTS = np.random.default_rng(0).uniform(0, 10_000, (N, 2))
FRAME = shapely.box(0, 0, 10_000, 10_000)
CELLS = shapely.voronoi_polygons(shapely.MultiPoint(POINTS), extend_to=FRAME, ordered=True)
SHAPES = shapely.intersection(shapely.get_parts(CELLS), FRAME)
IDS = np.array([f"K{i:02}" for i in np.random.default_rng(1).permutation(N)])
SHUFFLE = np.random.default_rng(2).permutation(N)
QUEEN = dm.Graph.from_geodataframe(geopandas.GeoDataFrame(geometry=SHAPES)).adjacency


@pytest.fixture
def read(tmp_path):
    def run(neighbours, rows=IDS[SHUFFLE], shapes=SHAPES, ids=IDS, **options):
        areas = geopandas.GeoDataFrame({"id": ids}, geometry=shapes, crs=32630)
        areas.to_file(tmp_path / "map.gpkg")
        table = pd.DataFrame({"id": rows, "n": 1, "half": np.arange(len(rows)) % 2})
        return dm.read(table, tmp_path / "map.gpkg", neighbours=neighbours, **COLUMNS, **options)

    return run


def pairs(adjacency, ids):
    return {(str(ids[i]), str(ids[j])) for i, j in zip(*adjacency.nonzero(), strict=True)}


def links(data):
    return pairs(data.graph.adjacency, data.ids)


def in_form(form, adjacency, folder):
    lists = {i: np.flatnonzero(row).tolist() for i, row in enumerate(adjacency.toarray())}
    listed = np.transpose(sparse.triu(adjacency).nonzero())
    graph = dm.Graph(adjacency)
    objects = {
        "dense": adjacency.toarray,
        "sparse": lambda: adjacency,
        "frame": lambda: pd.DataFrame(adjacency.toarray()),
        "graph": lambda: graph,
        "W": lambda: libpysal.weights.W(lists, silence_warnings=True),
        "pysal": lambda: libpysal.graph.Graph.from_sparse(adjacency.copy()),
        "dict": lambda: lists,
        "pairs from 0": lambda: listed,
        "pairs from 1": lambda: (listed + 1).tolist(),
    }
    if form in objects:
        return objects[form]()
    adj = ",".join(str(j + 1) for others in lists.values() for j in others)
    texts = {
        "bugs.txt": f"list(num=c({','.join(map(str, graph.degrees))}), adj=c({adj}))",
        "g.gwt": f"{graph.n}\n" + "".join(f"{i} {j} 1\n" for i in lists for j in lists[i]),
        "edges.csv": "from,to\n" + "".join(f"{i + 1},{j + 1}\n" for i, j in listed),
        "matrix.csv": pd.DataFrame(adjacency.toarray()).to_csv(header=False, index=False),
    }
    if form in texts:
        (folder / form).write_text(texts[form])
    else:
        dm.Graph(adjacency, range(1, graph.n + 1)).write(folder / form)
    return folder / form


OBJECTS = [
    "dense",
    "sparse",
    "frame",
    "graph",
    "W",
    "pysal",
    "dict",
    "pairs from 0",
    "pairs from 1",
]
FILES = ["g.graph", "g.gal", "g.gwt", "bugs.txt", "edges.csv", "matrix.csv"]


@pytest.mark.parametrize("form", OBJECTS + FILES)
def test_every_form_follows_the_map_when_the_table_is_shuffled(read, tmp_path, form):
    with pytest.warns(InputWarning, match="follow the map's rows"):
        assert links(read(in_form(form, QUEEN, tmp_path))) == pairs(QUEEN, IDS)


@pytest.mark.parametrize("form", ["dense", "graph", "g.graph", "g.gal"])
def test_the_tables_order_is_taken_quietly_when_the_map_confirms_it(read, tmp_path, form):
    given = in_form(form, QUEEN[SHUFFLE][:, SHUFFLE], tmp_path)
    assert links(read(given)) == pairs(QUEEN, IDS)


def test_sorted_ids(read):
    order = np.argsort(IDS)
    with pytest.warns(InputWarning, match="alphabetical order, so that 'K00' is number 1"):
        assert links(read(QUEEN[order][:, order])) == pairs(QUEEN, IDS)


@pytest.mark.parametrize("form", ["g.graph", "g.gal", "edges.csv"])
def test_ids_that_are_the_numbers_or_only_look_so(read, tmp_path, form):
    ids = np.random.default_rng(3).permutation(N) + 1
    by_id = QUEEN[np.argsort(ids)][:, np.argsort(ids)]
    assert links(read(in_form(form, by_id, tmp_path), ids[SHUFFLE], ids=ids)) == pairs(QUEEN, ids)
    with pytest.warns(InputWarning, match="follow the map's rows"):
        data = read(in_form(form, QUEEN, tmp_path), ids[SHUFFLE], ids=ids)
    assert links(data) == pairs(QUEEN, ids)


def triangulated():
    corners = Delaunay(POINTS).simplices
    return edges.from_positions(corners.ravel(), corners[:, [1, 2, 0]].ravel(), N)


RULES = {
    "queen": lambda: QUEEN,
    "second order": lambda: dm.Graph(QUEEN).within(2),
    "nearest one": lambda: proximity.nearest_centres(POINTS, 1),
    "nearest eight": lambda: proximity.nearest_centres(POINTS, 8),
    "band": lambda: proximity.centres_within(POINTS, 2000),
    "triangles": triangulated,
}
MAPS = {"whole": SHAPES, "gapped": shapely.buffer(SHAPES, -40), "points": shapely.points(POINTS)}


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("kind", MAPS)
def test_any_usual_rule_agrees_with_any_kind_of_map(read, rule, kind):
    adjacency = RULES[rule]()
    with pytest.warns(InputWarning, match="agrees best with the map"):
        assert links(read(adjacency, shapes=MAPS[kind])) == pairs(adjacency, IDS)


def test_an_order_that_is_nearly_right_loses_to_the_right_one(read):
    rows = IDS.copy()
    rows[[3, 4]] = rows[[4, 3]]
    with pytest.warns(InputWarning, match="follow the map's rows"):
        assert links(read(QUEEN, rows)) == pairs(QUEEN, IDS)


def test_a_table_that_lacks_some_areas(read):
    with pytest.warns(InputWarning) as heard:
        data = read(QUEEN, IDS[SHUFFLE][:40])
    assert links(data) == pairs(QUEEN, IDS)
    assert any("follow the map's rows" in str(it.message) for it in heard)


def test_a_map_with_a_row_that_has_no_shape(read):
    with pytest.warns(InputWarning) as heard:
        data = read(QUEEN, shapes=[None, *SHAPES], ids=["lake", *IDS])
    assert links(data) == pairs(QUEEN, IDS)
    assert any("rows that have a shape" in str(it.message) for it in heard)


def test_the_table_before_and_after_rows_are_left_out(read):
    warnings.filterwarnings("ignore", ".* has no row|.*agrees best")
    kept = SHUFFLE[::2]
    expected = pairs(QUEEN[kept][:, kept], IDS[kept])
    for order in (SHUFFLE, kept):
        data = read(QUEEN[order][:, order], where={"half": 0}, absent="drop")
        assert links(data) == expected


def test_a_list_of_numbers_that_omits_an_island(read):
    shapes = [shapely.box(-9000, 0, -8000, 1000), *SHAPES]
    listed = np.transpose(QUEEN.nonzero()) + 1
    with pytest.warns(InputWarning) as heard:
        data = read(listed, [*IDS[SHUFFLE], "isle"], shapes, ["isle", *IDS])
    assert (links(data), data.graph.islands) == (pairs(QUEEN, IDS), ("isle",))
    assert any("does not mention 'isle'" in str(it.message) for it in heard)


def test_where_no_order_agrees(read):
    order = np.random.default_rng(4).permutation(N)
    scrambled = QUEEN[order][:, order]
    with pytest.warns(
        InputWarning, match="no order that was tried agrees.*follow the table's rows"
    ):
        assert links(read(scrambled)) == pairs(scrambled, IDS[SHUFFLE])
    warnings.filterwarnings("ignore", ".* has no row")
    with pytest.raises(InputError, match="no order that was tried agrees"):
        read(scrambled, IDS[:40])
    with pytest.raises(InputError, match="a row and a column for each area"):
        read(QUEEN[:50][:, :50])


def test_labelled_neighbours_that_disagree(read):
    assert links(read(dm.Graph(QUEEN, IDS))) == pairs(QUEEN, IDS)
    with pytest.warns(InputWarning, match="does not agree with the map"):
        read(dm.Graph(QUEEN, IDS[SHUFFLE]))
    west, east = POINTS[:, 0].argsort()[[10, -10]]
    swapped = IDS.copy()
    swapped[[west, east]] = IDS[[east, west]]
    with pytest.warns(InputWarning, match=f"'{IDS[west]}'.* are far from them"):
        read(dm.Graph(QUEEN, swapped))


def test_tiny_maps(read):
    row = [shapely.box(x, 0, x + 1000, 1000) for x in range(0, 4000, 1000)]
    path, ids = dm.Graph.line(4).adjacency, list("abcd")
    # Backwards or forwards, the neighbours are the same, so there is nothing to say.
    assert links(read(path, ids[::-1], row, ids)) == pairs(path, ids)
    with pytest.warns(InputWarning, match="follow the map's rows"):
        assert links(read(path, list("bacd"), row, ids)) == pairs(path, ids)
    square = [shapely.box(x, y, x + 1000, y + 1000) for x in (0, 1000) for y in (0, 1000)]
    with pytest.warns(InputWarning, match="just as well"):
        assert links(read(path, list("acbd"), square, ids)) == pairs(path, "acbd")


def test_default_ids_follow_the_rows_where_there_is_no_map():
    table = pd.DataFrame({"id": list("zyx"), "n": 1})
    with pytest.warns(InputWarning, match="matched by row order"):
        data = dm.AreaData(table, neighbours=dm.Graph.line(3), **COLUMNS)
    assert data.graph.neighbours("y") == ("z", "x")
