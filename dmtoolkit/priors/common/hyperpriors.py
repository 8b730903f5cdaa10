"""Hyperpriors: frozen scipy.stats distributions, and the few that scipy.stats can't express."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from numbers import Real
from typing import Any, Protocol, TypeGuard

import numpy as np

from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.priors.common.pickling import Packed
from dmtoolkit.priors.common.spelling import Frozen, RandomVariable, describe, is_random_variable

_LANDMARKS = np.array([1e-9, 1e-4, 0.02, 0.2, 0.5, 0.8, 0.98, 1 - 1e-4, 1 - 1e-9])


class Distribution(Protocol):
    """What a user may give as a hyperprior: one of SciPy's distributions, or a `Hyperprior`."""

    @property
    def logpdf(self) -> Callable[[Floats], Floats]: ...


@dataclass(frozen=True)
class Hyperprior:
    """The prior of one parameter of a prior, in the one form that the rest of the package reads.

    `pc`, `on_precision` and `on_variance` make one, and `flat` is one.
    """

    code: str  # Python that makes it
    logpdf: Callable[[Floats], Floats] = field(compare=False)
    lower: float = 0.0
    upper: float = math.inf
    landmarks: tuple[float, ...] = ()  # quantiles, so that a narrow density is not overlooked
    proper: bool = True
    scales_only: bool = False
    # The function of `dm` that made it from a distribution, if one did, and that distribution.
    made_by: tuple[str, Packed[Distribution]] | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        return self.code


flat = Hyperprior("dm.flat", np.zeros_like, lower=-math.inf, proper=False, scales_only=True)
# Set on the object, since that is where help() and a notebook's "?" look.
vars(flat)["__doc__"] = r"""The flat hyperprior, under which all values of σ are equally likely.

.. math:: p(\sigma) \propto 1 \text{ for } \sigma > 0

It is improper: its density has no finite total. So a fit needs at least five areas with a
positive count, and can't use `prior_only`. Give it to a prior as `sigma`, `sigma_iid` or `jump`,
without brackets. It also serves as the `intercept` or `beta` of `fit`.

References
----------
Gelman, A. (2006). Prior distributions for variance parameters in hierarchical models. Bayesian
Analysis 1, 515–534. https://doi.org/10.1214/06-BA117A

Examples
--------
>>> import dmtoolkit as dm
>>> dm.ICAR(sigma=dm.flat)
ICAR(sigma=dm.flat)
"""


def pc(upper: float, probability: float) -> Hyperprior:
    r"""Make the penalised-complexity (PC) hyperprior for a standard deviation.

    It favours the simpler model, in which the areas don't differ, unless the counts say otherwise.
    You set it by naming a value that σ is unlikely to exceed. It is the exponential distribution
    with

    .. math:: \Pr(\sigma > \text{upper}) = \text{probability}

    whose rate is −log(probability) / upper.

    Parameters
    ----------
    upper : float
        A value of σ that would surprise you. Under `IID` or `BYM2`, σ = 1 puts about 95% of the
        relative risks between 1/7 and 7.
    probability : float
        The prior probability that σ is larger still, such as 0.01.

    Returns
    -------
    Hyperprior
        To give to a prior as `sigma`, `sigma_iid` or `jump`.

    References
    ----------
    Simpson, D., Rue, H., Riebler, A., Martins, T. G. and Sørbye, S. H. (2017). Penalising model
    component complexity: a principled, practical approach to constructing priors. Statistical
    Science 32, 1–28. https://doi.org/10.1214/16-STS576

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> dm.BYM2(sigma=dm.pc(1, 0.01))
    BYM2(sigma=dm.pc(1.0, 0.01))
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


def on_precision(distribution: Distribution) -> Hyperprior:
    r"""Make a hyperprior for a standard deviation σ from a distribution of the precision, 1/σ².

    Many papers, and programs such as WinBUGS and R-INLA, state their hyperpriors in this way. The
    density of σ follows by a change of variable:

    .. math:: p(\sigma) = p_{\text{precision}}(1 / \sigma^2) \cdot 2 / \sigma^3

    Parameters
    ----------
    distribution : scipy.stats distribution
        The distribution of 1/σ². SciPy's gamma takes a scale, which is one over the rate that
        most papers give.

    Returns
    -------
    Hyperprior
        To give to a prior as `sigma`, `sigma_iid` or `jump`. Results still report σ.

    Examples
    --------
    A gamma distribution with shape 0.5 and rate 0.0005:

    >>> from scipy import stats
    >>> import dmtoolkit as dm
    >>> dm.ICAR(sigma=dm.on_precision(stats.gamma(0.5, scale=1 / 0.0005)))
    ICAR(sigma=dm.on_precision(stats.gamma(0.5, scale=2000.0)))
    """
    return _on_power(distribution, -2, "on_precision")


def on_variance(distribution: Distribution) -> Hyperprior:
    r"""Make a hyperprior for a standard deviation σ from a distribution of the variance, σ².

    The density of σ follows by a change of variable, so a uniform variance is not a uniform σ:

    .. math:: p(\sigma) = p_{\text{variance}}(\sigma^2) \cdot 2 \sigma

    Parameters
    ----------
    distribution : scipy.stats distribution
        The distribution of σ².

    Returns
    -------
    Hyperprior
        To give to a prior as `sigma`, `sigma_iid` or `jump`. Results still report σ.

    Examples
    --------
    A variance that is uniform from 0 to 0.16, so that σ is at most 0.4:

    >>> from scipy import stats
    >>> import dmtoolkit as dm
    >>> dm.ICAR(sigma=dm.on_variance(stats.uniform(0, 0.16)))
    ICAR(sigma=dm.on_variance(stats.uniform(0, 0.16)))
    """
    return _on_power(distribution, 2, "on_variance")


def _on_power(distribution: Distribution, power: int, name: str) -> Hyperprior:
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


def as_hyperprior(value: object, rule: str = "A hyperprior is") -> Hyperprior:
    """Read a frozen scipy.stats distribution, or one of SciPy's newer random variables."""
    if isinstance(value, Hyperprior):
        return value
    if not _is_continuous(value):
        hint = "a continuous scipy.stats distribution with its brackets, such as stats.halfnorm()"
        raise InputError(f"{rule} {hint}; got {describe(value)}.")
    code = describe(value)
    lower, upper = value.support()
    if np.ndim(lower) or not lower < upper:
        raise InputError(f"{code} is not one valid distribution. Check its arguments.")
    with np.errstate(all="ignore"):
        landmarks = _quantiles(value)
    logpdf = partial(_packed_logpdf, Packed(value))
    return Hyperprior(code, logpdf, float(lower), float(upper), tuple(landmarks))


def normal_moments(distribution: Any) -> tuple[Floats, Floats] | None:
    """The mean and the variance of either kind of SciPy's normal distributions; else None."""
    family = getattr(getattr(distribution, "dist", None), "name", type(distribution).__name__)
    if family not in ("norm", "Normal", "StandardNormal"):
        return None
    return distribution.mean(), distribution.var() if family == "norm" else distribution.variance()


def _quantiles(distribution: Frozen | RandomVariable) -> Floats:
    if hasattr(distribution, "ppf"):
        return distribution.ppf(_LANDMARKS)
    try:
        return distribution.icdf(_LANDMARKS)
    except TypeError:  # SciPy's own choice of method fails far in the tails of some scaled ones
        return distribution.icdf(_LANDMARKS, method="inversion")


def _packed_logpdf(distribution: Packed[Distribution], x: Floats) -> Floats:
    return distribution.value.logpdf(x)


def _is_continuous(value: object) -> TypeGuard[Frozen | RandomVariable]:
    if hasattr(value, "dist") and hasattr(value.dist, "logpdf"):
        return True
    return is_random_variable(value) and not _is_discrete(value)


def _is_discrete(value: object) -> bool:
    return any(kind.__name__ == "DiscreteDistribution" for kind in type(value).__mro__)


# The defaults are written out, since importing scipy.stats takes longer than a small fit.


def half_normal(scale: float = 1.0) -> Hyperprior:
    code = "stats.halfnorm()" if scale == 1 else f"stats.halfnorm(scale={describe(scale)})"
    constant = math.log(2 / math.pi / scale**2)
    return Hyperprior(code, lambda x: 0.5 * (constant - (x / scale) ** 2))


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
