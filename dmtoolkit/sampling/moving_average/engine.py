"""The engine for effects that are a moving average of white noise z.

The pseudo-data engine would factor a matrix for every kernel that it tried, and on a map of any
size that matrix is nearly full. This engine's steps factor nothing. It moves z, the coefficients, σ
and the kernel together, by Hamiltonian Monte Carlo, and needs only sums over discs of areas.

| File | Holds |
|---|---|
| `kernel.py` | The kernel's coordinates and prior, and the jump between its orders. |
| `density.py` | The posterior density and its gradient. |
| `target.py` | The model, and the arrays that hold a point of it. |
| `metric.py` | The scaling of the steps, which warm-up fits. |
| `starting.py` | Where the chains start, and which of them started badly. |
| `trajectory.py` | An iteration. |
| `hopping.py` | The hop to a distant kernel, which strong counts need now and then. |
| `destinations.py` | Where a hop may go. |
| `kriging.py` | The effects under the pseudo-data, which takes a banded factor. |
| `marginals.py` | What the criteria and the approximation need afterwards. |

This file is the Python side: it starts the chains, and tunes them in warm-up.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from dmtoolkit.free_memory import check_room
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.driver import Draws, Stretch
from dmtoolkit.sampling.metropolis import Tally, rates_of
from dmtoolkit.sampling.moving_average.destinations import Destinations
from dmtoolkit.sampling.moving_average.hopping import hop, iterations_between_hops
from dmtoolkit.sampling.moving_average.kernel import LEAST_LIFT, LIFT_REACH, MOST_LIFT
from dmtoolkit.sampling.moving_average.marginals import MovingAverageMarginals
from dmtoolkit.sampling.moving_average.metric import Metric, bytes_to_fit, fit_metric, no_metric
from dmtoolkit.sampling.moving_average.starting import Search, find_stranded, search_length
from dmtoolkit.sampling.moving_average.target import MovingAverageTarget
from dmtoolkit.sampling.moving_average.trajectory import Chain, Schedule, advance
from dmtoolkit.sampling.pseudo_data.recording import (
    SNAPSHOTS,
    Moments,
    new_draws,
    new_snapshots,
    traces_of,
)
from dmtoolkit.sampling.pseudo_data.refitting import refit_pseudo_data
from dmtoolkit.sampling.snapshots import Marginals, Snapshots

_WINDOWS = (20, 40, 80, 160, 300)  # iterations over all chains, after each of which all is refitted
_LEAST_WINDOW = 8  # for each chain, however many there are
_RESCUES_AFTER = 2, 3  # the windows, counted from 0
_FIRST_TO_REMEMBER = 2  # before that window, a chain is still on its way to a mode
_SNAPSHOTS_FOR_METRIC = 100  # over all chains
# The criteria factor a matrix for each snapshot, which on a very large map takes seconds.
_VERY_LARGE, _SNAPSHOTS_IF_VERY_LARGE = 3000, 48

_FIRST_STEP, _LONGEST_STEP, _WANTED_ACCEPTANCE = 0.1, 1.0, 0.8
_MOST_RATE, _LEARNING_IN_A_WINDOW = 0.6, 6  # long windows learn slowly, to end on a steady step
_FIRST_DURATION, _LEAST_DURATION, _MOST_DURATION = 3.0, 2.0, 20.0
_DURATION_PER_SD = 1.6  # of the parameters, in the direction in which they take longest to cross
_WASTED_PER_DRAW = 1.1  # paths that the lift may waste
# Wasted paths grow as the lift's size with one faint ring, and as its square with two.
_GROWTH_OF_WASTE = 1.5


class MovingAverageEngine:
    """Chains that share their tuning. `driver.Engine` says what each public member is for.

    Attributes:
        snapshots: some whole states of each chain, from the last stretch.
    """

    snapshots: Snapshots
    uses_blas = True

    def __init__(self, target: MovingAverageTarget) -> None:
        self.target = target
        self._duration = _FIRST_DURATION
        self._search_length = search_length(target)
        self._destinations = Destinations(target)
        self._between_hops = iterations_between_hops(target)

    def start(self, generators: Sequence[np.random.Generator]) -> None:
        check_room(
            bytes_to_fit(self.target, _SNAPSHOTS_FOR_METRIC),
            f"Tuning the sampler of a moving average on {self.target.size:,} areas",
            "Use a prior that ties each area only to its neighbours, which needs far less.",
        )
        self._generators = generators
        self._chains = [self._new_chain() for _ in generators]
        self._metric = no_metric(self.target)
        # These two only compile.
        self.target.revisit(self._chains[0].point, self._chains[0].theta, np.zeros(0))
        self._stretch(self._allocate(0, 0)).advance(0, 0, 0)

    @property
    def warm_up_iterations(self) -> int:
        return self._search_length + sum(self._windows())

    def warm_up(self) -> Iterator[Stretch]:
        """Find where to start. Then tune the metric, the step and the length of a path."""
        yield from self._find_starts()
        for number, iterations in enumerate(self._windows()):
            draws = self._allocate(iterations, 0)
            rate = min(_MOST_RATE, _LEARNING_IN_A_WINDOW / iterations)
            # Hops begin in the last window, so that the final tuning suits every mode they reach.
            is_last = number == len(_WINDOWS) - 1
            yield self._stretch(draws, rate, may_hop=is_last)
            moments = [chain.moments for chain in self._chains]
            refit_pseudo_data(self.target.counts, moments, iterations, self._present_marginals)
            self._refit(draws, step_can_adapt=not is_last)
            if self._between_hops and number >= _FIRST_TO_REMEMBER:
                self._destinations.remember(draws)
            log_step = float(np.mean([chain.path.log_step for chain in self._chains]))
            for chain in self._chains:
                chain.path.assign(log_step=log_step)
            if number in _RESCUES_AFTER and self._search_length and len(self._chains) > 1:
                self._rescue_stranded_chains()
        for chain in self._chains:
            chain.path.assign(tried=0.0, accepted=0.0)

    def allocate(self, draws: int) -> Draws:
        return self._allocate(draws, draws)

    def sample(self, out: Draws, thin: int) -> Stretch:
        return self._stretch(out, thin=thin)

    def retune(self, draws: Draws) -> None:
        self._refit(draws, step_can_adapt=False)
        if self._between_hops:
            self._destinations.remember(draws)

    def use_counts(self, counts: Counts) -> None:
        """Go on from where the chains are, with other counts, as the calibration does."""
        self.target = self.target.with_counts(counts)

    def acceptance(self) -> dict[str, float]:
        return rates_of({"everything at once": [chain.path for chain in self._chains]})

    def _refit(self, draws: Draws, step_can_adapt: bool) -> None:
        """Fit the metric to the last stretch. Make a path long enough to cross what it saw."""
        seen = self.snapshots.pooled()
        some = seen[np.arange(0, len(seen.eta), math.ceil(len(seen.eta) / _SNAPSHOTS_FOR_METRIC))]
        self._metric = fit_metric(
            self.target, some, self._metric, self._generators[0], may_resize=step_can_adapt
        )
        self._set_size_of_lift()
        self._set_reach_of_lift(some)
        widest = _widest_sd(self.target, draws, self._metric)
        self._duration = float(np.clip(_DURATION_PER_SD * widest, _LEAST_DURATION, _MOST_DURATION))

    def _find_starts(self) -> Iterator[Stretch]:
        searches = [Search(self.target, rng) for rng in self._generators]

        def search(k: int, first: int, stop: int) -> None:
            for number in range(first, stop):
                searches[k].try_another(number)

        yield Stretch(self._search_length, search)
        for finished, chain in zip(searches, self._chains, strict=True):
            finished.place(chain.point)
        self._metric = fit_metric(
            self.target, self._present_states(), self._metric, self._generators[0]
        )

    def _new_chain(self) -> Chain:
        target, point = self.target, self.target.new_point()
        theta = target.theta_of(point)
        return Chain(
            point=point,
            theta=theta,
            gradient=target.new_gradient(),
            z_momentum=np.zeros(target.size),
            momentum=np.zeros(target.parameters),
            path=Tally(
                _WANTED_ACCEPTANCE,
                least_log_step=-9.0,
                most_log_step=math.log(_LONGEST_STEP),
                log_step=math.log(_FIRST_STEP),
            ),
            survival=Tally(),
            moments=Moments(*np.zeros((3, target.size))),
            start=point.position.copy(),
            before_jump=theta.copy(),
            velocity=np.zeros(target.size),
            force=np.zeros(target.parameters),
            change=np.zeros(target.parameters),
        )

    def _set_size_of_lift(self) -> None:
        """Lift as much as can be afforded, since a path that ends lifted seldom gives a draw."""
        tallies, prior = [chain.survival for chain in self._chains], self.target.model.kernel_prior
        surviving = sum(float(tally.accepted) for tally in tallies)
        wasted = 1 + sum(float(tally.tried) for tally in tallies) - surviving  # 1, so never 0
        change = (_WASTED_PER_DRAW * surviving / wasted) ** (1 / _GROWTH_OF_WASTE)
        prior.assign(lift_size=float(np.clip(prior.lift_size * change, LEAST_LIFT, MOST_LIFT)))
        for tally in tallies:
            tally.assign(tried=0.0, accepted=0.0)

    def _set_reach_of_lift(self, snapshots: Snapshots) -> None:
        """A ring is faint if it is much lower than the last ring usually is."""
        point, prior, last_heights = self.target.new_point(), self.target.model.kernel_prior, []
        for theta, z in zip(snapshots.theta, snapshots.local, strict=True):
            self.target.revisit(point, theta, z)
            m = int(point.kernel.order)
            if m:
                last_heights.append(point.kernel.heights[m] / prior.unit[m])
        if last_heights:
            prior.assign(lift_reach=LIFT_REACH * float(np.median(last_heights)))

    def _rescue_stranded_chains(self) -> None:
        theta = [chain.theta for chain in self._chains]
        for stranded, best in find_stranded(self.target, theta, self.snapshots.theta):
            self._chains[stranded].point.position[:] = self._chains[best].point.position

    def _present_states(self) -> Snapshots:
        return Snapshots(
            theta=np.array([chain.theta for chain in self._chains]),
            local=np.array([chain.point.z for chain in self._chains]),
            eta=np.array([chain.point.eta for chain in self._chains]),
        )

    def _present_marginals(self) -> Marginals:
        return MovingAverageMarginals(self.target)(self._present_states(), newton=False)

    def _windows(self) -> list[int]:
        return [max(length // len(self._chains), _LEAST_WINDOW) for length in _WINDOWS]

    def _allocate(self, draws: int, draws_of_eta: int) -> Draws:
        """Room for draws. The snapshots get theirs too, and each later stretch writes over them."""
        target, chains = self.target, len(self._chains)
        most = _SNAPSHOTS_IF_VERY_LARGE if target.size > _VERY_LARGE else SNAPSHOTS
        sizes = target.coordinates, target.size, target.size
        self.snapshots = new_snapshots(chains, draws, sizes, most)
        return new_draws(target, chains, draws, draws_of_eta, target.coordinates)

    def _stretch(
        self, out: Draws, learning_rate: float = 0.0, thin: int = 1, may_hop: bool = True
    ) -> Stretch:
        model, traces = self.target.model, traces_of(out, self.snapshots)
        schedule = Schedule(self._metric, self._duration, learning_rate, thin)
        gap = self._between_hops if may_hop else 0

        def advance_chain(k: int, first: int, stop: int) -> None:
            chain, rng = self._chains[k], self._generators[k]
            for hop_at in [it for it in range(first, stop) if gap and it % gap == 0]:
                advance(model, schedule, chain, traces[k], rng, first, hop_at)
                hop(self.target, self._destinations, chain.point, rng)
                first = hop_at
            advance(model, schedule, chain, traces[k], rng, first, stop)

        return Stretch(out["level"].shape[1] * thin, advance_chain)


def _widest_sd(target: MovingAverageTarget, draws: Draws, metric: Metric) -> float:
    """The parameters' largest standard deviation in any direction, on the metric's scale."""
    theta = draws["theta"][..., : len(target.tables) + target.scores]
    parameters = np.concatenate([draws["coefficients"], theta], axis=-1).reshape(
        -1, target.parameters
    )
    orders = target.named_values(draws["values"])["m"].reshape(-1, 1)
    first_score = target.parameters - target.scores
    parameters[:, first_score:] *= np.arange(target.scores) <= orders  # an idle score is no width
    standard = np.linalg.solve(metric.inverse_root.T, parameters.T)
    return math.sqrt(np.linalg.eigvalsh(np.atleast_2d(np.cov(standard)))[-1])
