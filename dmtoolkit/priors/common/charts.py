"""The forms in which a prior hands over results of its own.

They hold numbers and words, and nothing of how to draw them. `dmtoolkit.plots` has one way to draw
each, so a prior's results reach the notebook, the report and the apps with no code there.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from dmtoolkit.arrays import Floats, Integers


class Quantity(NamedTuple):
    """How to present something that a prior's hook reports, such as the order of a kernel."""

    label: str = ""  # in a table of parameters; or the title of its map, if each area has one
    axis: str = ""  # for a list of numbers, what its entries are
    is_whole: bool = False
    is_derived: bool = False  # from other quantities, so that it needs no summary of its own
    scale: Literal["amount", "share", "probability"] = "amount"  # for its map's colours
    units: str = ""


class Curve(NamedTuple):
    """A curve of a prior with fixed parameters. Those with the same title share a figure.

    Values with the same `x` are drawn as points, with a line through their mean.
    """

    title: str
    x_label: str
    y_label: str
    caption: str  # what the figure is
    reading: str  # what to see in it at these parameters, to follow "Under A, "
    x: Floats | Integers
    y: Floats
    reference: Floats | None = None  # a grey curve to compare it with, at the same x
    is_logarithmic: bool = False


@dataclass(frozen=True)
class Chart:
    """A figure of a fit. The kinds below say what is in it."""

    title: str
    x_label: str
    y_label: str
    caption: str


@dataclass(frozen=True)
class Chances(Chart):
    """Bars for the posterior probability of whole numbers from `first` on; dots for the prior's."""

    posterior: Floats
    prior: Floats | None = None
    prior_label: str = "prior"
    first: int = 0


@dataclass(frozen=True)
class Band(Chart):
    """The posterior mean of a curve at 0, 1, 2 and so on, with its credible band."""

    draws: Floats  # (chains, draws, points)
    y_range: tuple[float, float] | None = None


@dataclass(frozen=True)
class Shares(Chart):
    """The posterior means of named shares that add up to 1, on their credible intervals."""

    names: list[str]
    draws: Floats  # (chains, draws, shares)
    prior_means: Floats | None = None


@dataclass(frozen=True)
class Borders(Chart):
    """A map on which the border between each two neighbours is drawn by a probability."""

    pairs: Integers  # (2, borders): the areas on its two sides
    chances: Floats


@dataclass(frozen=True)
class Cells(Chart):
    """A grid of squares over the map, coloured by their posterior means. `y_label` names those."""

    centres: Floats  # (cells, 2), in the units of the areas' own centres
    side: float
    draws: Floats  # (chains, draws, cells)
