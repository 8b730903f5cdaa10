"""The pseudo-data engine, for any model whose effects are normal given its parameters.

1. Each count is replaced by a normal *pseudo-datum* whose likelihood has much the same shape.
2. Under those, the effects' posterior is normal for any θ: `conditioning.py`.
3. The effects are written as that posterior's mean, plus its spread times noise z: `whitening.py`.
4. The chain moves z with θ held, and θ with z held: `iteration.py`. Every acceptance allows for the
   difference between the true likelihood and the pseudo-data's, so the draws are exact.

This file is the Python side: it starts the chains, and tunes them in warm-up. The numbers that it
does that with are in `tuning.py`.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.numerics.compiled import hook, pointer_to
from dmtoolkit.numerics.records import NoState
from dmtoolkit.sampling.corrections import no_correction
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.driver import Draws, Stretch
from dmtoolkit.sampling.metropolis import Tally, rates_of
from dmtoolkit.sampling.proposals import first_proposal, fit_proposal
from dmtoolkit.sampling.pseudo_data import tuning
from dmtoolkit.sampling.pseudo_data.fresh_draws import Log, learn_correction
from dmtoolkit.sampling.pseudo_data.iteration import Chain, OwnMove, Schedule, Tallies, advance
from dmtoolkit.sampling.pseudo_data.marginals import TermsMarginals
from dmtoolkit.sampling.pseudo_data.recording import Moments, new_draws, new_snapshots, traces_of
from dmtoolkit.sampling.pseudo_data.refitting import refit_pseudo_data
from dmtoolkit.sampling.pseudo_data.state import Effects, SetTerms
from dmtoolkit.sampling.pseudo_data.target import TermsTarget
from dmtoolkit.sampling.snapshots import Marginals, Snapshots
from dmtoolkit.sampling.structure import Jump, Sweep

_MOVE_NAMES = {
    "rotate": "all the effects at once",
    "fresh": "parameters, drawn afresh",
    "leap": "parameters, by a leap",
    "walk": "parameters, by a short step",
    "nudge": "one parameter alone",
    "own": "the prior's own move",
}


class PseudoDataEngine:
    """Chains that share their tuning. `driver.Engine` says what each public member is for.

    Attributes:
        snapshots: some whole states of each chain, from the last stretch of sampling.
    """

    snapshots: Snapshots

    def __init__(self, target: TermsTarget) -> None:
        if (
            isinstance(target.structure.move, Sweep)
            and target.model.layout.constraints.is_pull.any()
        ):
            raise InputError(
                "A model with a sweep can't have a pull. Give it an edge for each pair."
            )
        self._wasted = 0  # iterations of warm-up, on a form of the target that was given up
        self._take(target)

    def _take(self, target: TermsTarget) -> None:
        self.target = target
        self._coordinates = len(target.start)
        self._proposal = first_proposal(target.start, target.width)
        self._correction = no_correction()
        self._corrects = tuning.corrects(target)
        self._mix = tuning.Mix(
            1.0, tuning.first_fresh_among_rest(self._coordinates, self._corrects)
        )
        self._must_restart = True

    @property
    def uses_blas(self) -> bool:
        return self.target.model.layout.pattern.dense or bool(self.target.structure.parts)

    def start(self, generators: Sequence[np.random.Generator]) -> None:
        self._generators = generators
        self._chains = [self._new_chain(rng) for rng in generators]
        self._set_terms = self.target.pointer_to_hook(self._chains[0].point)
        self._summarise = self._pointer_to_summary()
        self._own_move = self._pointer_to_own_move()
        self._stretch(self._allocate(0, 0), self._schedule()).advance(0, 0, 0)  # to compile it

    @property
    def warm_up_iterations(self) -> int:
        settling = tuning.SETTLING_ROUNDS * tuning.settling_iterations(self._coordinates)
        return self._wasted + settling + sum(self._windows())

    def warm_up(self) -> Iterator[Stretch]:
        """Tune the pseudo-data, the proposal and the step sizes, before any draw is kept."""
        # Find the right region cheaply, by walks under the pseudo-data alone.
        iterations = tuning.settling_iterations(self._coordinates)
        draws = self._allocate(iterations, 0)
        settling = self._stretch(draws, self._schedule(tuning.SETTLING_RATE, is_exact=False))
        for _ in range(tuning.SETTLING_ROUNDS):
            yield settling
            self._refit_pseudo_data(iterations)
        if other := self.target.replacement(draws["theta"][:, -1]):
            yield from self._start_again(other, tuning.SETTLING_ROUNDS * iterations)
            return
        self._leave_settling(draws["theta"])

        # Then sample the true posterior, in ever longer windows, and learn from each.
        for number, iterations in enumerate(self._windows()):
            self._mix = self._mix._replace(walk_share=tuning.walk_share(number, self._corrects))
            draws = self._allocate(iterations, 0)
            yield self._stretch(draws, self._schedule(tuning.learning_rate(iterations)))
            self._refit_pseudo_data(iterations)
            self._refit_proposal(draws["theta"][:, int(tuning.DISCARDED_SHARE * iterations) :])
            self._share_steps()
        self._choose_mix()
        acceptance = self._fresh_acceptance() if self._corrects else None
        if other := self.target.replacement(draws["theta"][:, -1], acceptance):
            yield from self._start_again(other, self.warm_up_iterations)

    def allocate(self, draws: int) -> Draws:
        """The fields of a `Trace`, with a first axis for the chains."""
        return self._allocate(draws, draws)

    def sample(self, out: Draws, thin: int) -> Stretch:
        every = tuning.theta_every(self.target)
        return self._stretch(out, self._schedule(thin=thin).replace(theta_every=every))

    def retune(self, draws: Draws) -> None:
        self._refit_proposal(draws["theta"])
        self._choose_mix()

    def use_counts(self, counts: Counts) -> None:
        """Go on from where the chains are, with other counts, as the calibration does."""
        self.target = self.target.with_counts(counts)
        self._must_restart = True

    def acceptance(self) -> dict[str, float]:
        return rates_of({name: self._tallies_of(move) for move, name in _MOVE_NAMES.items()})

    # ---- Starting

    def _new_chain(self, rng: np.random.Generator) -> Chain:
        """Chains start apart, so that their agreement in the end means something."""
        target = self.target
        theta = target.start + target.width * rng.uniform(-1, 1, self._coordinates)
        point = target.new_point(theta)
        moves = sum(self._windows()) if self._corrects else 0
        return Chain(
            point=point,
            trial=target.new_point(theta),
            work=target.new_work(point),
            tallies=tuning.new_tallies(),
            moments=Moments(*np.zeros((3, target.size))),
            log=Log(np.empty((2, moves, self._coordinates)), np.empty(moves)),
        )

    def _pointer_to_summary(self) -> SetTerms:
        """Any pointer will do for a prior with no summary, as it is never called."""
        if (summary := self.target.structure.summary) is None:
            return self._set_terms
        return pointer_to(summary.write, self._chains[0].point.move_state.record)

    def _pointer_to_own_move(self) -> OwnMove:
        point = self._chains[0].point
        others = point.effects, self.target.counts, self._generators[0]
        match self.target.structure.move:
            case Jump(propose=function) | Sweep(update=function):
                return pointer_to(function, point.move_state.record, *others)
        return pointer_to(_no_move, NoState(), *others)

    def _allocate(self, draws: int, draws_of_eta: int) -> Draws:
        """Room for draws. The snapshots get theirs too, and each later stretch writes over them."""
        chains, local = len(self._chains), len(self._chains[0].point.local)
        sizes = self._coordinates, local, self.target.size
        self.snapshots = new_snapshots(chains, draws_of_eta, sizes)
        return new_draws(self.target, chains, draws, draws_of_eta, self._coordinates)

    # ---- Running

    def _schedule(
        self, learning_rate: float = 0.0, is_exact: bool = True, thin: int = 1
    ) -> Schedule:
        move, (walk_share, fresh_among_rest) = self.target.structure.move, self._mix
        return Schedule(
            proposal=self._proposal,
            correction=self._correction,
            theta_every=1,
            jump_share=tuning.JUMP_SHARE if isinstance(move, Jump) else 0.0,
            walk_share=walk_share,
            fresh_share=(1 - walk_share) * fresh_among_rest,
            rounds=tuning.rounds(self.target),
            sweeps=isinstance(move, Sweep),
            is_exact=is_exact,
            restarts=self._must_restart,
            learning_rate=learning_rate,
            thin=thin,
        )

    def _stretch(self, out: Draws, schedule: Schedule) -> Stretch:
        iterations = out["level"].shape[1] * schedule.thin
        if schedule.restarts and iterations:
            self._forget_tallies()
            self._must_restart = False
        model, traces = self.target.model, traces_of(out, self.snapshots)

        def advance_chain(k: int, first: int, stop: int) -> None:
            chain, rng = self._chains[k], self._generators[k]
            hooks = self._set_terms, self._summarise, self._own_move
            advance(*hooks, model, schedule, chain, traces[k], rng, first, stop)

        return Stretch(iterations, advance_chain)

    # ---- Learning

    def _windows(self) -> list[int]:
        return tuning.windows(self.target, len(self._generators))

    def _refit_pseudo_data(self, iterations: int) -> None:
        moments = [chain.moments for chain in self._chains]
        with np.errstate(over="ignore", invalid="ignore"):  # modes that don't suit can run away
            centre = refit_pseudo_data(
                self.target.counts, moments, iterations, self._present_marginals
            )
            self.target.follow_pseudo_data(centre)
        self._must_restart = True

    def _present_marginals(self) -> Marginals:
        snapshots = Snapshots(
            theta=np.array([chain.point.theta for chain in self._chains]),
            local=np.array([chain.point.local for chain in self._chains]),
            eta=np.zeros((len(self._chains), self.target.size)),
        )
        return TermsMarginals(self.target)(snapshots, newton=False)

    def _start_again(self, target: TermsTarget, wasted: int) -> Iterator[Stretch]:
        self._take(target)
        self._wasted = wasted
        self.start(self._generators)
        yield from self.warm_up()

    def _leave_settling(self, theta: Floats) -> None:
        """Give the chains some noise, and a first proposal from where they have settled."""
        if not all(np.isfinite(chain.point.log_density) for chain in self._chains):
            raise InputError(
                "The model can't be evaluated on these data. Check for extreme counts, covariates "
                "or fixed parameters, and for hyperpriors far from any plausible value."
            )
        for chain, rng in zip(self._chains, self._generators, strict=True):
            z = chain.point.effects.z.whole
            z[:] = tuning.START_NOISE * rng.standard_normal(len(z))
            chain.tallies.walk.assign(log_step=0.0)
            chain.tallies.leap.assign(log_step=tuning.first_leap_log_step(self._coordinates))
        # The prior's own coordinates keep their width, since a short walk can't have crossed it.
        width, estimated = self.target.width.copy(), len(self.target.tables)
        seen = np.maximum(theta.std(axis=(0, 1)), tuning.LEAST_WIDTH * width)
        width[:estimated] = seen[:estimated]
        self._proposal = first_proposal(theta.mean(axis=(0, 1)), width)

    def _refit_proposal(self, theta: Floats) -> None:
        self._proposal = fit_proposal(theta, self._proposal)
        move = self.target.structure.move
        if isinstance(move, Jump) and move.refit is not None:
            self._proposal = move.refit(self._proposal, theta)
        if self._corrects:
            logs, spare = [chain.log for chain in self._chains], self._chains[0].trial
            arguments = self._summarise, self.target.model, self._proposal, logs, spare
            self._correction = learn_correction(*arguments, tuning.may_correct_finely(self.target))

    def _choose_mix(self) -> None:
        self._mix = tuning.choose_mix(self._fresh_acceptance(), self._coordinates)

    def _fresh_acceptance(self) -> float:
        tallies = self._tallies_of("fresh")
        tried = sum(tally.tried for tally in tallies)
        accepted = sum(tally.accepted for tally in tallies)
        return accepted / tried if tried else 0.0

    def _share_steps(self) -> None:
        for move in Tallies.__match_args__:
            tallies = self._tallies_of(move)
            mean = float(sum(tally.log_step for tally in tallies)) / len(tallies)
            for tally in tallies:
                tally.assign(log_step=mean)

    def _forget_tallies(self) -> None:
        for move in Tallies.__match_args__:
            for tally in self._tallies_of(move):
                tally.assign(tried=0.0, accepted=0.0)

    def _tallies_of(self, move: str) -> list[Tally]:
        return [getattr(chain.tallies, move) for chain in self._chains]


@hook
def _no_move(state: NoState, effects: Effects, counts: Counts, rng: np.random.Generator) -> float:
    """For a prior with no move of its own. It is never called."""
    return 0.0
