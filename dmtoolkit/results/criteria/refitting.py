"""One area's CPO, exactly, from fits made again with its count left out or replaced.

A fit without the count rarely reaches the risk that a very surprising count needs, and the fit
with it rarely comes back. So further fits, with made-up counts in that area, fill the way between
the two, and `bridging` joins them all up. Hyperparameters are estimated afresh in each.
"""

import math

import numpy as np

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.cores import usable_cores
from dmtoolkit.results.criteria.bridging import Link, Rung, error_of_sum, link, pool
from dmtoolkit.results.links import to_eta
from dmtoolkit.results.pointwise import counts_of, log_constant, ranges_of
from dmtoolkit.results.posterior import Posterior, SamplerStates
from dmtoolkit.sampling.counts.likelihood import each_count, from_each
from dmtoolkit.sampling.counts.range_sums import Count
from dmtoolkit.sampling.counts.ranges import Ranges
from dmtoolkit.sampling.driver import Draws, Plan, run_chains, run_stretches
from dmtoolkit.sampling.engines import Engine, engine_for
from dmtoolkit.sampling.structure import Regression
from dmtoolkit.sampling.target import Target

_LEAST_DRAWS = 2000  # over all chains
_GOOD_OVERLAP = 0.3
_MOST_RUNGS = 40
_FAR_TAIL = 0.02  # a smaller chance is found by a fit of its own


def default_target(posterior: Posterior) -> Target:
    """A fit's model, ready for the default sampler, whichever one made the fit."""
    data, run = posterior.data, posterior.run
    covariates, _ = data.design(run.columns)
    design = np.vstack([np.ones(data.n), covariates.T])
    regression = Regression(design, *np.array(run.coefficients))
    target = posterior.prior.target(data, counts_of(data), regression)
    run_stretches(target.preparation(usable_cores()), Plan(usable_cores(), 0, run.seed))
    return target


class Refitter:
    """Samples a fit's model again, with `stretch` times its draws. `runs` counts how often."""

    def __init__(
        self, posterior: Posterior, target: Target | None = None, stretch: int = 1
    ) -> None:
        self._posterior = posterior
        self._target = target or default_target(posterior)
        self._real = each_count(self._target.counts)
        self._chains, draws, _ = posterior.draws["risk"].shape
        self._draws = stretch * max(draws, _LEAST_DRAWS // self._chains)
        self.runs = 0

    def states(self) -> SamplerStates:
        """The sampler's own states, which a saved fit has lost."""
        engine, _ = self._sample(0, self._real[0], self._posterior.run.seed)
        assert engine.snapshots is not None
        return SamplerStates(engine.target, engine.snapshots)

    def can_leave_out(self, areas: int | Integers) -> bool:
        """Under a flat intercept, the other counts must bound the overall risk on both sides."""
        data = self._posterior.data
        if self._target.regression.precision[0] > 0:
            return True
        others = ranges_of(data, np.setdiff1d(np.flatnonzero(data.in_likelihood), areas))
        most = others.exposure if others.binomial else np.inf
        return bool((others.at_least > 0).any() and (others.below <= most).any())

    def ordinate(self, area: int) -> Floats:
        """ln CPO, its error, and the log chances of a smaller count, the same, and a larger one."""
        real = self._real[area]
        rungs = [self._rung(area, Count(real.binomial, 0.0, 0.0, 0.0, 0.0), 0)]
        links: list[Link] = []
        self._climb(area, rungs, links, self._real_rung(area, real))
        constant = log_constant(self._posterior.data, np.array([area]))[0]
        log_cpo, error = constant + sum(one.log_ratio for one in links), error_of_sum(links)

        own = ranges_of(self._posterior.data, np.array([area])).likely(
            np.full(1, np.median(rungs[-1].eta))
        )
        chances = log_chances_along(own, rungs, links)
        if tail := _far_tail(own, chances):
            self._climb(area, rungs, links, self._rung(area, tail, len(rungs)))
            chances = log_chances_along(own, rungs, links)
        return np.r_[log_cpo, error, chances]

    def _climb(self, area: int, rungs: list[Rung], links: list[Link], goal: Rung) -> None:
        """Extend the ladder to `goal`, putting a rung into every gap that is too wide."""
        ahead = [goal]
        while ahead:
            step, used = link(rungs[-1], ahead[-1]), len(rungs) + len(ahead)
            if step.overlap < _GOOD_OVERLAP and used < _MOST_RUNGS:
                ahead.append(self._rung(area, _count_between(rungs[-1], ahead[-1]), used))
            else:
                rungs.append(ahead.pop())
                links.append(step)

    def _real_rung(self, area: int, count: Count) -> Rung:
        risk = self._posterior.draws["risk"][..., area]
        if risk.shape[1] < self._draws:
            return self._rung(area, count, 1)
        return Rung(count, to_eta(self._posterior.data, risk))

    def _rung(self, area: int, count: Count, number: int) -> Rung:
        seed = np.random.SeedSequence([self._posterior.run.seed, area, number]).generate_state(1)[0]
        _, draws = self._sample(area, count, int(seed))
        return Rung(count, draws["eta"][..., area].copy())

    def _sample(self, area: int, count: Count, seed: int) -> tuple[Engine, Draws]:
        counts = from_each([*self._real[:area], count, *self._real[area + 1 :]])
        engine = engine_for(self._target.with_counts(counts))
        sample = run_chains(engine, Plan(self._chains, self._draws, seed))
        self.runs += 1
        return engine, sample.draws


def _count_between(first: Rung, second: Rung) -> Count:
    """A made-up count that should hold η half way between two rungs.

    There its likelihood's slope is between theirs, and its curvature keeps η from sliding to
    either end. It need not be a whole number.
    """
    (a, spread_a), (b, spread_b) = first.centre_and_spread(), second.centre_and_spread()
    share = spread_a / (spread_a + spread_b)
    centre = min(max(a + share * (b - a), -30.0), 30.0)
    slope = (1 - share) * first.pull() + share * second.pull()
    curvature = 0.5 / (spread_a * spread_b)
    if not first.given.binomial:
        mean = max(curvature, -1.1 * slope)  # so that the count is positive
        return Count(False, mean + slope, mean * math.exp(-centre), 0.0, 0.0)
    risk = 1 / (1 + math.exp(-centre))
    trials = max(curvature / (risk * (1 - risk)), -1.1 * slope / risk, 1.1 * slope / (1 - risk))
    return Count(True, trials * risk + slope, trials, 0.0, 0.0)


def log_chances_along(own: Ranges, rungs: list[Rung], links: list[Link]) -> Floats:
    """Those of a smaller count, the same, and a larger one."""
    eta, log_weights = pool(rungs, links)
    less = own._replace(at_least=np.zeros(1), below=own.at_least)
    more = own._replace(at_least=own.below, below=np.full(1, np.inf))
    given_eta = np.vstack([part.log_chance(eta[None]) for part in (less, own, more)])
    return np.logaddexp.reduce(given_eta + log_weights, axis=1)


def _far_tail(own: Ranges, chances: Floats) -> Count | None:
    """The censored count "this or beyond", if the rungs so far may not reach all of that tail."""
    less, same, more = chances
    if min(less, more) == -np.inf or np.logaddexp(min(less, more), same) > math.log(_FAR_TAIL):
        return None
    at_least, below = (0.0, own.below[0]) if less < more else (own.at_least[0], math.inf)
    return Count(own.binomial, 0.0, own.exposure[0], at_least, below)
