"""Hyperpriors: frozen scipy.stats distributions, and the few that scipy.stats can't express."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.priors.pickling import Packed
from dmtoolkit.priors.spelling import describe, is_random_variable

_LANDMARKS = np.array([1e-9, 1e-4, 0.02, 0.2, 0.5, 0.8, 0.98, 1 - 1e-4, 1 - 1e-9])


@dataclass(frozen=True)
class Hyperprior:
    """A density on one number, in the one form that the rest of the package reads."""

    code: str  # Python that makes it
    logpdf: Callable[[Floats], Floats] = field(compare=False)
    lower: float = 0.0
    upper: float = math.inf
    landmarks: tuple[float, ...] = ()  # quantiles, so that a narrow density is not overlooked
    proper: bool = True
    scales_only: bool = False
    # The function of `dm` that made it from a distribution, if one did, and that distribution.
    made_by: tuple[str, Packed] | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        return self.code


flat = Hyperprior("dm.flat", np.zeros_like, lower=-math.inf, proper=False, scales_only=True)
"""The improper uniform density on a standard deviation."""


def pc(upper: float, probability: float) -> Hyperprior:
    """The penalised-complexity prior on a standard deviation: P(σ > upper) = probability.

    It is exponential with rate −ln(probability)/upper (Simpson and others, 2017).
    """
    numbers = isinstance(upper, Real) and isinstance(probability, Real)
    if not (numbers and 0 < upper < math.inf and 0 < probability < 1):
        raise InputError(
            "dm.pc needs a positive upper value and a probability between 0 and 1, such as "
            f"dm.pc(1, 0.01); got {upper!r} and {probability!r}."
        )
    base = exponential(-upper / math.log(probability))
    code = f"dm.pc({float(upper)!r}, {float(probability)!r})"
    return Hyperprior(code, base.logpdf, landmarks=base.landmarks, scales_only=True)


def on_precision(distribution: Any) -> Hyperprior:
    """The hyperprior on σ under which 1/σ² has this distribution."""
    return _on_power(distribution, -2, "on_precision")


def on_variance(distribution: Any) -> Hyperprior:
    """The hyperprior on σ under which σ² has this distribution."""
    return _on_power(distribution, 2, "on_variance")


def _on_power(distribution: Any, power: int, name: str) -> Hyperprior:
    base = as_hyperprior(distribution, f"dm.{name} needs")
    if base.upper <= 0 or base.scales_only:
        raise InputError(
            f"dm.{name} needs a scipy.stats distribution of positive values, such as "
            f"stats.gamma(0.5, scale=2000); got {base}."
        )

    logpdf = partial(_power_logpdf, base, power)
    with np.errstate(divide="ignore", over="ignore"):
        points = np.maximum([base.lower, base.upper, *base.landmarks], 0.0) ** (1 / power)
    lower, upper = sorted(points[:2])
    code, made_by = f"dm.{name}({base})", (name, Packed(distribution))
    return Hyperprior(
        code, logpdf, lower, upper, tuple(points[2:]), scales_only=True, made_by=made_by
    )


def _power_logpdf(base: Hyperprior, power: int, sigma: Floats) -> Floats:
    return base.logpdf(sigma**power) + math.log(2) + (power - 1) * np.log(sigma)


def _exponential_logpdf(mean: float, x: Floats) -> Floats:
    return -x / mean - math.log(mean)


def as_hyperprior(value: Any, rule: str = "A hyperprior is") -> Hyperprior:
    """Read a frozen scipy.stats distribution, or one of SciPy's newer random variables."""
    if isinstance(value, Hyperprior):
        return value
    frozen = hasattr(value, "dist") and hasattr(value.dist, "logpdf")
    random_variable = is_random_variable(value) and not _is_discrete(value)
    if not (frozen or random_variable):
        hint = "a continuous scipy.stats distribution with its brackets, such as stats.halfnorm()"
        raise InputError(f"{rule} {hint}; got {describe(value)}.")
    code = describe(value)
    lower, upper = value.support()
    if np.ndim(lower) or not lower < upper:
        raise InputError(f"{code} is not one valid distribution. Check its arguments.")
    with np.errstate(all="ignore"):
        landmarks = value.ppf(_LANDMARKS) if frozen else _quantiles(value)
    logpdf = partial(_packed_logpdf, Packed(value))
    return Hyperprior(code, logpdf, float(lower), float(upper), tuple(landmarks))


def _quantiles(variable: Any) -> Floats:
    try:
        return variable.icdf(_LANDMARKS)
    except TypeError:  # SciPy's own choice of method fails far in the tails of some scaled ones
        return variable.icdf(_LANDMARKS, method="inversion")


def _packed_logpdf(distribution: Packed, x: Floats) -> Floats:
    return distribution.value.logpdf(x)


def _is_discrete(value: Any) -> bool:
    return any(kind.__name__ == "DiscreteDistribution" for kind in type(value).__mro__)


# The defaults are written out, since importing scipy.stats takes longer than a small fit.


def half_normal() -> Hyperprior:
    return Hyperprior("stats.halfnorm()", lambda x: 0.5 * (math.log(2 / math.pi) - x * x))


def uniform(upper: float = 1.0) -> Hyperprior:
    code = "stats.uniform()" if upper == 1 else f"stats.uniform(0, {describe(upper)})"
    return Hyperprior(code, lambda x: np.full_like(x, -math.log(upper)), upper=upper)


def exponential(mean: float) -> Hyperprior:
    landmarks = tuple(-mean * np.log1p(-_LANDMARKS))
    code = f"stats.expon(scale={describe(mean)})"
    return Hyperprior(code, partial(_exponential_logpdf, mean), landmarks=landmarks)


def normal(sd: float) -> Hyperprior:
    constant = math.log(sd * math.sqrt(2 * math.pi))
    code = f"stats.norm(0, {describe(sd)})"
    return Hyperprior(code, lambda x: -0.5 * (x / sd) ** 2 - constant, lower=-math.inf)


def gamma_precision(shape: float, rate: float) -> Hyperprior:
    """1/σ² ~ Gamma(shape, rate), as the older papers have it."""
    from scipy import stats

    return on_precision(stats.gamma(shape, scale=round(1 / rate, 9)))
