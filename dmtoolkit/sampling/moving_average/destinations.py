"""Where a hop may take a chain: a mixture of distributions for σ and the kernel's shape."""

import math
from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from dmtoolkit.arrays import Floats
from dmtoolkit.sampling.driver import Draws
from dmtoolkit.sampling.moving_average.target import MovingAverageTarget

_SHARE_ANYWHERE = 0.5  # of the hops; the others go to where some chain has been
_LEAST_REACH = 3  # the highest order that is tried before any chain has been there
_STEP_OF_SCALE = 0.3  # in spreads of σ's hyperprior, or in its logarithm if that is less
_DEGREES_OF_FREEDOM = 4  # heavy tails, since a few draws show only the middle of a mode
_LEAST_VARIANCE = 1e-8  # keeps a covariance invertible when a share has barely moved


class Place(NamedTuple):
    """All of θ that has any effect on η."""

    scale: Floats  # σ's coordinate, usually its logarithm; empty if σ is fixed
    shares: Floats  # ω, with one for each disc up to the order

    @property
    def order(self) -> int:
        return len(self.shares) - 1

    @property
    def vector(self) -> Floats:
        """The first share is left out, since the others decide it."""
        return np.r_[self.scale, self.shares[1:]]


class _Distribution(Protocol):
    def rvs(self, *, random_state: np.random.Generator) -> Floats: ...

    def logpdf(self, x: Floats) -> float: ...


class _Haunt(NamedTuple):
    """The places of one order that one chain went to, in one stretch of its run."""

    order: int
    weight: float  # the share of the stretch that it spent there
    spread: _Distribution | None  # of their vectors, unless those are empty


class Destinations:
    """Some hops go to a kernel drawn blindly, and the others to where a chain has been.

    A blind one may find a new mode. But the larger the map, the narrower its modes are, and then
    most of the good is done by the others, which join the modes that the chains' searches found.
    """

    def __init__(self, target: MovingAverageTarget) -> None:
        self._target = target
        self._haunts: list[_Haunt] = []
        spreads = [table.start_and_width(1.0)[1] for table in target.tables.values()]
        self._step = _STEP_OF_SCALE * np.minimum(spreads, 1.0)

    def remember(self, draws: Draws) -> None:
        """Add these draws' haunts to the earlier ones, so that a mode that was left is tried again.

        An order is passed over if a chain's draws of it are too few to show their spread.
        """
        from scipy import stats  # slow to import, and most fits make no hops

        values, scales = self._target.named_values(draws["values"]), len(self._step)
        for theta, orders, shares in zip(draws["theta"], values["m"], values["omega"], strict=True):
            for order in np.unique(orders).astype(int).tolist():
                seen = np.c_[theta[:, :scales], shares[:, 1 : order + 1]][orders == order]
                size = seen.shape[1]
                if size == 0:
                    self._haunts.append(_Haunt(order, len(seen) / len(orders), None))
                elif len(np.unique(seen, axis=0)) > 2 * size:
                    covariance = np.cov(seen.T) + _LEAST_VARIANCE * np.eye(size)
                    spread = stats.multivariate_t(seen.mean(0), covariance, _DEGREES_OF_FREEDOM)
                    self._haunts.append(_Haunt(order, len(seen) / len(orders), spread))

    def draw(self, start: Place, rng: np.random.Generator) -> Place:
        """It may have a share below 0, which the hop must reject."""
        chances = self._chances()
        choice = rng.choice(len(chances), p=chances)
        if choice == len(self._haunts):
            scale = start.scale + self._step * rng.standard_normal(len(self._step))
            return Place(scale, rng.dirichlet(np.ones(rng.choice(self._orders()) + 1)))
        spread = self._haunts[choice].spread
        drawn = np.atleast_1d(spread.rvs(random_state=rng)) if spread else np.zeros(0)
        scale, shares = np.split(drawn, [len(self._step)])
        return Place(scale, np.r_[1 - shares.sum(), shares])

    def log_density(self, end: Place, start: Place) -> float:
        """Of drawing `end`'s order and vector."""
        logs, vector = np.full(len(self._haunts) + 1, -math.inf), end.vector
        for number, haunt in enumerate(self._haunts):
            if haunt.order == end.order:
                logs[number] = haunt.spread.logpdf(vector) if haunt.spread else 0.0
        if end.order in (orders := self._orders()):
            steps = (end.scale - start.scale) / self._step
            of_scale = -0.5 * np.sum(steps**2 + np.log(2 * math.pi * self._step**2))
            of_shares = math.lgamma(end.order + 1)  # m! is the density of m + 1 uniform shares
            logs[-1] = of_scale + of_shares - math.log(len(orders))
        return float(special.logsumexp(logs, b=self._chances()))

    def _chances(self) -> Floats:
        """Of each haunt, and last of a blind draw."""
        if not self._haunts:
            return np.ones(1)
        weights = np.array([haunt.weight for haunt in self._haunts])
        return np.r_[(1 - _SHARE_ANYWHERE) * weights / weights.sum(), _SHARE_ANYWHERE]

    def _orders(self) -> list[int]:
        """Those of the blind draws. A high order is costly to factor, and seldom wanted."""
        allowed = self._target.average.orders
        reach = max(_LEAST_REACH, allowed[0], *(haunt.order for haunt in self._haunts))
        return [order for order in allowed if order <= reach]
