"""The driver with an engine of a few lines, which shares nothing with the package's own."""

import threading

import numpy as np
import pytest

from dmtoolkit.sampling import driver
from dmtoolkit.sampling.driver import MOST_THINNING, Plan, Stretch, Verdict, run_chains


class Counting:
    """Each chain counts its iterations, and draws a random number in each."""

    uses_blas, warm_up_iterations = False, 30

    def start(self, generators):
        self.generators, self.clocks, self.retuned = generators, [0] * len(generators), 0

    def warm_up(self):
        for iterations in (10, 20):
            yield self.sample(self.allocate(iterations), 1)

    def allocate(self, draws):
        return {name: np.empty((len(self.clocks), draws)) for name in ("clock", "noise")}

    def sample(self, out, thin):
        def advance(chain, first, stop):
            for iteration in range(first, stop):
                self.clocks[chain] += 1
                out["clock"][chain, iteration // thin] = self.clocks[chain]
                out["noise"][chain, iteration // thin] = self.generators[chain].random()

        return Stretch(out["clock"].shape[1] * thin, advance)

    def retune(self, draws):
        self.retuned += 1


def test_a_doubled_run_is_evenly_thinned_and_its_progress_adds_up():
    engine, reports, seen = Counting(), [], []

    def judge(draws, first_new, threads):
        seen.append(first_new)
        return Verdict.ENOUGH if len(seen) == 3 else Verdict.TOO_FEW

    sample = run_chains(engine, Plan(3, 8, seed=1, report=reports.append), judge)
    assert (sample.thin, engine.retuned, seen) == (4, 2, [0, 4, 4])
    assert sample.draws["clock"].tolist() == [list(range(34, 63, 4))] * 3
    assert reports[0].stage == "warming up"
    assert reports[-1] == ("sampling", 3 * 62, 3 * 62)


@pytest.mark.parametrize(("verdict", "times"), [(Verdict.TOO_FEW, 1), (Verdict.NEARLY, 2)])
def test_a_run_has_a_longest_length(verdict, times):
    assert run_chains(Counting(), Plan(1, 4, 1), lambda *_: verdict).thin == times * MOST_THINNING


def test_the_draws_depend_on_neither_threads_nor_chunks(monkeypatch):
    first = run_chains(Counting(), Plan(3, 50, seed=1, threads=1)).draws["noise"]
    monkeypatch.setattr(driver, "_CHUNK_SECONDS", 1e-6)
    again = run_chains(Counting(), Plan(3, 50, seed=1, threads=3)).draws["noise"]
    np.testing.assert_array_equal(first, again)
    assert len(np.unique(first)) == first.size


def test_a_report_can_cancel_any_engine():
    class Endless(Counting):
        def warm_up(self):
            yield Stretch(10**15, lambda chain, first, stop: sum(range(stop - first)))

    def cancel(progress):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_chains(Endless(), Plan(2, 4, 1, report=cancel))
    assert not [thread for thread in threading.enumerate() if "dmtoolkit-chain" in thread.name]
