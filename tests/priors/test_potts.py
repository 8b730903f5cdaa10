"""The Potts prior's normaliser against exact values, and its keeping on disk."""

import numpy as np
import pytest
from maps import archipelago_data
from scipy import special
from truths import every_labelling

import dmtoolkit as dm
from dmtoolkit.numerics.compiled import kernel
from dmtoolkit.numerics.machine_code import storage
from dmtoolkit.priors.common.grouping import SIMULATIONS
from dmtoolkit.priors.potts import normaliser, tabulating
from dmtoolkit.priors.potts.normaliser import theta_at
from dmtoolkit.sampling.driver import Plan, run_stretches


@kernel
def theta(table, k, xi):
    return theta_at(table, k, xi)


def tabulate(graph, most_levels, most_xi=1.0, threads=2):
    tabulation = tabulating.Tabulation(graph, most_levels, most_xi)
    run_stretches(tabulation.stretches(threads), Plan(threads, 0, 0))
    return tabulation.table


def on_a_grid(rows, columns, k, xi):
    """Exactly, by carrying the weights of all the levels of one column along, an area at a time."""
    tie = np.exp(xi * np.eye(k))
    weights, log_scale = np.ones((k,) * rows), 0.0
    for column in range(columns):
        for row in range(rows):
            if column:
                weights = np.moveaxis(np.tensordot(tie, weights, (1, row)), 0, row)
            if row:
                weights = weights * tie.reshape((k, k) + (1,) * (rows - row - 1))
            log_scale += np.log(weights.sum())
            weights = weights / weights.sum()
    return log_scale


def assert_close(table, exact, most_levels, most_xi):
    """Between neighbouring cells: in k at one ξ, and in ξ over a tenth."""
    xi = np.linspace(0, most_xi, round(10 * most_xi) + 1)
    errors = np.array(
        [[theta(table, k, it) - exact(k, it) for it in xi] for k in range(1, most_levels + 1)]
    )
    assert table.error[0] <= tabulating.GOOD_ERROR
    np.testing.assert_allclose(errors[0], 0, atol=1e-9)
    np.testing.assert_allclose(errors[:, 0], 0, atol=1e-9)
    for axis in (0, 1):
        assert abs(np.diff(errors, axis=axis)).max() < min(4.5 * table.error[0], 0.1)


@pytest.mark.parametrize("most_xi", [1.0, 10.0])
def test_the_normaliser_of_a_tree(most_xi):
    def exact(k, xi):
        return np.log(k) + 99 * np.log(np.exp(xi) + k - 1)

    assert_close(tabulate(dm.Graph.line(100), 10, most_xi), exact, 10, most_xi)


def test_the_normaliser_of_a_grid_through_its_phase_transition():
    table = tabulate(dm.Graph.grid(6, 20), 5, 2.0)
    assert_close(table, lambda k, xi: on_a_grid(6, 20, k, xi), 5, 2.0)


def test_the_normaliser_of_a_map_in_parts():
    graph = archipelago_data().graph

    def exact(k, xi):
        counts = [every_labelling(graph, part, k)[2] for part in range(graph.components)]
        return sum(special.logsumexp(xi * np.arange(len(it)), b=it) for it in counts)

    assert_close(tabulate(graph, 3), exact, 3, 1.0)


def test_the_table_does_not_depend_on_the_number_of_threads():
    one, three = (tabulate(dm.Graph.grid(4, 4), 3, threads=it) for it in (1, 3))
    np.testing.assert_array_equal(one.theta, three.theta)


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    dm.fit(archipelago_data(), dm.Potts(max_levels=2), draws=500, progress=False)  # to compile
    monkeypatch.setattr(storage, "folders", lambda: (tmp_path,))
    monkeypatch.setattr(storage, "writable_folder", lambda: tmp_path)
    monkeypatch.setattr(normaliser, "_in_memory", {})
    return tmp_path


@pytest.mark.filterwarnings("ignore::dmtoolkit.ConvergenceWarning")
def test_a_table_is_made_once_and_made_again_if_its_file_is_damaged(own_cache, archipelago):
    def fit():
        stages = set()
        normaliser._in_memory.clear()
        options = {"draws": 50, "seed": 1, "progress": lambda it: stages.add(it.stage)}
        draws = dm.fit(archipelago, dm.Potts(max_levels=4), **options).draws["risk"]
        return draws, any(stage.startswith("tabulating") for stage in stages)

    (first, was_made), (second, was_made_again) = fit(), fit()
    (file,) = own_cache.glob("normaliser-*")
    file.write_bytes(file.read_bytes()[:200])
    third, was_mended = fit()
    assert (was_made, was_made_again, was_mended) == (True, False, True)
    np.testing.assert_array_equal(first, second)
    np.testing.assert_array_equal(first, third)


@pytest.mark.filterwarnings("ignore::dmtoolkit.ConvergenceWarning")
def test_a_rough_table_is_owned_up_to(own_cache, north_carolina, monkeypatch):
    monkeypatch.setattr(tabulating, "_FIRST_STEPS", 1)
    monkeypatch.setattr(tabulating, "_MOST_WORK", 1)
    with pytest.warns(dm.InputWarning, match="don't rely on the posterior of k"):
        dm.fit(north_carolina, dm.Potts(), draws=20, progress=False)


def test_the_covariance_on_a_line():
    """There the chance of the same level, beyond 1/k, falls by one factor with each step."""
    xi, k, steps = 0.9, np.arange(1, 5)[:, None], np.arange(12)
    sharing = np.mean(1 / k + (1 - 1 / k) * (np.expm1(xi) / (np.expm1(xi) + k)) ** steps, axis=0)
    prior = dm.Potts(xi, 2, max_levels=4)
    np.testing.assert_allclose(prior.variance(dm.Graph.line(12)), special.polygamma(1, 2))
    found = prior.correlation(dm.Graph.line(12), "0")
    assert abs(found - sharing).max() < 4.5 * 0.5 / np.sqrt(SIMULATIONS)
