"""The engine for samplers that bring all their own moves.

The other engines need effects that are normal, given the prior's parameters. This one needs
nothing: it repeats a *sweep*, which is one round of a sampler's moves, and writes down where the
chain has come to. The priors that are not normal use it, and so do the textbook samplers.

| File | Holds |
|---|---|
| `target.py` | What such a sampler must supply. |
| `moves.py` | Counting acceptances, tuning steps, and a random walk for a parameter. |
| `slicing.py` | Slice sampling for a standard deviation. |
| `paths.py` | Hamiltonian paths, for a density whose gradient is known. |
| `coefficients.py` | A random walk for the intercept and the coefficients. |
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import Generator

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import kernel, pointer_to
from dmtoolkit.numerics.records import Record, Sealed
from dmtoolkit.numerics.vectors import copy
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.driver import Draws, Stretch
from dmtoolkit.sampling.metropolis import rates_of
from dmtoolkit.sampling.pseudo_data.recording import level_of
from dmtoolkit.sampling.structure import Hook
from dmtoolkit.sampling.sweeps.target import Chain, Draw, SweepTarget

# Each window learns more slowly than the last, so that warm-up ends on steady steps.
_FIRST_LEARNING_RATE, _SLOWING = 0.3, 0.4


class _Trace(Record):
    """One chain's draws, with a row for each."""

    coefficients: Floats
    level: Floats  # the intercept plus the mean effect
    spatial_share: Floats
    values: Floats
    eta: Floats


class _Job(Record):
    """All that one chain needs for one stretch."""

    state: Sealed
    draw: Draw
    counts: Counts
    design: Floats
    sweeps_per_iteration: int
    thin: int
    trace: _Trace


class SweepEngine:
    """Chains that repeat a sweep. `driver.Engine` says what most of the members are for."""

    snapshots = None  # the criteria find what they need by further runs

    def __init__(self, target: SweepTarget) -> None:
        self.target, self.uses_blas = target, target.uses_blas
        self.chains: list[Chain] = []

    def start(self, generators: Sequence[np.random.Generator]) -> None:
        self._generators = generators
        self.chains = [self.target.new_chain(rng) for rng in generators]
        self._sweep = pointer_to(
            self.target.sweep, self.chains[0].state, self.target.counts, generators[0]
        )
        self.sample(self.allocate(0), 1).advance(0, 0, 0)  # which only compiles

    @property
    def warm_up_iterations(self) -> int:
        return sum(self.target.windows)

    def warm_up(self) -> Iterator[Stretch]:
        for number, iterations in enumerate(self.target.windows):
            self._restart_moves(_FIRST_LEARNING_RATE * _SLOWING**number)
            draws = self.allocate(iterations)
            yield self.sample(draws, 1)
            if number + 1 < len(self.target.windows):  # the steps must have time to follow
                self.target.tune(self.chains, draws)
        self._restart_moves(0.0)

    def allocate(self, draws: int) -> Draws:
        shape, draw = (len(self.chains), draws), self.chains[0].draw
        return {
            "coefficients": np.empty((*shape, len(draw.coefficients))),
            "level": np.empty(shape),
            "spatial_share": np.empty(shape),
            "values": np.empty((*shape, len(draw.values))),
            "eta": np.empty((*shape, len(draw.eta))),
        }

    def sample(self, out: Draws, thin: int) -> Stretch:
        target, jobs = self.target, []
        for k, chain in enumerate(self.chains):
            trace = _Trace(**{name: array[k] for name, array in out.items()})
            model = target.counts, target.regression.design, target.sweeps_per_iteration
            jobs.append(_Job(Sealed(chain.state), chain.draw, *model, thin, trace))

        def advance(k: int, first: int, stop: int) -> None:
            _advance(self._sweep, jobs[k], self._generators[k], first, stop)

        return Stretch(out["level"].shape[1] * thin, advance)

    def retune(self, draws: Draws) -> None:
        """Nothing is learnt after warm-up."""

    def use_counts(self, counts: Counts) -> None:
        """Have later stretches go on from where the chains are, with other counts."""
        self.target = self.target.with_counts(counts)

    def acceptance(self) -> dict[str, float]:
        names = self.chains[0].moves
        return rates_of({name: [chain.moves[name] for chain in self.chains] for name in names})

    def _restart_moves(self, learning_rate: float) -> None:
        for chain in self.chains:
            for move in chain.moves.values():
                move.assign(learning_rate=learning_rate, tried=0.0, accepted=0.0)


@kernel
def _advance(sweep: Hook, job: _Job, rng: Generator, first: int, stop: int) -> None:
    draw, trace = job.draw, job.trace
    for iteration in range(first, stop):
        for _ in range(job.sweeps_per_iteration):
            sweep(job.state, job.counts, rng)
        if (iteration + 1) % job.thin == 0:
            row = iteration // job.thin
            copy(draw.coefficients, trace.coefficients[row])
            copy(draw.values, trace.values[row])
            copy(draw.eta, trace.eta[row])
            trace.level[row] = level_of(job.design, draw.eta, draw.coefficients)
            trace.spatial_share[row] = draw.spatial_share
