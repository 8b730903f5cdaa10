"""The rule by which every move is accepted or rejected, and what is learnt from the outcome."""

import math
from collections.abc import Mapping, Sequence
from typing import Protocol

from numpy.random import Generator

from dmtoolkit.numerics.compiled import inner
from dmtoolkit.numerics.records import Record, Variable


@inner
def accepts(log_ratio: float, rng: Generator) -> bool:
    """Accept with the probability min(1, ratio). A ratio that is not a number is a rejection.

    The ratio is the target's density at the proposal over that at the present state, times the
    chance of proposing the way back over that of the way there.

    Source: Metropolis and others (1953); Hastings (1970).
    """
    return rng.random() < math.exp(log_ratio)


class Tally(Record):
    """How one kind of move has fared in one chain, and the size of its steps."""

    wanted: float = 0.0  # the rate of acceptance that the step is tuned to
    least_log_step: float = 0.0  # a move with no step to tune leaves these at 0
    most_log_step: float = 0.0
    log_step: Variable = 0.0
    tried: Variable = 0.0
    accepted: Variable = 0.0  # the sum of its chances of acceptance, which is steadier than a count


class Counted(Protocol):
    @property
    def tried(self) -> float: ...

    @property
    def accepted(self) -> float: ...


def rates_of(moves: Mapping[str, Sequence[Counted]]) -> dict[str, float]:
    """For each kind of move that has been tried, the share that was accepted over all chains."""
    rates = {}
    for name, of_chains in moves.items():
        if tried := sum(float(move.tried) for move in of_chains):
            rates[name] = sum(float(move.accepted) for move in of_chains) / tried
    return rates


@inner
def varied_step(tally: Tally, rng: Generator) -> float:
    """The tuned step, give or take a fifth, so that no path keeps ending where it began."""
    return math.exp(tally.log_step) * (0.8 + 0.4 * rng.random())


@inner
def learn(tally: Tally, log_ratio: float, rate: float) -> None:
    """Count a move. Lengthen its step if it was too easily accepted, and otherwise shorten it.

    `rate` is 0 once draws are kept, since a chain that went on learning would not be Markov.

    Source: Robbins and Monro's recursion, as in Andrieu and Thoms (2008).
    """
    chance = 0.0
    if log_ratio > 0:
        chance = 1.0
    elif log_ratio > -50:
        chance = math.exp(log_ratio)
    tally.tried += 1
    tally.accepted += chance
    log_step = tally.log_step + rate * (chance - tally.wanted)
    tally.log_step = min(max(log_step, tally.least_log_step), tally.most_log_step)
