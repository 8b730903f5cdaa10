"""The move of the effects."""

import math

from numpy.random import Generator

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import inner
from dmtoolkit.numerics.vectors import add_multiple, dot
from dmtoolkit.sampling.pseudo_data.state import Effects, Model, Point, Work
from dmtoolkit.sampling.pseudo_data.whitening import pull_back, realise

# A quarter turn would be an independent draw if the pseudo-data were perfect. Up to this much more
# makes up for the moves that are rejected.
_EXTRA_TURN = 0.35
# Now and then, finer steps free a chain from a steep place that the usual ones can't leave.
_FINER_SHARE, _FINER_BY = 0.04, 3


@inner
def rotate(model: Model, point: Point, longest_step: float, work: Work, rng: Generator) -> float:
    """Propose new effects, all at once and in place. Return the log ratio for accepting them.

    Target: z given θ, whose density is N(z) × exp(excess).

    Proposal: give z a random momentum, and follow its path as if it slid without friction on the
    surface −ln(density). Under N(z) alone that path is a circle, which is followed exactly. Small
    kicks along the way allow for the excess.

    Source: split Hamiltonian Monte Carlo (Shahbaba, Lan, Johnson and Neal, 2014).
    """
    effects, momentum = point.effects, work.momentum
    for i in range(len(momentum)):
        momentum[i] = rng.standard_normal()
    whole_turn = (1 + _EXTRA_TURN * rng.random()) * math.pi / 2
    steps = int(whole_turn / longest_step + 1)
    if rng.random() < _FINER_SHARE:
        steps *= _FINER_BY
    angle = whole_turn / steps

    before = _energy(effects, momentum)
    for k in range(steps + 1):
        # Half turns at the two ends make smaller errors than half kicks would, for fewer gradients.
        _turn(effects.z.whole, momentum, angle if 0 < k < steps else angle / 2)
        realise(model, point, work)
        if k < steps:
            pull_back(model, point, effects.slope_in_terms, work.gradient, work)
            add_multiple(angle, work.gradient.whole, momentum)
    return before - _energy(effects, momentum)


@inner
def _energy(effects: Effects, momentum: Floats) -> float:
    """Minus the log density of z and its momentum. An exact path would keep it constant."""
    return 0.5 * (dot(effects.z.whole, effects.z.whole) + dot(momentum, momentum)) - effects.excess


@inner
def _turn(z: Floats, momentum: Floats, angle: float) -> None:
    cosine, sine = math.cos(angle), math.sin(angle)
    for i in range(len(z)):
        position = z[i]
        z[i] = cosine * position + sine * momentum[i]
        momentum[i] = cosine * momentum[i] - sine * position
