"""Which engine serves which kind of target."""

from typing import Protocol

from dmtoolkit.sampling import driver
from dmtoolkit.sampling.moving_average.engine import MovingAverageEngine
from dmtoolkit.sampling.moving_average.marginals import MovingAverageMarginals
from dmtoolkit.sampling.moving_average.target import MovingAverageTarget
from dmtoolkit.sampling.pseudo_data.engine import PseudoDataEngine
from dmtoolkit.sampling.pseudo_data.marginals import TermsMarginals
from dmtoolkit.sampling.pseudo_data.target import TermsTarget
from dmtoolkit.sampling.snapshots import MarginalFinder, Snapshots
from dmtoolkit.sampling.sweeps.engine import SweepEngine
from dmtoolkit.sampling.sweeps.target import SweepTarget
from dmtoolkit.sampling.target import Target


class Engine(driver.Engine, Protocol):
    """One that also has something to tell once it has run."""

    @property
    def target(self) -> Target: ...

    @property
    def snapshots(self) -> Snapshots | None:
        """Some whole states of each chain, for the criteria, if those are of use to them."""

    def acceptance(self) -> dict[str, float]:
        """For each kind of move, the share that was accepted after warm-up."""


def engine_for(target: Target) -> Engine:
    if isinstance(target, SweepTarget):
        return SweepEngine(target)
    if isinstance(target, MovingAverageTarget):
        return MovingAverageEngine(target)
    assert isinstance(target, TermsTarget)
    return PseudoDataEngine(target)


def marginal_finder_for(target: Target) -> MarginalFinder:
    if isinstance(target, MovingAverageTarget):
        return MovingAverageMarginals(target)
    assert isinstance(target, TermsTarget)
    return TermsMarginals(target)
