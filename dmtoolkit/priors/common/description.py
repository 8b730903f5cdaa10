"""What a prior says about itself, for any page that shows it."""

import inspect
import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from dmtoolkit.areas import Graph

CONDITIONAL_MEAN = r"\mathbb{E}(b_i \mid b_{-i})"
CONDITIONAL_VARIANCE = r"\text{Var}(b_i \mid b_{-i})"

EFFECT = "Here b_i is the random effect of area i, which is added to its log relative risk."
GIVEN_THE_REST = (
    f"{EFFECT} Given all the other effects, b_−i, it is normal with this mean and variance. The "
    "sum is over the area's d_i neighbours."
)
_TERMS_TO_A_LINE = 3


@dataclass(frozen=True)
class Description:
    """A prior in words and in symbols.

    Attributes
    ----------
    name : str
        Its name, spelt out.
    assumes : str
        Two sentences on what it assumes.
    formula : tuple of str
        Lines of TeX, each short enough for a phone. `$rho` stands for the parameter `rho`, and
        `$gamma_0` for the first entry of `gamma`. A page puts in their numbers or their symbols.
    notation : str
        What the formula's other letters mean. In this, `b_i` is set as b with the subscript i.
    derived : mapping
        Any further numbers that the formula names with `$`.
    """

    name: str
    assumes: str
    formula: tuple[str, ...] = ()
    notation: str = ""
    derived: Mapping[str, float] = field(default_factory=dict)


def from_docstring(kind: type) -> Description:
    """For a prior that has written no description: its class's name, and its first paragraph."""
    written = inspect.cleandoc(kind.__doc__ or "")
    is_generated = written.startswith(f"{kind.__name__}(")  # by `dataclass`, from the signature
    return Description(kind.__name__, "" if is_generated else written.partition("\n\n")[0])


def in_lines(terms: Sequence[str]) -> list[str]:
    """A list in TeX, broken into lines that fit on a phone."""
    starts = range(0, len(terms), _TERMS_TO_A_LINE)
    return [r", \quad ".join(terms[first : first + _TERMS_TO_A_LINE]) for first in starts]


def typical_neighbours(graph: Graph) -> int:
    return max(int(statistics.median_low(graph.degrees)), 1)


def likely_risks(sd: float) -> str:
    """The central 95% of the relative risks whose logs have this standard deviation."""
    fold = math.exp(min(1.96 * sd, 700))
    if fold > 999:
        return "from under 0.001 to over 1,000"
    return f"from {1 / fold:.2g} to {fold:.3g}"


def percent(share: float) -> str:
    """With enough figures that a share just short of the whole doesn't read as 100%."""
    decimals = next((k for k in range(4) if round(100 * share, k) < 100), 0)
    return f"{100 * share:.{decimals}f}%".replace("-", "−")
