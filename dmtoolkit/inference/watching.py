"""One chain that is run a few steps at a time, for those who want to watch a sampler at work."""

import time
from collections.abc import Callable

import numpy as np

from dmtoolkit.areas import AreaData
from dmtoolkit.arrays import Floats
from dmtoolkit.inference import preparation
from dmtoolkit.priors import Prior
from dmtoolkit.results.diagnostics import effective_size
from dmtoolkit.results.links import to_risk
from dmtoolkit.results.pointwise import counts_of
from dmtoolkit.results.posterior import Sampler
from dmtoolkit.sampling.driver import Plan, Progress, generators_for, run_stretches
from dmtoolkit.sampling.engines import engine_for
from dmtoolkit.sampling.sweeps.engine import SweepEngine
from dmtoolkit.sampling.sweeps.target import SweepTarget

RISK = "risk"  # among the traces: that of the area which expects the most cases
_CHAINS_THAT_TUNE = 4  # the default engines pool what their chains learn, and one learns too little
_TOO_NARROW = 0.4  # a share of the posterior's variance, which a sound chain seldom falls below
_USUAL_STEP = (
    "moves all the effects at once, and then the prior's parameters with the effects following"
)


class WatchedChain:
    """It warms up when it is made. Its steps are the shortest that its sampler can make.

    Attributes:
        step_in_words: what one step does, to follow "A step ".
        present: the latest value of the risks, of the parameters and of all that is reported.
        traces: for each single number among those that can change, its value after every step.
        seconds: the processor time that those steps took.
        last_tried, last_accepted: the number of each kind of move in the latest call of `advance`.
    """

    present: dict[str, Floats]
    traces: dict[str, Floats]
    seconds: float

    def __init__(
        self,
        data: AreaData,
        prior: Prior,
        sampler: Sampler,
        seed: int,
        report: Callable[[Progress], None] = lambda _: None,
    ) -> None:
        """`report` is called often during warm-up, which it can cancel by raising an exception."""
        preparation.check_types(data, prior)
        regression, _ = preparation.regression_of(data, None)
        target = preparation.target_of(data, prior, counts_of(data), regression, sampler=sampler)
        chains = 1 if isinstance(target, SweepTarget) else _CHAINS_THAT_TUNE
        plan, self._engine = Plan(chains, 0, seed, report=report), engine_for(target)
        self._data, self.area = data, int(np.nanargmax(np.nan_to_num(data.exposure)))
        run_stretches(target.preparation(1), plan)
        self._engine.start(generators_for(plan))
        run_stretches(self._engine.warm_up(), plan)
        self.step_in_words, self._moves = _USUAL_STEP, {}
        if isinstance(target, SweepTarget) and isinstance(self._engine, SweepEngine):
            target.slow_down(self._engine.chains)
            self.step_in_words = target.step_in_words
            self._moves = dict(self._engine.chains[0].moves)
        self._tuned_sizes = {name: move.sizes.copy() for name, move in self._moves.items()}
        estimated = [target.scalars[position].name for position in target.tables]
        single = [name for name, shape in target.reported.items() if not shape]
        whole = [name for name in single if prior.own_quantities()[name].is_whole]
        self._traced = list(dict.fromkeys([*whole, *estimated, *single, RISK]))
        self.start_counting()

    def start_counting(self) -> None:
        """Forget the steps so far. The chain goes on from where it is."""
        self.traces, self.seconds = {name: np.zeros(0) for name in self._traced}, 0.0
        for move in self._moves.values():
            move.assign(tried=0.0, accepted=0.0)

    def resize_proposals(self, factor: float) -> None:
        """Make them this many times the size that warm-up chose."""
        for name, move in self._moves.items():
            move.sizes[:] = factor * self._tuned_sizes[name]

    def advance(self, steps: int) -> None:
        draws, before = self._engine.allocate(steps), self._counts_of_moves()
        stretch = self._engine.sample(draws, 1)
        began = time.thread_time()
        stretch.advance(0, 0, steps)
        self.seconds += time.thread_time() - began

        named = self._engine.target.named_values(draws["values"][0])
        named[RISK] = to_risk(self._data, draws["eta"][0])
        self.present = {name: values[-1].copy() for name, values in named.items()}
        named[RISK] = named[RISK][:, self.area]
        self.traces = {name: np.r_[old, named[name]] for name, old in self.traces.items()}
        tried, accepted = (self._counts_of_moves() - before).astype(int).tolist()
        self.last_tried = dict(zip(self._moves, tried, strict=True))
        self.last_accepted = dict(zip(self._moves, accepted, strict=True))

    @property
    def steps(self) -> int:
        return len(self.traces[RISK])

    def acceptance(self) -> dict[str, float]:
        return self._engine.acceptance()

    def _counts_of_moves(self) -> Floats:
        moves = self._moves.values()
        return np.array([[float(it.tried) for it in moves], [float(it.accepted) for it in moves]])


def effective_size_of(trace: Floats, variance: float) -> float:
    """A trace's effective sample size, given the variance of the wider of the two traces.

    A chain can jitter briskly in one corner of the posterior, and its own autocorrelation won't
    show it. But the share of the variance that it has missed stays in the error of its mean.
    """
    if not np.ptp(trace):
        return 1.0
    ess, share_seen = float(effective_size(trace[None, :, None])[0]), trace.var() / variance
    return min(ess, 1 / (1 - share_seen)) if share_seen < _TOO_NARROW else ess
