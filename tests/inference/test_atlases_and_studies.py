import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import dmtoolkit as dm
from dmtoolkit.inference.running import Task

PRIORS = {"iid": dm.IID(dm.pc(1, 0.1)), "icar": dm.ICAR(dm.on_variance(stats.expon()))}
SCENARIOS = {"smooth": dm.ICAR(0.4), "cluster": {"clusters": {"a6": 3}}}


def small_study(data, **options):
    settings = {"scenarios": SCENARIOS, "priors": PRIORS, "replicates": 2, "progress": False}
    return dm.study(data, **settings | options)


@contextmanager
def dask_executor():
    from distributed import Client

    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with Client(n_workers=1, threads_per_worker=2, **options) as client:
        yield client.get_executor()


EXECUTORS = {
    "threads": lambda: ThreadPoolExecutor(3),
    "processes": lambda: ProcessPoolExecutor(1, multiprocessing.get_context("spawn")),
    "dask": dask_executor,
}


@pytest.mark.parametrize("kind", EXECUTORS)
def test_results_depend_on_neither_executor_nor_order(archipelago, kind):
    backwards = dict(reversed(PRIORS.items()))
    here = small_study(archipelago), dm.fit_many({"y": archipelago}, PRIORS, progress=False)
    with EXECUTORS[kind]() as executor:
        table = small_study(archipelago, priors=backwards, executor=executor)
        atlas = dm.fit_many({"y": archipelago}, backwards, executor=executor, progress=False)
    keys = ["scenario", "replicate", "prior"]
    pd.testing.assert_frame_equal(*(it.set_index(keys).sort_index() for it in (table, here[0])))
    pd.testing.assert_frame_equal(atlas.table().sort_index(), here[1].table().sort_index())


def test_a_study_measures_error_against_the_truth(archipelago):
    data = dm.simulate(archipelago, risk=2, seed=1)
    pooled = {"pooled": dm.IID(1e-4)}
    (row,) = small_study(
        data, scenarios={"one": lambda seed: data}, priors=pooled, replicates=1
    ).itertuples()
    overall, error = data.observed.sum() / data.expected.sum(), row.width / 4 / np.sqrt(400)
    assert row.bias == pytest.approx(overall - 2, abs=4 * error)
    assert row.rmse == pytest.approx(abs(row.bias), abs=1e-3)
    assert row.coverage == (abs(row.bias) < row.width / 2)
    assert len(dm.plots.study(small_study(archipelago), "coverage").x_range.factors) == 4


def test_a_killed_study_resumes_and_a_changed_one_does_not(archipelago, tmp_path, monkeypatch):
    whole, fitted, fit = small_study(archipelago), [], Task.fit

    def counted(task):
        fitted.append(task.key)
        if len(fitted) == 4:
            raise KeyboardInterrupt
        return fit(task)

    monkeypatch.setattr(Task, "fit", counted)
    with pytest.raises(KeyboardInterrupt):
        small_study(archipelago, folder=tmp_path)
    next(tmp_path.iterdir()).write_text("{")
    pd.testing.assert_frame_equal(small_study(archipelago, folder=tmp_path), whole)
    assert len(fitted) == 4 + 6
    small_study(archipelago, folder=tmp_path, priors=PRIORS | {"iid": dm.IID()})
    assert len(fitted) == 4 + 6 + 4


def test_one_failure_loses_no_other_fit(archipelago, tmp_path):
    outcomes = {"none": archipelago.with_counts([0] * 16), "some": archipelago}
    for _ in ("fitted", "read from disk"):
        with pytest.warns(dm.InputWarning, match="2 of the fits failed"):
            atlas = dm.fit_many(outcomes, PRIORS, folder=tmp_path, progress=False)
        assert list(atlas.by_prior("some")) == ["iid", "icar"]
        assert "All counts are zero" in atlas.failures["none", "iid"]
        assert len(list(tmp_path.iterdir())) == 2
    with pytest.warns(dm.InputWarning):
        table = small_study(archipelago, priors={"iid": dm.IID(), "bad": dm.Similarity("absent")})
    assert (
        list(table.failure.str.contains("absent")) == list(table.rmse.isna()) == [False, True] * 4
    )


def test_folders_of_the_first_release_are_resumed_and_new_ranges_are_not():
    zone = pd.Categorical([3, 1, 3, 1, 3, 1, 2, 2], [3, 1, 2])
    table = pd.DataFrame({"id": list("abcdefgh"), "y": [3, 9, 14, 2, 7, 5, 0, 0], "n": 100})
    data = dm.AreaData(table.assign(zone=zone), id="id", observed="y", trials="n")
    task = Task((), data, dm.IID(dm.pc(1, 0.01)), {"seed": 1})
    released = "ea3a42325d604dfa1687d167"  # the name that version 0.1.0 gave this result
    assert task.file_name() == released
    data.at_least = np.eye(8)[0]
    assert task.file_name() != released


@pytest.mark.parametrize(
    ("name", "released", "simulated"),  # the names that version 0.1.0 gave these results
    [
        ("north_carolina", "2c7823289d7cab8517c2c21a", "7b7121c5ca97e0005d2859ef"),
        ("north_carolina_1979", "f63bb2b45cb02da8555c73a3", "bde42b483bed2539494b7eef"),
        ("st_louis", "6b6949aa653c23e590a3e1e9", "caf6b2a89e6fa9253541aef2"),
        ("tokyo", "5e5f8048aa52879f4803eee8", "e8c8d0519c2db3c5d99d0230"),
    ],
)
def test_folders_from_before_the_factor_had_a_second_name_are_resumed(name, released, simulated):
    data = dm.datasets.load(name)
    task = Task((), data, dm.IID(dm.pc(1, 0.01)), {"seed": 1})
    assert task.file_name() == released
    assert task._replace(data=dm.simulate(data, seed=1)).file_name() == simulated
    data.table[dm.datasets.describe(name).factor_name] *= 2
    assert task.file_name() != released
