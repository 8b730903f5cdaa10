"""What a prior hands to the sampler: its terms, and the compiled functions that go with them.

The sampler moves a vector θ of unbounded *coordinates*. It has one for each parameter that has a
hyperprior, such as ln σ, followed by any that the prior adds. For each θ the sampler works out the
parameters, and calls the prior's *hook*, which turns them into the numbers of the terms.

A hook's only argument is its *state*: a `Record` of a class that the prior declares. The sampler
fills each of its fields by name, with one of these:

| Name of | Holds |
|---|---|
| a parameter | its present value |
| a parameter, and then `_coordinate` | its `Coordinate` |
| a term | its `TermState`, for the hook to set |
| one of `constants`, `coordinates` or `local` | that |
| one of `scratch` | an array of that shape, in which nothing lasts |
| `x`, `slope_in_x` | the unknowns by slot, and a place for the slope of the `remainder` |
| one of `parts` | what that `Part` makes |
| one of `reported` | a place for the hook to write it in |

The hook returns the log prior density of the prior's own coordinates, or 0.0 if there are none. The
sampler sees to the hyperpriors and to the terms' own normal densities. −∞ rules a θ out. The state
lasts from one call to the next, so a hook must set its numbers afresh, and never add to them.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.records import NoState, Record
from dmtoolkit.sampling.density_tables import Density
from dmtoolkit.sampling.proposals import Proposal
from dmtoolkit.sampling.terms import Term

Hook = Callable[..., float]  # a function decorated with @hook, whose first argument is a state


class Scalar(NamedTuple):
    """One number among a prior's parameters: fixed, or to be estimated under a hyperprior."""

    name: str
    setting: float | Density
    lower: float
    upper: float
    start: float  # a plausible value, near which the chains begin
    is_scale: bool = False  # whether it is a standard deviation of the effects
    is_in_a_list: bool = False  # if so, the scalars of this name follow one another


class Regression(NamedTuple):
    design: Floats  # (coefficients, counts); the first row is the intercept's
    mean: Floats  # of each coefficient's normal prior
    precision: Floats  # 0 for a flat one


class PerArea(NamedTuple):
    """The shape of a reported quantity that belongs in the table of areas, and not the summary."""

    areas: int


@dataclass(frozen=True)
class Jump:
    """A proposal of the prior's own for its `coordinates`, which takes turns with the usual ones.

    `propose(state, effects, counts, rng)` changes them, and returns the log of the chance of the
    way back over that of the way there. The sampler does the rest, as for any move of θ.
    """

    propose: Hook
    # Given the usual proposal and (chains, draws, coordinates) of θ, one that suits them better.
    refit: Callable[[Proposal, Floats], Proposal] | None = None


@dataclass(frozen=True)
class Sweep:
    """A pass over the prior's `local` coordinates, which ends every iteration.

    `update(state, effects, counts, rng)` accepts or rejects each change itself, and may move the
    effects too. It is spared a factorisation for each: it returns minus the change that it assumed
    in ½ ln det of the precision, and the sampler accepts or rejects the whole pass by how wrong
    that was. So it returns 0.0 unless some determinant "varies".

    If it changes a precision whose determinant "varies", the pass as a whole must be reversible.
    It is enough to go through the areas forwards or backwards, at the toss of a coin.

    `workspace()` makes a record that belongs to one chain, for scratch space or for step sizes. The
    state gets it as its field `workspace`. Steps may be tuned only while the state's field
    `learning_rate` is above 0, which it is in warm-up.

    Within a space-time prior, `given_copies` takes the place of `update`. Its state is a
    `WithCopies`, it holds the effects still, and it sees to the determinant itself.
    """

    update: Hook
    workspace: Callable[[], Record] = NoState
    moves: Sequence[str] = ()  # any parameters that it moves too, through their `Coordinate`
    given_copies: Hook | None = None


@dataclass(frozen=True)
class Summary:
    """A few numbers through which a long θ acts on the likelihood, for `corrections.py`.

    `write(state)` sets the field `summary` of the state, and returns what the hook itself would.
    It is called far more often than the hook, so it should do nothing for each area.
    """

    write: Hook
    size: int


class Coefficient(NamedTuple):
    """A covariate that the prior itself brings, such as time. Its coefficient's prior is normal."""

    name: str | None  # in a fit's draws; None to leave it out of them
    column: Floats  # a value for each count
    mean: float
    sd: float


class Part(Protocol):
    """Another prior's structure within this one, as a spatial prior is within a space-time one.

    The outer prior declares the part's parameters, coordinates and reports as its own. Its hook
    calls the part's, and builds its terms from the result.
    """

    @property
    def structure(self) -> "Structure": ...

    @property
    def copies(self) -> int:
        """The outer prior's counts are the part's own, this many times over."""

    def new_state(self, offered: Mapping[str, object]) -> tuple[Record, Record]:
        """What the outer hook is to have of it; and the state of the part's own move.

        `offered` has all else that the outer hook's state is filled from, by name.
        """


@dataclass(frozen=True)
class Structure:
    """A prior on one map, as the sampler takes it."""

    terms: Sequence[Term]
    hook: Hook
    state: type[Record]
    constants: Mapping[str, Record | Floats | Integers | float] = field(default_factory=dict)
    # Where the prior's own coordinates start. They should be about standard normal a priori.
    coordinates: Mapping[str, Floats | float] = field(default_factory=dict)
    # The same for those that are too many for θ, such as one for each area. A `Sweep` moves them.
    local: Mapping[str, Floats] = field(default_factory=dict)
    reported: Mapping[str, tuple[int, ...]] = field(default_factory=dict)  # shapes of further draws
    hyperpriors: Mapping[str, str] = field(default_factory=dict)  # those in the hook, in words
    move: Jump | Sweep | None = None
    summary: Summary | None = None
    coefficients: Sequence[Coefficient] = ()
    # What the terms' normal densities leave out of the log density of x. It sets `slope_in_x` too.
    remainder: Hook | None = None
    scratch: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    parts: Mapping[str, Part] = field(default_factory=dict)  # the first of them sets the level
    mover: str | None = None  # the part whose state `move` and `summary` take, if they are its own

    @property
    def is_intrinsic(self) -> bool:
        for part in self.parts.values():
            return part.structure.is_intrinsic
        return any(term.has_zero_sum for term in self.terms)

    @property
    def groups(self) -> Integers | None:
        """For each count, its zero-sum group in the first term that has any; −1 for none."""
        for part in self.parts.values():
            own = part.structure.groups
            return None if own is None else np.tile(own, part.copies)
        for term in self.terms:
            if term.zero_sums is not None and term.mixing is None and term.has_zero_sum:
                return term.zero_sums[np.atleast_2d(term.takes)[0]]
        return None
