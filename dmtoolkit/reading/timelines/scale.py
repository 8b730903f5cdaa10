"""Periods as places on a line, whose unit may be a year, a month or a day."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import NamedTuple

from dmtoolkit.areas.periods import Period


class Scale(NamedTuple):
    """Where each label of a column stands. Two spellings of a period have the same place."""

    places: Mapping[str, int]
    name: Callable[[int], Period]  # of any place, even one that the table lacks
    keeps_labels: bool = False  # whether the table's own labels are better names than those
    ends: Mapping[str, int] | None = None  # the last year of each label such as "1990–94"
    assumption: str = ""  # what had to be assumed, for a remark

    @property
    def taken(self) -> list[int]:
        return sorted(set(self.places.values()))

    @property
    def lengths(self) -> set[int]:
        """The numbers of years from the start of a period to its end."""
        return {end - self.places[label] for label, end in (self.ends or {}).items()}

    @property
    def steps(self) -> range | None:
        """Every place from the first to the last, or None if the labels keep to no one step."""
        taken = self.taken
        distances = [later - earlier for earlier, later in pairwise(taken)]
        step = min(distances, default=1)
        if any(distance % step for distance in distances):
            return None
        if len(self.lengths) > 1 and max(self.lengths) >= step:
            return None  # a long period fills what would look like a gap
        return range(taken[0], taken[-1] + 1, step)

    @property
    def is_regular(self) -> bool:
        """Whether it has one step and few gaps, as a wrong reading of its labels seldom does."""
        steps = self.steps
        return steps is not None and len(steps) <= 1.5 * len(self.taken)
