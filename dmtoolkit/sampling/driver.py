"""The driver, which runs the chains of any engine.

An engine knows how to move one chain for some iterations. All else is done here: threads, progress,
cancelling, and lengthening a run until it is long enough.
"""

import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, Executor, ThreadPoolExecutor, wait
from contextlib import nullcontext
from enum import Enum, auto
from typing import NamedTuple, Protocol

import numpy as np

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.cores import usable_cores
from dmtoolkit.numerics.lapack import serial_blas

MOST_THINNING = 32  # how many times its first length a run may grow to
_CHUNK_SECONDS = 0.1  # compiled code can't be interrupted, so it is called for this long at a time

Draws = dict[str, Floats]  # by name, with the chains and the draws on the first two axes


class Stretch(NamedTuple):
    """Some iterations that every chain is to make.

    `advance(chain, first, stop)` makes those from `first` up to `stop`, in the numbered chain. It
    is called on several threads at once. How a stretch is cut up must not change the draws.
    """

    iterations: int
    advance: Callable[[int, int, int], None]
    stage: str = ""  # for the progress bar, if it is neither warming up nor sampling


class Engine(Protocol):
    """A way of moving a chain's state. The driver calls these members in the order given here."""

    @property
    def uses_blas(self) -> bool:
        """Whether it works on dense matrices, whose library's own threads must then be stilled."""

    def start(self, generators: Sequence[np.random.Generator]) -> None:
        """Make a chain for each generator, and compile whatever they need."""

    @property
    def warm_up_iterations(self) -> int:
        """The total of the stretches that `warm_up` will give."""

    def warm_up(self) -> Iterator[Stretch]:
        """Stretches to learn from. Each has been run by the time that the next is asked for."""

    def allocate(self, draws: int) -> Draws:
        """Empty arrays, for this many draws of each chain."""

    def sample(self, out: Draws, thin: int) -> Stretch:
        """The stretch that fills these arrays, by keeping one iteration in every `thin`."""

    def retune(self, draws: Draws) -> None:
        """A chance to learn from a run that was too short, before it is doubled."""


class Progress(NamedTuple):
    """How far a fit has come. `total` grows if the run has to be extended."""

    stage: str  # "compiling", "warming up", "sampling", or that of work that comes before them
    done: int
    total: int


class Plan(NamedTuple):
    chains: int
    draws: int  # to keep from each chain; an even number, if the run may be doubled
    seed: int
    threads: int | None = None
    # It cancels the run by raising an exception.
    report: Callable[[Progress], None] = lambda _: None


class Verdict(Enum):
    ENOUGH = auto()
    NEARLY = auto()  # worth one doubling beyond the usual limit
    TOO_FEW = auto()


# Is given the draws, the number of the first that it has not seen, and the chains' idle threads.
Judge = Callable[[Draws, int, Executor], Verdict]


class Sample(NamedTuple):
    draws: Draws
    thin: int


def run_chains(engine: Engine, plan: Plan, judge: Judge = lambda *_: Verdict.ENOUGH) -> Sample:
    """Warm up and sample, and then double the run until the judge is content.

    Each chain has its own generator, so the draws don't depend on the number of threads.
    """
    with serial_blas() if engine.uses_blas else nullcontext(), _Runner(plan) as runner:
        # Compiling happens here, on the caller's thread, so that Ctrl-C can interrupt it.
        engine.start(generators_for(plan))
        for stretch in engine.warm_up():
            runner.planned = engine.warm_up_iterations + plan.draws  # which a fresh start adds to
            runner.run(stretch, "warming up")
        runner.planned = engine.warm_up_iterations + plan.draws
        draws, thin, first_new = engine.allocate(plan.draws), 1, 0
        runner.run(engine.sample(draws, thin), "sampling")
        while _may_go_on(judge(draws, first_new, runner.pool), thin):
            engine.retune(draws)
            thin *= 2
            first_new = plan.draws // 2
            stretch = engine.sample(_free_second_half(draws), thin)
            runner.planned += stretch.iterations
            runner.run(stretch, "sampling")
    return Sample(draws, thin)


def generators_for(plan: Plan) -> list[np.random.Generator]:
    seeds = np.random.SeedSequence(plan.seed).spawn(plan.chains)
    return [np.random.Generator(np.random.SFC64(seed)) for seed in seeds]


def run_stretches(stretches: Iterable[Stretch], plan: Plan) -> None:
    """Do work that is no part of an ordinary run, with a run's threads, progress and cancelling."""
    for stretch in stretches:
        with _Runner(plan) as runner:
            runner.planned = stretch.iterations
            runner.run(stretch, stretch.stage)


def _may_go_on(verdict: Verdict, thin: int) -> bool:
    longest = 2 * MOST_THINNING if verdict is Verdict.NEARLY else MOST_THINNING
    return verdict is not Verdict.ENOUGH and thin < longest


def _free_second_half(draws: Draws) -> Draws:
    """Keep every other draw, in the first half of its array, so that doubling takes no memory."""
    freed = {}
    for name, array in draws.items():
        half = array.shape[1] // 2
        for chain in array:
            chain[:half] = chain[1::2].copy()
        freed[name] = array[:, half:]
    return freed


class _Runner:
    """The threads of one run. Leaving its `with` block stops them within one chunk."""

    def __init__(self, plan: Plan) -> None:
        threads = min(plan.threads or usable_cores(), plan.chains)
        self.pool = ThreadPoolExecutor(threads, "dmtoolkit-chain")
        self.planned = 0  # iterations of each chain
        self._plan = plan
        self._done = [0] * plan.chains
        self._chunk = [1] * plan.chains
        self._stop = threading.Event()

    def __enter__(self) -> "_Runner":
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self.pool.shutdown()

    def run(self, stretch: Stretch, stage: str) -> None:
        chains = self._plan.chains
        pending = {self.pool.submit(self._run_chain, stretch, chain) for chain in range(chains)}
        while pending:
            finished, pending = wait(pending, _CHUNK_SECONDS, FIRST_EXCEPTION)
            for future in finished:
                future.result()  # which raises any exception that the chain met
            self._plan.report(Progress(stage, sum(self._done), self.planned * chains))

    def _run_chain(self, stretch: Stretch, chain: int) -> None:
        first = 0
        while first < stretch.iterations and not self._stop.is_set():
            stop = min(first + self._chunk[chain], stretch.iterations)
            began = time.perf_counter()
            stretch.advance(chain, first, stop)
            per_second = (stop - first) / max(time.perf_counter() - began, 1e-6)
            self._chunk[chain] = max(int(per_second * _CHUNK_SECONDS), 1)
            self._done[chain] += stop - first
            first = stop
