"""The factor that is kept in panels, against plain dense algebra."""

import numba
import numpy as np
import pytest
from scipy import sparse

import dmtoolkit as dm
from dmtoolkit.numerics import cholesky, pattern

LINE, GRID = dm.Graph.line(9).laplacian, dm.Graph.grid(5, 6).laplacian
RANDOM = sparse.random_array((150, 150), density=0.02, rng=1)
MATRICES = {
    "space and time": sparse.kron(LINE, GRID),
    "full maps": sparse.kron(LINE, np.ones((12, 12))),
    "two that are apart": sparse.block_diag([sparse.kron(LINE, LINE), GRID, [[1.0]]]),
    "random": RANDOM @ RANDOM.T,
    "diagonal": sparse.eye_array(5),
}


@numba.njit(_nrt=False)
def forward_each(layout, factor, vectors, work):
    cholesky.forward_each(layout, factor, vectors, work)


@numba.njit(_nrt=False)
def undo_backward(layout, factor, x):
    cholesky.undo_backward(layout, factor, x)


def in_panels(matrix):
    """The pattern, the stored matrix, the same in full, and the pairs of slots with entries."""
    pairs = sparse.triu(matrix, 1, format="coo")
    layout, slot = pattern.analyse_with_panels(matrix.shape[0], pairs.row, pairs.col)
    dense = matrix.toarray()[np.ix_(np.argsort(slot), np.argsort(slot))]
    stored, entries = layout.empty_factor(), np.nonzero(np.tril(dense))
    stored[layout.locate(*entries)] = dense[entries]
    assert layout.in_panels
    return layout, stored, dense, entries


@pytest.fixture(autouse=True)
def _always_in_panels(monkeypatch):
    monkeypatch.setattr(pattern, "_LEAST_HEIGHT_FOR_PANELS", 0)


@pytest.mark.parametrize("name", MATRICES)
def test_factoring_solving_and_inverting(name):
    n = MATRICES[name].shape[0]
    layout, factor, dense, entries = in_panels(MATRICES[name] + sparse.eye_array(n))
    lower, vectors = np.linalg.cholesky(dense), np.random.default_rng(0).normal(size=(3, n))
    work, more = np.full((2, layout.scratch(len(vectors))), np.nan)

    assert cholesky.factorise(layout, factor, work) == pytest.approx(np.log(np.diag(lower)).sum())
    np.testing.assert_allclose(factor[layout.locate(*entries)], lower[entries], atol=1e-12)
    for step, wanted in [
        (cholesky.forward, np.linalg.solve(lower, vectors[0])),
        (cholesky.backward, np.linalg.solve(lower.T, vectors[0])),
        (undo_backward, lower.T @ vectors[0]),
    ]:
        step(layout, factor, x := vectors[0].copy())
        np.testing.assert_allclose(x, wanted, atol=1e-12)
    forward_each(layout, factor, solved := vectors.copy(), work)
    np.testing.assert_allclose(solved, np.linalg.solve(lower, vectors.T).T, atol=1e-12)

    cholesky.invert(layout, factor, work, more)
    wanted = np.linalg.inv(dense)[entries]
    np.testing.assert_allclose(factor[layout.locate(*entries)], wanted, atol=1e-12)


def test_a_matrix_with_no_factor_gives_nan():
    layout, factor, _, _ = in_panels(MATRICES["space and time"] - sparse.eye_array(270))
    assert np.isnan(cholesky.factorise(layout, factor, np.zeros(layout.scratch(1))))
