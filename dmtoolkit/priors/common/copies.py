"""What a spatial prior's sweep is given, when that prior lies within a space-time one."""

from typing import Generic, TypeVar

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.compiled import inner
from dmtoolkit.numerics.records import Record, Variable
from dmtoolkit.sampling.pseudo_data.conditioning import prior_determinant
from dmtoolkit.sampling.pseudo_data.layout import Layout
from dmtoolkit.sampling.pseudo_data.state import Gaussian, Terms, Work

State = TypeVar("State", bound=Record)


class Copies(Record):
    """The maps that are drawn from the spatial prior, and the means to find its determinant."""

    slot: Integers  # (maps, unknowns): where the sampler keeps each map, or each series so far
    memory: Variable  # the share of the map before that each of those holds
    is_stationary: bool  # whether the first has been scaled up, as if it had a past
    maps: Floats  # (maps, unknowns), once `find_maps` has been called
    terms: Terms  # the spatial prior's, as its hook sets them
    layout: Layout
    gaussian: Gaussian
    work: Work


class WithCopies(Record, Generic[State]):
    """The state of a sweep's `given_copies`."""

    own: State  # as the prior's hook has it
    copies: Copies


@inner
def find_maps(copies: Copies, x: Floats) -> None:
    """Take the memory out of the sampler's unknowns, which leaves independent draws."""
    slot, memory = copies.slot, copies.memory
    first = (1 - memory * memory) ** 0.5 if copies.is_stationary else 1.0
    for j in range(slot.shape[1]):
        copies.maps[0, j] = first * x[slot[0, j]]
        for k in range(1, len(slot)):
            copies.maps[k, j] = x[slot[k, j]] - memory * x[slot[k - 1, j]]


@inner
def determinants(copies: Copies) -> float:
    """½ ln det of the precision that the hook last set, once for each map."""
    one = prior_determinant(copies.layout, copies.terms, copies.gaussian, copies.work)
    return len(copies.maps) * one
