"""Tasks for the Priors app that can check their own answers. Each is solved with prior A."""

from dataclasses import dataclass

import numpy as np

from dmtoolkit.areas.lookup import Areas, graph_of
from dmtoolkit.arrays import Floats
from dmtoolkit.priors import BYM2, ICAR, IID, SMARS, Leroux, Prior, ProperCAR

_CLOSE_CORRELATION, _CLOSE_TCV = 0.03, 0.03
_NEEDS_A_HINT = 0.08


@dataclass(frozen=True)
class Challenge:
    """Match the correlation curve of a hidden prior. Each attempt hides the next of `answers`."""

    task: str
    start: Prior
    answers: tuple[Prior, ...]
    lesson: str  # what it shows, which is told once it is solved
    hint: str = ""
    map: str = "line"
    size: int = 51

    def answer(self, attempt: int) -> Prior:
        return self.answers[attempt % len(self.answers)]

    def question(self, attempt: int, areas: Areas) -> str:
        return self.task

    def moral(self, attempt: int) -> str:
        return f"The hidden prior was {self.answer(attempt)!r}. {self.lesson}"

    def curve(self, attempt: int, areas: Areas, origin: int) -> Floats:
        """The curve to be drawn in grey: the mean correlation at 0, 1, 2… steps."""
        return _mean_correlations(self.answer(attempt), areas, origin)

    def fault(self, prior: Prior, attempt: int, areas: Areas, origin: int) -> str:
        """What is wrong with this answer, or nothing if it is right."""
        own = _mean_correlations(prior, areas, origin)
        gaps = own - _mean_correlations(self.answer(attempt), areas, origin)
        worst = int(np.argmax(np.abs(gaps)))
        if abs(gaps[worst]) <= _CLOSE_CORRELATION:
            return ""
        advice = self.hint if abs(gaps[worst]) > _NEEDS_A_HINT else "You are close."
        return (
            f"At step {worst} your curve is {abs(gaps[worst]):.3f} too "
            f"{'high' if gaps[worst] > 0 else 'low'}, and it must be within {_CLOSE_CORRELATION} "
            f"everywhere. {advice}"
        )


class TcvChallenge(Challenge):
    """Reach the hidden prior's total conditional variance, with neighbours as strongly alike."""

    def question(self, attempt: int, areas: Areas) -> str:
        return self.task.format(tcv=f"{self.answer(attempt).tcv(areas):.3g}")

    def fault(self, prior: Prior, attempt: int, areas: Areas, origin: int) -> str:
        if fault := super().fault(prior, attempt, areas, origin):
            return fault
        own, wanted = prior.tcv(areas), self.answer(attempt).tcv(areas)
        if abs(own / wanted - 1) <= _CLOSE_TCV:
            return ""
        return (
            f"The curve is right, but your TCV is {own:.3g}, and it must be within "
            f"{_CLOSE_TCV:.0%} of {wanted:.3g}. Which slider leaves the curve alone?"
        )


def _mean_correlations(prior: Prior, areas: Areas, origin: int) -> Floats:
    steps = graph_of(areas).steps_from(origin)
    correlation = prior.correlation(areas, areas.ids[origin])[steps >= 0]
    return np.bincount(steps[steps >= 0], correlation) / np.bincount(steps[steps >= 0])


CHALLENGES = {
    "Find the hidden ρ": Challenge(
        "The broad grey curve belongs to a hidden proper conditional autoregressive prior. Move "
        "the sliders until your correlation curve lies on it.",
        ProperCAR(0.5, 0.3),
        tuple(ProperCAR(0.5, rho) for rho in (0.98, 0.9, 0.995, 0.8, 0.95)),
        "Only ρ sets the curve, whatever σ is, and it must be near 1 to reach far.",
        "A larger ρ lifts the whole curve.",
    ),
    "Find ρ on a real map": Challenge(
        "The broad grey curve is a hidden prior's mean correlation on the counties of North "
        "Carolina. Guess its ρ from its height at one step, and then match it.",
        ProperCAR(0.5, 0.5),
        tuple(ProperCAR(0.5, rho) for rho in (0.99, 0.95, 0.998)),
        "ρ is far above the correlation between neighbours. A county has more neighbours than an "
        "area on a line has, so each of them counts for less.",
        "Try the right-hand third of the slider.",
        "north_carolina",
    ),
    "Shape a kernel": Challenge(
        "The broad grey curve belongs to a hidden moving average prior. Find its order m, and then "
        "drag the weights until your correlation curve lies on it.",
        SMARS(0.5, [0.8, 0.2]),
        tuple(SMARS(0.5, it) for it in ([0, 0, 1], [0.25] * 4, [0.8, 0, 0, 0, 0.2], [0.2] * 5)),
        "The order sets where the curve ends, and the weights set its shape on the way.",
        "The correlation lasts for twice m steps. A sharp fall at the first step needs a large ω₀.",
        size=21,
    ),
    "Name the prior": Challenge(
        "The broad grey curve belongs to a hidden prior of unknown kind. Choose the right kind "
        "from the Prior menu, and match the curve.",
        Leroux(0.5, 0.5),
        (BYM2(0.5, 0.6), ICAR(0.5), SMARS(0.5, [0, 0, 0, 1]), BYM2(0.5, 0.3), IID(0.5)),
        "A negative tail betrays effects that sum to zero, a drop at the first step an independent "
        "part, and an abrupt end a moving average. Two kinds of prior can share a curve.",
        "Does the grey curve turn negative, drop at its first step, or end abruptly?",
    ),
    "Set the reach and the smoothing": TcvChallenge(
        "Match the broad grey curve, and at the same time give your prior a total conditional "
        "variance (TCV) of {tcv}. Think which slider to set first.",
        Leroux(1, 0.2),
        (Leroux(0.3, 0.9), Leroux(0.6, 0.97), Leroux(0.4, 0.7)),
        "λ moves both the curve and TCV, but σ moves only TCV. So how far a prior reaches and how "
        "hard it smooths are separate choices.",
        "Set the curve first.",
    ),
}
