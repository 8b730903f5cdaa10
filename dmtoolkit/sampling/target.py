"""What every engine's posterior has in common: a prior's parameters, the counts and the regression.

Each engine adds to this whatever it needs to know of the random effects. All that comes after
sampling, such as naming the draws and judging them, needs only what is here.
"""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Self

import numpy as np

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.density_tables import DensityTable
from dmtoolkit.sampling.driver import Stretch
from dmtoolkit.sampling.structure import Regression, Scalar

Shapes = Mapping[str, tuple[int, ...]]


class Target(ABC):
    """The posterior to be sampled.

    Attributes:
        size: the number of counts.
        tables: the hyperprior of each estimated scalar, by that scalar's position.
        reported: the shapes of the prior's further draws, by name.
        hyperpriors: any that are not in `tables`, in words.
        groups: for each count, the group whose effects sum to zero with its own; −1 for none.
        has_spatial_share: whether the effects have both an independent part and another.
        own_coefficients: the names of the regression's last coefficients, which the prior added.
        counts_bound_scales: whether a few counts rule out a vast standard deviation.
    """

    reported: Shapes
    hyperpriors: Mapping[str, str]
    groups: Integers | None = None
    is_intrinsic = False
    has_spatial_share = False
    own_coefficients: Sequence[str | None] = ()
    counts_bound_scales = True

    def __init__(self, scalars: Sequence[Scalar], counts: Counts, regression: Regression) -> None:
        self.scalars, self.counts = scalars, counts
        self.regression = Regression(*(np.array(it, float, order="C") for it in regression))
        self.size = len(counts.exposure)
        self.tables = {
            position: DensityTable(scalar.setting, scalar.lower, scalar.upper, scalar.name)
            for position, scalar in enumerate(scalars)
            if not isinstance(scalar.setting, float)
        }

    @property
    @abstractmethod
    def numbers_of_a_chain(self) -> int:
        """Roughly how many numbers one chain keeps in memory, beside its draws."""

    @property
    def is_slow_to_sample(self) -> bool:
        """Whether a run takes so long that no further one should be made unless the user asks."""
        return False

    def preparation(self, threads: int) -> Iterator[Stretch]:
        """Any work that must be done before a chain can start, shared among so many threads."""
        yield from ()

    def cautions(self) -> tuple[str, ...]:
        """Any way in which the target itself is not quite the model's posterior."""
        return ()

    def with_counts(self, counts: Counts) -> Self:
        other = copy.copy(self)
        other.counts = counts
        return other

    @property
    def value_shapes(self) -> dict[str, tuple[int, ...]]:
        """The name and shape of each part of a draw's `values`."""
        shapes: dict[str, tuple[int, ...]] = {}
        for scalar in self.scalars:
            length = sum(other.name == scalar.name for other in self.scalars)
            shapes[scalar.name] = (length,) if scalar.is_in_a_list else ()
        return shapes | dict(self.reported)

    def first_values(self) -> Floats:
        """A draw's `values`, with the fixed parameters filled in and zeros for the rest."""
        fixed = [it.setting if isinstance(it.setting, float) else 0.0 for it in self.scalars]
        return np.r_[fixed, np.zeros(sum(map(math.prod, self.reported.values())))]

    def named_values(self, values: Floats) -> dict[str, Floats]:
        """Views of the parameters and of what is reported, from the last axis of `values`."""
        return named_views(values, self.value_shapes)


def named_views(array: Floats, shapes: Shapes) -> dict[str, Floats]:
    """Cut an array's last axis into named parts, which share its memory."""
    views, first = {}, 0
    for name, shape in shapes.items():
        stop = first + math.prod(shape)
        views[name] = array[..., first:stop].reshape((*array.shape[:-1], *shape))
        first = stop
    return views
