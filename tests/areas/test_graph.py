import pickle
import weakref

import libpysal
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.csgraph import floyd_warshall

from dmtoolkit.areas import Graph
from dmtoolkit.errors import InputError, InputWarning


@pytest.fixture
def pieces():
    """A path a–b–c, a pair d–e and an island f."""
    return Graph.from_edges([("a", "b"), ("c", "b"), ("b", "a"), ("d", "e")], ids="abcdef")


def test_line():
    line = Graph.line(4)
    assert line.ids == ("0", "1", "2", "3")
    assert_array_equal(line.adjacency.toarray(), np.eye(4, k=1) + np.eye(4, k=-1))
    assert_array_equal(line.distances()[1], [1, 0, 1, 2])


@pytest.mark.parametrize(
    ("rule", "around", "diameter"), [("rook", "1 4 6 9", 5), ("queen", "0 1 2 4 6 8 9 10", 3)]
)
def test_grid(rule, around, diameter):
    grid = Graph.grid(3, 4, rule)
    assert grid.neighbours(5) == tuple(around.split())
    assert grid.diameter == diameter
    assert_allclose(grid.distances()[0, 11], np.hypot(2, 3))


def test_components_and_islands(pieces):
    assert_array_equal(pieces.labels, [0, 0, 0, 1, 1, 2])
    assert_array_equal(pieces.degrees, [1, 2, 1, 1, 1, 0])
    assert pieces.islands == ("f",)
    assert repr(pieces) == "<Graph: 6 areas, 3 edges, 3 components, 1 island>"


def test_laplacian_gives_an_island_one(pieces):
    assert_array_equal(pieces.laplacian.diagonal(), [1, 2, 1, 1, 1, 1])
    assert_array_equal(pieces.laplacian.sum(axis=1), [0, 0, 0, 0, 0, 1])


def test_an_order_leaves_out_nearer_areas(pieces):
    assert pieces.neighbours("a", order=2) == ("c",)
    assert_array_equal(pieces.steps_from(0), [0, 1, 2, -1, -1, -1])


@pytest.mark.parametrize("seed", range(12))
def test_steps_agree_with_floyd_warshall(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 300))
    graph = Graph.from_edges(rng.integers(n, size=(rng.integers(2 * n), 2)), ids=range(n))
    steps = np.nan_to_num(floyd_warshall(graph.adjacency.toarray()), posinf=-1)
    assert_array_equal(graph.steps(), steps)
    assert graph.diameter == steps.max()
    for order in (1, 3, 1000):
        near = (steps >= 1) & (steps <= order)
        assert_array_equal(graph.within(order).toarray(), near)
        assert graph.within(order).nnz == near.sum()


def test_a_large_map_needs_no_full_matrix():
    grid = Graph.grid(300, 400)
    assert grid.diameter == 698
    assert grid.within(2).sum(axis=1).max() == 12
    with pytest.raises(InputError, match=r"limited to 10,000 areas.*steps_from"):
        grid.steps()


def test_numeric_ids_sort_as_numbers():
    assert Graph.from_edges([(10, 2), (2.0, 1)]).ids == ("1", "2", "10")


def test_a_graph_and_its_pickle_are_immutable():
    graph = Graph.grid(2, 2)
    copy = pickle.loads(pickle.dumps(graph))
    assert_array_equal(copy.steps(), graph.steps())
    assert len(weakref.WeakSet([graph, copy])) == 2
    for array in (copy.adjacency.data, copy.laplacian.indices, copy.coords, copy.steps()):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 5
    with pytest.raises(AttributeError, match="can't be changed"):
        graph.n = 3


@pytest.mark.parametrize("kind", ["W", "Graph"])
def test_from_pysal_keeps_ids_and_islands(kind):
    lists = {"z": ["b"], "b": ["z", "k"], "k": ["b"], "a": []}
    weights = libpysal.weights.W(lists, id_order=list(lists), silence_warnings=True)
    weights.transform = "r"
    graph = Graph.from_pysal(weights if kind == "W" else libpysal.graph.Graph.from_W(weights))
    assert {area: list(graph.neighbours(area)) for area in graph.ids} == lists


@pytest.mark.parametrize("header", ["3", "0 3 map key"])
@pytest.mark.parametrize("after_island", ["\n", ""])
def test_gal(tmp_path, header, after_island):
    (tmp_path / "g.gal").write_text(f"{header}\n02 1\n01\n03 0\n{after_island}01 1\n02\n")
    graph = Graph.read(tmp_path / "g.gal")
    assert graph.ids == ("02", "03", "01")
    assert_array_equal(graph.adjacency.toarray(), [[0, 0, 1], [0, 0, 0], [1, 0, 0]])


def test_one_way_links_become_mutual_with_a_warning(tmp_path):
    (tmp_path / "g.gal").write_text("2\na 1\nb\nb 0\n")
    with pytest.warns(InputWarning, match="a → b"):
        assert Graph.read(tmp_path / "g.gal").neighbours("b") == ("a",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "Line 1 .* number of areas"),
        ("3\na 1\nb\nb 1\na\n", "promises 3 areas, but 2 follow"),
        ("2\na 2\nb\nb 1\na\n", "Line 3 .* the 2 neighbours of 'a'"),
        ("2\na one\nb\n", "Line 2 .* its number of neighbours"),
        ("2\na 1\nc\nb 0\n", "'c' in .* can't be found"),
        ("2\na 0\na 0\n", "duplicate ids: 'a'"),
    ],
)
def test_bad_gal(tmp_path, text, message):
    (tmp_path / "g.gal").write_text(text)
    with pytest.raises(InputError, match=message):
        Graph.read(tmp_path / "g.gal")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Graph.line(0), "n must be a whole number"),
        (lambda: Graph.grid(2, 2, "bishop"), "'queen'.*'rook'"),
        (lambda: Graph.line(3).neighbours("7"), "No area has the id '7'"),
        (lambda: Graph.line(3).steps_from(3), "from 0 to 2"),
        (lambda: Graph.from_edges([(1, 2, 3)]), "pair of ids"),
        (lambda: Graph.from_edges([(1, 2)]).distances(), "coords="),
        (lambda: Graph([[0, 1], [0, 0]]), "symmetric"),
        (lambda: Graph.from_pysal([1]), "got list"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
