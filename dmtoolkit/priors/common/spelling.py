"""A parameter's value as the Python that makes it, given `dm` and scipy's `stats`.

What can't be written out, such as a distribution of the user's own making, is named in <angle
brackets>, which is how Python itself marks a repr that can't be run.
"""

import math
import re
from typing import TYPE_CHECKING, Protocol, TypeGuard

import numpy as np

from dmtoolkit.arrays import Floats

if TYPE_CHECKING:
    from scipy.stats import Normal, rv_continuous

# The functions of scipy.stats that turn one random variable into another.
TRANSFORMS = ("abs", "exp", "log", "order_statistic", "truncate")
# The continuous random variables that scipy.stats has ready made.
VARIABLES = ("Logistic", "Normal", "Uniform")


class Frozen(Protocol):
    """SciPy's older kind of distribution, such as stats.norm(0, 1)."""

    dist: "rv_continuous"
    args: tuple[object, ...]
    kwds: dict[str, object]

    def support(self) -> tuple[float, float]: ...
    def logpdf(self, x: Floats, /) -> Floats: ...
    def ppf(self, probabilities: Floats, /) -> Floats: ...


class RandomVariable(Protocol):
    """SciPy's newer kind, such as stats.Normal(mu=0, sigma=1)."""

    def support(self) -> tuple[float, float]: ...
    def logpdf(self, x: Floats, /) -> Floats: ...
    def icdf(self, probabilities: Floats, /, *, method: str | None = None) -> Floats: ...


class Dirichlet(Protocol):
    """What stats.dirichlet makes."""

    alpha: Floats

    def mean(self) -> Floats: ...


def describe(value: object) -> str:
    """A parameter's value as it would be typed."""
    if is_frozen(value):
        return _frozen(value)
    if is_random_variable(value):
        return _random_variable(value) or f"<your own distribution {' '.join(str(value).split())}>"
    if hasattr(value, "freeze") and hasattr(value, "name"):
        return f"stats.{value.name}"
    if is_dirichlet(value):
        return f"stats.dirichlet({describe(value.alpha)})"
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(describe, value))}]"
    if isinstance(value, float) and math.isinf(value):
        return f"float('{value}')"
    return repr(value)


def is_frozen(value: object) -> TypeGuard[Frozen]:
    return hasattr(value, "dist") and hasattr(value, "kwds")


def is_random_variable(value: object) -> TypeGuard[RandomVariable]:
    return hasattr(value, "icdf") and not isinstance(value, type)


def is_dirichlet(value: object) -> TypeGuard[Dirichlet]:
    return type(value).__name__ == "dirichlet_frozen"


def _frozen(distribution: Frozen) -> str:
    from scipy import stats

    arguments = [describe(argument) for argument in distribution.args]
    arguments += [f"{key}={describe(argument)}" for key, argument in distribution.kwds.items()]
    name = distribution.dist.name
    call = f"{name}({', '.join(arguments)})"
    if type(distribution.dist) is type(getattr(stats, name, None)):
        return f"stats.{call}"
    return f"<your own distribution {call}>"


def _random_variable(variable: RandomVariable) -> str | None:
    """SciPy prints nearly the code that is needed, but without saying where the names are from."""
    from scipy import stats

    if isinstance(variable, stats.Mixture):
        components = [_random_variable(component) for component in variable.components]
        if None in components:
            return None
        listed = ", ".join(map(str, components))
        return f"stats.Mixture([{listed}], weights={describe(variable.weights)})"
    if type(variable) is stats.Normal:
        return _normal(variable)
    base = _untransformed(variable)
    family = _family(base)
    if family is None:
        return None
    printed_name = str(base).partition("(")[0]
    names = {name: f"stats.{name}" for name in TRANSFORMS} | {printed_name: family}
    text = re.sub(r", lb=-inf|, ub=inf", "", str(variable))  # as they are by default
    text = re.sub(r"\w+(?=\()", lambda name: names.get(name[0], name[0]), text)
    # It prints 2 / X, which it keeps as twice the reciprocal, as 2.0*2/(X).
    text = re.sub(r"\*-?[\d.]+(e[-+]\d+)?/\(", "/(", text)
    return re.sub(r"-?\binf\b", r"float('\g<0>')", text)


def _normal(variable: "Normal") -> str:
    """As beta=, its parameters may be arrays."""
    return f"stats.Normal(mu={describe(variable.mu)}, sigma={describe(variable.sigma)})"


def _untransformed(variable: RandomVariable) -> RandomVariable:
    """The variable that was shifted, truncated and so on to make this one."""
    for part in vars(variable).values():
        if is_random_variable(part):
            return _untransformed(part)
    return variable


def _family(variable: RandomVariable) -> str | None:
    """The code for the class of an untransformed variable, if that is one of SciPy's."""
    from scipy import stats

    kind = type(variable)
    name = kind.__name__.removeprefix("Standard")
    if name in VARIABLES and kind.__module__.startswith("scipy."):
        return f"stats.{name}"
    # A class from stats.make_distribution names its source nowhere but in its docstring.
    source = re.match(r"This class represents `scipy\.stats\.(\w+)`", kind.__doc__ or "")
    if source and isinstance(getattr(stats, source[1], None), stats.rv_continuous):
        return f"stats.make_distribution(stats.{source[1]})"
    return None
