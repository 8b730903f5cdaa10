"""A move's record of how it has fared, and the moving of one parameter by a random walk."""

import math

import numpy as np
from numpy.random import Generator

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import inline, inner
from dmtoolkit.numerics.records import Record, Variable
from dmtoolkit.sampling.density_tables import Tables, look_up
from dmtoolkit.sampling.metropolis import accepts

BEST_FOR_ONE_NUMBER = 0.44  # the rate of acceptance at which a random walk mixes best
_SMALLEST_STEP, _LARGEST_STEP = 1e-8, 1e4


class Move(Record):
    """One kind of move in one chain: how often it is accepted, and how large its steps are."""

    sizes: Floats  # one for each thing that it moves; none if there is no step to choose
    wanted: float = BEST_FOR_ONE_NUMBER  # the rate of acceptance that warm-up tunes the sizes to
    learning_rate: Variable = 0.0  # 0 once draws are kept, or the chain would not be Markov
    tried: Variable = 0.0
    accepted: Variable = 0.0


def new_move(steps: int = 0, size: float = 0.3, wanted: float = BEST_FOR_ONE_NUMBER) -> Move:
    """A move with this many step sizes to tune."""
    return Move(np.full(steps, size), wanted)


@inline
def decide(move: Move, log_ratio: float, rng: Generator, which: int = 0) -> bool:
    """Accept or reject, and keep count. `which` says which of the move's step sizes was used.

    In warm-up, a step that was accepted is made a little longer, and any other a little shorter.
    """
    is_accepted = accepts(log_ratio, rng)
    move.tried += 1
    move.accepted += is_accepted
    if move.learning_rate > 0 and len(move.sizes):
        size = move.sizes[which] * math.exp(move.learning_rate * (is_accepted - move.wanted))
        move.sizes[which] = min(max(size, _SMALLEST_STEP), _LARGEST_STEP)
    return is_accepted


@inline
def pick(count: int, rng: Generator) -> int:
    """One of 0, 1, …, count − 1, each as likely as any other."""
    return int(rng.random() * count)


class Number(Record):
    """One of a prior's parameters, in one chain.

    It moves on an unbounded scale, such as ln σ. Its hyperprior is a table on that scale, which
    includes the Jacobian.
    """

    is_estimated: bool  # if not, only `value` means anything
    value: Variable
    position: Variable  # on the unbounded scale
    last_position: Variable
    move: Move
    tables: Tables
    table: int  # which of those is its own
    values: Floats  # of all the parameters, which `value` is one of


@inner
def place(number: Number, position: float) -> float:
    """Put a parameter somewhere on its unbounded scale. Returns its log prior density there."""
    number.position = position
    return look_up(number.tables, number.table, position, number.values)


@inner
def place_at_value(number: Number, value: float) -> float:
    """As `place`, on the parameter's own scale, which must have a lower bound."""
    lower, upper = number.tables.lower[number.table], number.tables.upper[number.table]
    if not lower < value < upper:
        return -math.inf
    below, above = value - lower, upper - value if upper < math.inf else 1.0
    return place(number, math.log(below / above)) - math.log(below * above)  # less the Jacobian


@inner
def propose(number: Number, rng: Generator) -> float:
    """Give a parameter a nearby value, until `settle` is called. Returns the prior's log ratio."""
    number.last_position = number.position
    before = place(number, number.position)
    return place(number, number.position + number.move.sizes[0] * rng.standard_normal()) - before


@inner
def settle(number: Number, log_ratio: float, rng: Generator) -> bool:
    """Accept the proposed value, or else put the old one back."""
    is_accepted = decide(number.move, log_ratio, rng)
    if not is_accepted:
        place(number, number.last_position)
    return is_accepted
