"""The driver: warms chains up together, then runs them on threads in short chunks."""

import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager, nullcontext
from typing import Any, NamedTuple

import numpy as np

from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.numerics.compiled import pointer_to
from dmtoolkit.numerics.lapack import serial_blas
from dmtoolkit.sampling.moves import MOVES
from dmtoolkit.sampling.pseudo_data.propagation import has_walls, matched_pseudo_data
from dmtoolkit.sampling.pseudo_data.proposals import by_order, first_proposal, fit_proposal
from dmtoolkit.sampling.pseudo_data.target import Target
from dmtoolkit.sampling.transition import FRESH, LEAP, RESTART, Schedule, Trace, advance

_CHUNK_SECONDS = 0.1
_SETTLING_ROUNDS = 5
_SNAPSHOTS = 400  # over all chains
_GOOD_FRESH_ACCEPTANCE = 0.3
_JUMP_SHARE = 0.25
_WALK_SHARE = 0.06  # independent proposals alone can leave a chain stuck in a tail


class Progress(NamedTuple):
    """How far a fit has come. `total` grows if the run has to be extended."""

    stage: str  # "compiling", "warming up" or "sampling"
    done: int
    total: int


class Draws(NamedTuple):
    """As in `Trace`, with a first axis for the chains."""

    numbers: Floats
    eta: Floats
    snapshots: Floats


class _Chain:
    def __init__(self, target: Target, seed: np.random.SeedSequence) -> None:
        self.rng = np.random.Generator(np.random.SFC64(seed))
        theta = target.start + target.width * self.rng.uniform(-1, 1, len(target.start))
        self.point, self.trial = target.new_point(theta), target.new_point(theta)
        self.work = target.new_work(self.point)
        self.log_step = np.zeros(RESTART + 1)
        self.tally = np.zeros((RESTART + 1, 2))
        self.moments = np.zeros((3, target.structure.n))
        self.done = 0
        self.chunk = 1


class Sampler:
    """Chains that share their tuning. Each has its own generator, so threads change nothing."""

    def __init__(
        self, target: Target, chains: int, seed: int, report: Callable[[Progress], None]
    ) -> None:
        self.target, self._report = target, report
        self._chains = [
            _Chain(target, child) for child in np.random.SeedSequence(seed).spawn(chains)
        ]
        self._proposal = first_proposal(target.start, target.width)
        self._pool: ThreadPoolExecutor | None = None
        self._stop = threading.Event()
        self._stage, self._planned = "warming up", 0
        self._hooks: tuple[Any, ...] = ()
        self._fresh_share = 0.9 if len(target.start) < 5 else 0.2  # of the moves that aren't walks
        self._walk_share = _WALK_SHARE
        self.warm_up_iterations = 0

    @contextmanager
    def running(self, threads: int | None) -> Iterator[None]:
        """Compile, and hold the threads. Leaving stops them within one chunk."""
        target, chain = self.target, self._chains[0]
        example = target.inputs, target.model, target.counts, chain.trial, chain.rng
        self._hooks = (
            target.set_terms(chain.point),
            pointer_to(MOVES[target.structure.move].function, *example),
        )
        if not advance.signatures:  # type: ignore[attr-defined]
            # On this thread, so that Ctrl-C interrupts it.
            self._advance(chain, self._schedule(), self.allocate(0), 0, 0, 0)
        threads = min(threads or usable_cores(), len(self._chains))
        blas = serial_blas() if target.pattern.dense else nullcontext()
        with blas, ThreadPoolExecutor(threads, "dmtoolkit-chain") as self._pool:
            try:
                yield
            finally:
                self._stop.set()

    def warm_up(self, draws: int) -> None:
        """Tune the pseudo-data, the proposal and the step sizes, which then stay as they are."""
        d, chains = len(self.target.start), len(self._chains)
        settling = 6 + 3 * min(d, 8)
        pooled = [120, 240, 600]
        wanted = 200 * d * (d > 2) * (3 if len(self.target.structure.local) else 1)
        while sum(pooled) < wanted:
            pooled.append(pooled[-1] * 3 // 2)
        windows = [max(length // chains, 30) for length in pooled]
        self.warm_up_iterations = _SETTLING_ROUNDS * settling + sum(windows)
        self._planned = self.warm_up_iterations + draws

        # First find the hyperparameters and the mode on the cheap Gaussian stand-in.
        for _ in range(_SETTLING_ROUNDS):
            theta = self._adapt(settling, self._schedule(True, False, 0.6, 1.0))
        if not all(np.isfinite(chain.point.gaussian.log_density[0]) for chain in self._chains):
            raise InputError(
                "The model can't be evaluated on these data. Check for extreme counts, covariates "
                "or fixed parameters, and for hyperpriors far from any plausible value."
            )
        for chain in self._chains:
            chain.point.field.z[:] = 0.7 * chain.rng.standard_normal(len(chain.point.field.z))
        width, estimated = self.target.width.copy(), len(self.target.tables)
        spread = theta.std(axis=(0, 1))
        width[:estimated] = np.maximum(spread, 0.02 * width)[:estimated]
        self._proposal = first_proposal(theta.mean(axis=(0, 1)), width)
        self._reset_steps()
        for number, length in enumerate(windows):
            walk_share = 0.6 if number == 0 else 0.3
            theta = self._adapt(
                length, self._schedule(True, True, min(0.3, 10 / length), walk_share)
            )
            self._refit_proposal(theta[:, length // 5 :])
            self._share_steps()
        self._choose_moves()
        self._stage = "sampling"

    def allocate(self, draws: int, with_eta: bool = True) -> Draws:
        chains, n, terms = len(self._chains), self.target.structure.n, self._chains[0].point.terms
        columns = len(terms.theta) + len(self.target.model.design) + 2 + len(terms.values)
        snapshots = min(-(-_SNAPSHOTS // chains), draws // 2 + draws % 2) * with_eta
        return Draws(
            np.empty((chains, draws, columns)),
            np.empty((chains, draws * with_eta, n)),
            np.empty((chains, snapshots, len(terms.theta) + len(terms.local) + n)),
        )

    def sample(self, out: Draws) -> None:
        for chain in self._chains:
            chain.tally[:] = 0
        self._run(self._schedule(restart=True), out, out.numbers.shape[1])

    def extend(self, out: Draws, thin: int) -> None:
        """Double a run: thin the draws in place, and fill the half so freed at the new spacing."""
        half = out.numbers.shape[1] // 2
        self._refit_proposal(out.numbers[..., : len(self.target.start)])
        self._choose_moves()
        for chain in (*out.numbers, *out.eta):
            chain[:half] = chain[1::2].copy()
        self._planned += half * thin
        rest = Draws(out.numbers[:, half:], out.eta[:, half:], out.snapshots)
        self._run(self._schedule(thin=thin), rest, half * thin)

    def map(self, function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
        """Lend the chains' threads to other work."""
        assert self._pool is not None
        return self._pool.map(function, items)

    def acceptance(self) -> Floats:
        """The mean chance of acceptance of each kind of move; NaN for those not tried."""
        tried, accepted = sum(chain.tally for chain in self._chains).T  # type: ignore[union-attr]
        return accepted / np.where(tried > 0, tried, np.nan)

    def _schedule(
        self,
        restart: bool = False,
        exact: bool = True,
        adaptation: float = 0.0,
        walk_share: float | None = None,
        thin: int = 1,
    ) -> Schedule:
        move = self.target.structure.move
        sweeps = MOVES[move].is_sweep
        rounds = 2 if sweeps else 1  # a sweep costs more than the other moves together
        own = _JUMP_SHARE * (move is not None and not sweeps), rounds, sweeps
        walk_share = walk_share or self._walk_share
        fresh_share = (1 - walk_share) * self._fresh_share
        return Schedule(restart, exact, adaptation, walk_share, fresh_share, *own, thin)

    def _adapt(self, iterations: int, schedule: Schedule) -> Floats:
        """Run a window, refit the pseudo-data to it, and return its θ."""
        for chain in self._chains:
            chain.moments[:] = chain.tally[:] = 0
        out = self.allocate(iterations, with_eta=False)
        self._run(schedule, out, iterations)
        curvature, slope, eta = np.mean([c.moments for c in self._chains], axis=0) / iterations
        counts, weight, linear = self.target.counts, curvature, slope + curvature * eta
        if (walled := has_walls(counts)).any():
            matched = matched_pseudo_data(self.target, [c.point.terms for c in self._chains])
            weight, linear = np.where(walled, matched, [weight, linear])
        usable = np.isfinite(weight * linear)
        counts.weight[usable], counts.linear[usable] = weight[usable], linear[usable]
        return out.numbers[..., : len(self.target.start)]

    def _refit_proposal(self, theta: Floats) -> None:
        self._proposal = fit_proposal(theta, self._proposal)
        if self.target.structure.move == "split or merge":
            self._proposal = by_order(self._proposal, theta, len(self.target.tables))

    def _choose_moves(self) -> None:
        self._fresh_share, self._walk_share = 1.0, _WALK_SHARE
        if not self.acceptance()[FRESH] > _GOOD_FRESH_ACCEPTANCE:
            self._fresh_share = float(
                np.clip(2.5 * np.nan_to_num(self.acceptance()[FRESH]), 0.25, 1)
            )
            self._walk_share = float(np.clip(1.6 / max(len(self.target.start), 1), 0.2, 0.5))

    def _reset_steps(self) -> None:
        for chain in self._chains:
            chain.log_step[:] = 0
            chain.log_step[LEAP] = 0 if len(self.target.start) < 5 else -0.7

    def _share_steps(self) -> None:
        mean = np.mean([chain.log_step for chain in self._chains], axis=0)
        for chain in self._chains:
            chain.log_step[:] = mean

    def _run(self, schedule: Schedule, out: Draws, iterations: int) -> None:
        assert self._pool is not None
        pending = {
            self._pool.submit(self._run_chain, index, schedule, out, iterations)
            for index in range(len(self._chains))
        }
        while pending:
            finished, pending = wait(pending, _CHUNK_SECONDS, FIRST_EXCEPTION)
            for future in finished:
                future.result()
            done = sum(chain.done for chain in self._chains)
            self._report(Progress(self._stage, done, self._planned * len(self._chains)))

    def _run_chain(self, index: int, schedule: Schedule, out: Draws, iterations: int) -> None:
        chain, first = self._chains[index], 0
        while first < iterations and not self._stop.is_set():
            stop, began = min(first + chain.chunk, iterations), time.perf_counter()
            self._advance(chain, schedule, out, index, first, stop)
            pace = (stop - first) / max(time.perf_counter() - began, 1e-6)
            chain.chunk = max(int(pace * _CHUNK_SECONDS), 1)
            chain.done += stop - first
            first = stop

    def _advance(
        self, chain: _Chain, schedule: Schedule, out: Draws, index: int, first: int, stop: int
    ) -> None:
        trace = Trace(chain.log_step, chain.tally, chain.moments, *(part[index] for part in out))
        shared: tuple[Any, ...] = (*self._hooks, *self.target.shared, self._proposal, schedule)
        own: tuple[Any, ...] = chain.point, chain.trial, chain.work, trace, chain.rng, first, stop
        advance(*shared, *own)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
