"""Fresh draws of θ from the corrected mixture, and the fitting of that correction."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import inner, kernel
from dmtoolkit.numerics.records import Record, Variable
from dmtoolkit.numerics.vectors import copy
from dmtoolkit.sampling.corrections import Correction, Trials, correct, fit_correction
from dmtoolkit.sampling.metropolis import accepts
from dmtoolkit.sampling.proposals import Proposal
from dmtoolkit.sampling.pseudo_data.conditioning import set_parameters
from dmtoolkit.sampling.pseudo_data.state import Model, Point, SetTerms, Work
from dmtoolkit.sampling.theta_moves import draw_from_mixture, leap, log_mixture_density

# The short chain's steps if θ is long, where the mixture is too rough a guess to be drawn from.
_LEAPS, _LEAP = 40, 0.65


class Log(Record):
    """The moves of θ that one chain has tried in warm-up, for as long as there is room."""

    theta: Floats  # (2, moves, coordinates): where each began, and where it led
    gain: Floats  # in the log of the target's density
    used: Variable = 0.0


@inner
def note(log: Log, here: Floats, there: Floats, gain: float) -> None:
    row = int(log.used)
    if row < len(log.gain):
        copy(here, log.theta[0, row])
        copy(there, log.theta[1, row])
        log.gain[row] = gain
        log.used += 1


@inner
def fresh(
    summarise: SetTerms,
    model: Model,
    proposal: Proposal,
    correction: Correction,
    trial: Point,
    work: Work,
    rng: Generator,
) -> float:
    """Replace the trial's θ by a new draw, which owes next to nothing to the old one.

    Target: θ's posterior, as for the moves of `theta_moves.py`.

    Proposal: a short Metropolis–Hastings chain of its own, whose target is the corrected mixture.
    That costs little, as it needs no factorisation. Such a chain goes from one θ to another as
    often as it goes back. So the log ratio is its target's log density at the old θ, less that at
    the new.

    Source: the surrogate transitions of Liu (2001), whose steps here are the independence sampler
    of Tierney (1994), or leaps if θ has a summary.
    """
    theta, last = trial.theta, work.last_theta
    here = _log_correction(summarise, model, proposal, correction, trial, work)
    before = here + log_mixture_density(proposal, theta, work.spare)
    is_long, steps = False, 1
    if len(correction.coefficients):
        is_long = len(trial.summary) > 0
        steps = _LEAPS if is_long else correction.inner_steps
    for _ in range(steps):
        copy(theta, last)
        # Either leaves the mixture unchanged, so only the correction is left in the ratio.
        if is_long:
            leap(proposal, _LEAP, theta, work.spare, rng)
        else:
            draw_from_mixture(proposal, theta, rng)
        there = _log_correction(summarise, model, proposal, correction, trial, work)
        if accepts(there - here, rng):
            here = there
        else:
            copy(last, theta)
    return before - here - log_mixture_density(proposal, theta, work.spare)


@inner
def _log_correction(
    summarise: SetTerms,
    model: Model,
    proposal: Proposal,
    correction: Correction,
    point: Point,
    work: Work,
) -> float:
    if not len(correction.coefficients):
        return 0.0
    if not len(point.summary):
        return correct(correction, point.theta, 0.0, work.polynomial)
    known = _summarise(summarise, model, point)
    known -= log_mixture_density(proposal, point.theta, work.spare)
    return correct(correction, point.summary, known, work.polynomial)


@inner
def _summarise(summarise: SetTerms, model: Model, point: Point) -> float:
    """Fill a point's summary, and return θ's log prior density."""
    copy(point.theta[: len(model.hyperpriors.target)], point.summary)
    return set_parameters(model, point) + summarise(point.move_state)


def learn_correction(
    summarise: SetTerms,
    model: Model,
    proposal: Proposal,
    logs: Sequence[Log],
    spare: Point,
    try_finer: bool,
) -> Correction:
    """Fit a correction of this mixture to all that the chains have tried."""
    used = min(int(log.used) for log in logs)
    # In the order of time, so that the earliest trials can be told from the rest.
    theta = np.stack([log.theta[:, :used] for log in logs], axis=2).reshape(2, -1, len(spare.theta))
    gain = np.stack([log.gain[:used] for log in logs], axis=1).ravel()
    of_mixture = proposal.log_density(theta)
    wanted = gain - (of_mixture[1] - of_mixture[0])
    if not len(spare.summary):
        return fit_correction(Trials(theta, 0 * of_mixture, wanted), len(spare.theta), try_finer)
    summaries, of_prior = np.empty((*of_mixture.shape, len(spare.summary))), 0 * of_mixture
    for end in range(2):
        _summarise_all(summarise, model, spare, theta[end], summaries[end], of_prior[end])
    trials = Trials(summaries, of_prior - of_mixture, wanted)
    return fit_correction(trials, len(model.hyperpriors.target), try_finer)


@kernel
def _summarise_all(
    summarise: SetTerms, model: Model, point: Point, theta: Floats, out: Floats, log_prior: Floats
) -> None:
    for row in range(len(theta)):
        copy(theta[row], point.theta)
        log_prior[row] = _summarise(summarise, model, point)
        copy(point.summary, out[row])
