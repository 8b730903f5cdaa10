"""Hand-tuned routines against the plain ones that they replace."""

import copy

import numba
import numpy as np
import pytest
from maps import archipelago_data
from scipy import sparse

import dmtoolkit as dm
from dmtoolkit.areas.lookup import edges_of
from dmtoolkit.numerics.elementary import exp
from dmtoolkit.numerics.gaussian import Factor
from dmtoolkit.numerics.records import Record
from dmtoolkit.numerics.sorting import RADIX, sort
from dmtoolkit.priors.common.blend import determinant_series as _determinant_series
from dmtoolkit.sampling.density_tables import LOGIT_LIMIT


def test_exp():
    @numba.njit
    def of_each(values):
        return np.array([exp(value) for value in values])

    values = np.r_[np.linspace(-700, 700, 10_001), np.linspace(-2, 2, 1001)]
    np.testing.assert_allclose(of_each(values), np.exp(values), rtol=1e-12)
    beyond = of_each(np.array([-np.inf, np.nan, 1e9]))
    np.testing.assert_allclose(beyond, np.exp([-700, -700, 700]), rtol=1e-12)


@numba.njit
def sorted_with_origins(values):
    ascending, orders = np.empty_like(values), np.empty((2, len(values)), np.uint64)
    sort(values, values.view(np.int64), ascending, orders, np.empty((3, RADIX), np.uint32))
    return ascending, orders[1]


@pytest.mark.parametrize(
    "reshape",
    [
        lambda x: x,
        np.round,
        np.zeros_like,
        lambda x: np.exp(100 * x),
        lambda x: np.r_[1 + 1e-13 * x, -1e300, np.inf],
    ],
)
def test_sort(reshape):
    values = reshape(np.random.default_rng(1).standard_normal(4000))
    ascending, origins = sorted_with_origins(values)
    np.testing.assert_array_equal(ascending, np.sort(values))
    np.testing.assert_array_equal(values[origins], ascending)
    assert len(set(origins)) == len(values)


@pytest.mark.parametrize(("by_degree", "lower"), [(False, 0.0), (True, 0.0), (True, -0.99)])
@pytest.mark.parametrize("graph", [archipelago_data().graph, dm.Graph.grid(9, 12)])
def test_determinant_series(graph, by_degree, lower):
    series, laplacian = _determinant_series(graph, by_degree, lower, 1.0), graph.laplacian.toarray()
    other = np.diag(np.diag(laplacian)) if by_degree else np.eye(graph.n)
    for logit in np.linspace(-9, 9, 25):
        share = lower + (1 - lower) / (1 + np.exp(-logit))
        wanted = np.linalg.slogdet(share * laplacian + (1 - share) * other)[1] / 2
        found = np.polynomial.chebyshev.chebval(logit / LOGIT_LIMIT, series)
        assert found == pytest.approx(wanted, abs=1e-4)


class Inner(Record):
    table: np.ndarray


class Outer(Record):
    flag: bool
    inner: Inner
    count: int
    scale: float


def test_compiled_code_reads_and_writes_through_a_record():
    @numba.njit
    def change(outer):
        outer.inner.table[1, 2] = outer.count * outer.scale if outer.flag else -1.0

    outer = Outer(True, Inner(np.zeros((2, 3))), -4, 0.5)
    other = copy.deepcopy(outer).replace(flag=False)
    change(outer)
    change(other)
    assert outer.inner.table.tolist() == [[0, 0, 0], [0, 0, -2]]
    assert other.inner.table[1, 2] == -1
    with pytest.raises(TypeError, match="contiguous"):
        Inner(np.zeros((2, 3)).T)


@pytest.mark.parametrize(
    "graph", [archipelago_data().graph, dm.Graph.grid(9, 12), dm.Graph(1 - np.eye(30))]
)
def test_mean_inverse(graph):
    identity = sparse.eye_array(graph.n)
    matrices = [weight * graph.laplacian + identity for weight in (0.3, 5.0)]
    found = Factor(matrices[0]).mean_inverse((edges_of(it)[1], it.diagonal()) for it in matrices)
    wanted = np.mean([np.linalg.inv(it.toarray()) for it in matrices], axis=0)
    np.testing.assert_allclose(found, wanted, atol=1e-12)
