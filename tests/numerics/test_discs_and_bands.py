"""Sums over discs, and the banded factor, against plain dense algebra."""

import numba
import numpy as np
import pytest
from maps import archipelago_data
from scipy import sparse
from scipy.sparse import csgraph

import dmtoolkit as dm
from dmtoolkit.areas import paths
from dmtoolkit.numerics import banded, discs
from dmtoolkit.numerics.discs import LANES, pack_discs, sum_over_disc, write_signed

STAR = np.zeros((12, 12))
STAR[0, 1:] = STAR[1:, 0] = 1
GRID, LINE = dm.Graph.grid(5, 14).adjacency, dm.Graph.line(45).adjacency
MAPS = {
    "archipelago": archipelago_data().graph.adjacency,
    "grid": GRID,
    "counties": dm.datasets.load("north_carolina").graph.adjacency,
    "line": LINE,
    "two areas": dm.Graph.line(2).adjacency,
    "one more area than a batch": dm.Graph.line(LANES + 1).adjacency,
    "star": dm.Graph(STAR).adjacency,
    "no edges": dm.Graph(np.zeros((11, 11))).adjacency,
    "in pieces": dm.Graph(sparse.block_diag([LINE, np.zeros((3, 3)), GRID])).adjacency,
}


def steps_in(adjacency):
    return csgraph.shortest_path(adjacency.toarray(), unweighted=True)


@pytest.mark.parametrize("name", MAPS)
def test_a_ring_holds_the_areas_exactly_so_many_steps_away(name):
    found = [ring.toarray() for ring in paths.rings(MAPS[name], 7)]
    np.testing.assert_array_equal(found, steps_in(MAPS[name]) == np.arange(8)[:, None, None])


@numba.njit
def _sum_over_each(packed, x, out):
    signed = np.full(2 * len(x) + 1, np.nan)
    write_signed(x, signed)
    for k in range(len(out)):
        sum_over_disc(packed, k, signed, out[k])


@pytest.mark.parametrize("last", [0, 7])
@pytest.mark.parametrize("name", MAPS)
def test_sums_over_discs_are_those_of_a_full_matrix(monkeypatch, name, last):
    monkeypatch.setattr(discs, "_ENTRIES_AT_ONCE", 200)
    members = steps_in(MAPS[name]) <= np.arange(last + 1)[:, None, None]
    x = np.random.default_rng(0).standard_normal(members.shape[1])
    found = np.full((last + 1, len(x) + 1), np.nan)
    _sum_over_each(pack_discs(paths.rings(MAPS[name], last)), x, found)
    np.testing.assert_allclose(found[:, :-1], members @ x, atol=1e-12)


def test_neighbours_share_most_of_their_sums():
    rings = paths.rings(dm.datasets.load("germany").graph.adjacency, 5)
    assert pack_discs(rings).entries.size < 0.65 * sum(ring.nnz for ring in rings)


def shuffled_root(adjacency, reach, rng):
    """Random numbers within `reach` steps, on a map whose areas are in no order; and a good one."""
    shuffle = rng.permutation(adjacency.shape[0])
    adjacency = adjacency[shuffle][:, shuffle]
    root = (steps_in(adjacency) <= reach) * rng.standard_normal(adjacency.shape)
    return sparse.csr_array(root), csgraph.reverse_cuthill_mckee(adjacency, symmetric_mode=True)


def assert_factors(root, noise, order):
    factor = banded.BandedFactor(root, noise, order)
    matrix = (root @ root.T).toarray() + np.diag(noise)
    inverse, columns = np.linalg.inv(matrix), np.random.default_rng(1).random((len(noise), 3))
    np.testing.assert_allclose(factor.solve(columns), inverse @ columns, atol=1e-9)
    np.testing.assert_allclose(factor.inverse_diagonal(), np.diag(inverse), rtol=1e-9)
    assert factor.half_log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1] / 2, abs=1e-9)


@pytest.mark.parametrize("reach", [0, 1, 2])
@pytest.mark.parametrize("name", MAPS)
def test_a_factor_in_the_narrowest_blocks_is_the_dense_one(name, reach, monkeypatch):
    monkeypatch.setattr(banded, "_LEAST_BLOCK", 1)
    rng = np.random.default_rng(0)
    root, order = shuffled_root(MAPS[name], reach, rng)
    assert_factors(root, rng.uniform(0.1, 3, len(order)), order)


def test_a_long_map_is_factored_in_several_blocks():
    rng = np.random.default_rng(0)
    root, order = shuffled_root(dm.Graph.grid(6, 101).adjacency, 2, rng)
    assert len(banded._blocks_of(root[order][:, order])) > 2
    assert_factors(root, rng.uniform(0.1, 3, len(order)), order)


def test_a_poor_order_gives_the_same_numbers(monkeypatch):
    monkeypatch.setattr(banded, "_LEAST_BLOCK", 1)
    root, order = shuffled_root(LINE, 1, np.random.default_rng(0))
    assert_factors(root, np.ones(len(order)), np.arange(len(order)))


def test_a_matrix_that_is_not_positive_definite_is_refused():
    with pytest.raises(np.linalg.LinAlgError):
        banded.BandedFactor(sparse.eye_array(3, format="csr"), np.array([1, -2, 1]), np.arange(3))
