"""How a prior declares its parameters. Checks, defaults and controls all derive from this."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal, Self, cast

import numpy as np

from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.priors.common import hyperpriors
from dmtoolkit.priors.common.hyperpriors import Distribution, Hyperprior, as_hyperprior, describe
from dmtoolkit.sampling.structure import Scalar

# What a prior keeps for a parameter: its value, its hyperprior, or None for the default hyperprior.
Setting = float | Distribution | None
ListSetting = Sequence[float] | Setting  # the same, for a parameter that is a list of numbers


def value_of(setting: Setting) -> float:
    """A parameter's number, in a method that is only called once all of them are fixed."""
    assert isinstance(setting, int | float)
    return setting


def values_of(setting: ListSetting) -> tuple[float, ...]:
    """As `value_of`, for a list. One number counts as a list of one."""
    return tuple(setting) if isinstance(setting, Sequence) else (value_of(setting),)


@dataclass(frozen=True)
class Parameter:
    """The description of one parameter of a prior, as `Prior.parameters` gives it.

    Attributes
    ----------
    symbol, meaning : str
        For labels. A list's meanings are parted by " | ", or number its entry {k}.
    start : float or tuple
        A value worth seeing first, and where chains begin.
    slider : tuple of float
        The ends of its slider, both of which are allowed values.
    lower, upper : float
        Its range. `closed` says which of the two ends belong to it.
    default : Hyperprior or None
        The hyperprior that it has when nothing is given.
    is_scale : bool
        Whether it is a standard deviation of the effects.
    help : str
        A sentence that tells a student what it does, for beside its slider.
    tex : str
        Its symbol in a formula, where `symbol` won't serve.
    opens_near : str or None
        "one" or "zero", if it does most of its work near there. Its slider then gives that end
        more room. With "ratio", the slider has a log scale.
    is_shown_first : bool
        Whether its figure comes before the other parameters', among those of a fit.
    """

    symbol: str
    meaning: str
    start: float | tuple[float, ...]
    slider: tuple[float, float] = (0.0, 1.0)
    lower: float = 0.0
    upper: float = math.inf
    closed: Literal["neither", "lower", "both"] = "neither"
    default: Hyperprior | None = None
    is_scale: bool = False
    refusal_hint: str = ""
    help: str = ""
    tex: str = ""
    opens_near: Literal["one", "zero", "ratio"] | None = None
    is_shown_first: bool = False

    def field(self, default: float | None = None) -> Any:
        """Declare this parameter as a field of a prior."""
        return dataclasses.field(default=default, metadata={"parameter": self})

    def check(self, value: object, owner: str) -> ListSetting:
        """The value as a prior keeps it: None, a float, or a distribution."""
        if value is None:
            return None
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value.item()
        if isinstance(value, Real):
            return self.check_number(float(value), owner)
        hyperprior = as_hyperprior(value, f"{owner} takes a number to fix it, or")
        if hyperprior.scales_only and not self.is_scale:
            raise InputError(
                f"{describe(value)} is for standard deviations, and {owner} is not one. "
                "Give a scipy.stats distribution on its own range."
            )
        return cast(Distribution, value)

    def check_number(self, value: float, owner: str) -> float:
        above = self.lower < value or (value == self.lower and self.closed != "neither")
        below = value < self.upper or (value == self.upper and self.closed == "both")
        if not (above and below):
            rules = []
            if math.isfinite(self.lower):
                rules.append(
                    f"{'above' if self.closed == 'neither' else 'at least'} {self.lower:g}"
                )
            if math.isfinite(self.upper):
                rules.append(f"{'at most' if self.closed == 'both' else 'below'} {self.upper:g}")
            rule = " and ".join(rules) or "finite"
            raise InputError(f"{owner} must be {rule}; got {value:g}. {self.refusal_hint}".strip())
        return value

    def scalar(self, name: str, setting: ListSetting) -> Scalar:
        """This parameter, or one entry of it, as the sampler takes it."""
        setting = self.default if setting is None else setting
        if setting is None:
            raise InputError(
                f"{name} has no default hyperprior. Give the prior a number or a distribution for "
                "it, or give its Parameter a default."
            )
        return Scalar(
            name,
            setting if isinstance(setting, float) else as_hyperprior(setting),
            self.lower,
            self.upper,
            start=float(np.ravel(self.start)[0]),
            is_scale=self.is_scale,
            is_in_a_list=isinstance(self.start, tuple),
        )

    def but(self, **changes: Any) -> Self:
        """A copy with some changes, for a prior in which it has another meaning or range."""
        return dataclasses.replace(self, **changes)


@dataclass(frozen=True)
class Vector(Parameter):
    """Several numbers, fixed by a list. One number, or one distribution, stands for them all."""

    def check(self, value: object, owner: str) -> ListSetting:
        if isinstance(value, str) or not np.iterable(value):
            return super().check(value, owner)
        return tuple(self.check_number(number, owner) for number in numbers(value, owner).tolist())


@dataclass(frozen=True)
class Simplex(Parameter):
    """Weights that sum to 1. One slider can make those from `decays_from` on fall steadily."""

    takes_dirichlet: bool = False
    decays_from: int = 0

    def check(self, value: object, owner: str) -> ListSetting:
        if value is None or (self.takes_dirichlet and type(value).__name__ == "dirichlet_frozen"):
            return cast(Distribution | None, value)
        weights = numbers(value, owner)
        if weights.min() < 0 or abs(weights.sum() - 1) > 1e-6:
            raise InputError(
                f"{owner} must be at least 0 and sum to 1; got {describe(value)}, which sums to "
                f"{weights.sum():g}. Divide by the sum, or leave it out to have it estimated."
            )
        return tuple(weights.tolist())


def numbers(value: object, owner: str, most_axes: int = 1) -> Floats:
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError):
        array = np.zeros(0)
    if not (array.size and 1 <= array.ndim <= most_axes and np.isfinite(array).all()):
        raise InputError(f"{owner} must be a list of finite numbers; got {describe(value)[:80]}.")
    return array


def whole(value: object, owner: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{owner} must be a whole number, {least} or more; got {value!r}.")
    return int(value)


SIGMA = Parameter(
    "σ",
    "scale of the effects",
    0.5,
    (0.01, 2.0),
    default=hyperpriors.half_normal(),
    is_scale=True,
    help="How much the areas' risks may differ. A smaller σ smooths the map more.",
)
SIGMA_IID = SIGMA.but(
    symbol="σ iid",
    meaning="scale of the independent part",
    start=0.2,
    slider=(0.0, 2.0),
    closed="lower",
    help="How much each area may differ on its own, whatever the others do. The formula writes "
    "it σ_v.",
    tex=r"\sigma_v",
)


def proportion(
    symbol: str, meaning: str, start: float, help: str = "", includes_one: bool = True
) -> Parameter:
    """A parameter from 0 to 1. Leave 1 out if the precision is singular there."""
    return Parameter(
        symbol,
        meaning,
        start,
        slider=(0.0, 1.0 if includes_one else 0.999),
        upper=1.0,
        closed="both" if includes_one else "lower",
        default=hyperpriors.uniform(),
        help=help,
        opens_near="one",
    )
