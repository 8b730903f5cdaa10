"""The CPOs under a prior that is not normal, by leaving out a few distant counts at a time.

Under such a prior an area's own count can be all that keeps it in a cluster, or at a level, so no
reweighting of the fit's draws says where it would be without that count. A chain must be run
without it. One run for each area would take too long. But areas that are far apart tell each other
almost nothing, so one short run can leave out a whole group of them. `bridging` then joins each
area's draws from that run to its draws with all the counts.
"""

import math

import numpy as np

from dmtoolkit.areas import AreaData
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.results.criteria.bridging import Rung, error_of_sum, link
from dmtoolkit.results.criteria.refitting import Refitter, log_chances_along
from dmtoolkit.results.pointwise import log_constant, ranges_of
from dmtoolkit.results.posterior import Posterior
from dmtoolkit.sampling.counts.likelihood import Counts, from_each
from dmtoolkit.sampling.counts.range_sums import Count
from dmtoolkit.sampling.driver import Plan, generators_for, run_stretches
from dmtoolkit.sampling.sweeps.engine import SweepEngine
from dmtoolkit.sampling.sweeps.target import SweepTarget

_GROUPS = 25  # so a run lacks 4% of the other counts, none of them nearby
_CHAINS = 4
_DRAWS_IN_ALL, _LEAST_DRAWS = 1500, 60  # of each chain: over all the groups, and for any one
_SETTLING = 0.2  # of those again, after the counts have changed
_MOST_THINNING = 4


class ShortRefitter(Refitter):
    """Its chains warm up once, and then go on from one set of counts to the next."""

    def __init__(self, posterior: Posterior, target: SweepTarget) -> None:
        super().__init__(posterior, target)
        data, run = posterior.data, posterior.run
        self._groups = distant_groups(
            data, target.regression.design, posterior.prior.needs_neighbours
        )
        self._chains = _CHAINS
        self._draws = max(_DRAWS_IN_ALL // len(self._groups), _LEAST_DRAWS)
        self._thin = min(run.thin, _MOST_THINNING) if run.sampler == "default" else 1
        self._plan, self._engine = Plan(_CHAINS, self._draws, run.seed), SweepEngine(target)
        self._engine.start(generators_for(self._plan))
        run_stretches(self._engine.warm_up(), self._plan)
        self._with_all = self._run(target.counts, _MOST_THINNING * self._thin)

    def rows(self) -> Floats:
        """As `ordinate` gives, for each area in the likelihood. NaN where that must be used."""
        data = self._posterior.data
        rows = np.full((5, data.n), np.nan)
        nothing = Count(data.family == "binomial", 0.0, 0.0, 0.0, 0.0)
        for group in filter(self.can_leave_out, self._groups):
            counts = [nothing if area in group else own for area, own in enumerate(self._real)]
            eta = self._run(from_each(counts), self._thin)
            for area in group:
                rungs = [Rung(nothing, eta[..., area]), self._real_rung(area, self._real[area])]
                links, areas = [link(*rungs)], np.array([area])
                own = ranges_of(data, areas).likely(np.full(1, np.median(rungs[1].eta)))
                log_cpo = log_constant(data, areas)[0] + links[0].log_ratio
                rows[:, area] = log_cpo, error_of_sum(links), *log_chances_along(own, rungs, links)
        return rows[:, data.in_likelihood]

    def _real_rung(self, area: int, count: Count) -> Rung:
        return Rung(count, self._with_all[..., area])

    def _rung(self, area: int, count: Count, number: int) -> Rung:
        self.runs += 1
        counts = from_each([*self._real[:area], count, *self._real[area + 1 :]])
        return Rung(count, self._run(counts, self._thin)[..., area].copy())

    def _run(self, counts: Counts, thin: int) -> Floats:
        """Draws of η under these counts."""
        engine, settling = self._engine, math.ceil(_SETTLING * self._draws)
        engine.use_counts(counts)
        draws = engine.allocate(settling + self._draws)
        run_stretches([engine.sample(draws, thin)], self._plan)
        return draws["eta"][:, settling:]


def distant_groups(data: AreaData, design: Floats, by_steps: bool) -> list[Integers]:
    """Share out the areas that have a count, each to the group whose members are furthest from it.

    Those with the most unusual covariates go first, so that they end in different groups.
    """
    areas, graph = np.flatnonzero(data.in_likelihood), data.graph
    leverage = np.sum(np.linalg.qr(design.T[areas])[0] ** 2, axis=1)
    groups: list[list[int]] = [[] for _ in range(min(_GROUPS, len(areas)))]
    nearest = np.full((len(groups), data.n), np.inf)
    for area in areas[np.argsort(-leverage.round(9), kind="stable")]:
        chosen = np.argmax(nearest[:, area])
        groups[chosen].append(area)
        if by_steps or graph.coords is None:
            steps = graph.steps_from(int(area))
            distances = np.where(steps < 0, data.n, steps)
        else:
            distances = np.linalg.norm(graph.coords - graph.coords[area], axis=1)
        nearest[chosen] = np.minimum(nearest[chosen], distances)
        if len(groups[chosen]) * len(groups) >= len(areas):
            nearest[chosen] = -1  # it is full
    return [np.array(group) for group in groups if group]
