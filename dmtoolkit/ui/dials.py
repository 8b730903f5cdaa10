"""A prior's sliders, derived from its parameters. Panel and ipywidgets both draw these."""

import math
from typing import NamedTuple

import numpy as np

from dmtoolkit.priors import SMARS, NeighbourhoodMixture, Prior
from dmtoolkit.priors.base import Areas
from dmtoolkit.priors.parameters import Parameter, Simplex
from dmtoolkit.priors.smars import MOST_DEFAULT_ORDERS

ORDER = "m"
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_MOST_WEIGHTS = 24
_DECIMALS = 4


class Dial(NamedTuple):
    key: str  # "rho", or "omega[2]"
    label: str
    low: float
    high: float
    step: float
    value: float


class Dials:
    """A prior with every parameter fixed, and the ways of turning it.

    Attributes:
        key: the dial that was turned last.
        base: the prior before that dial was first touched. Turns start from it, so weights keep
            their proportions even through a drag to an end and back.
    """

    def __init__(self, prior: Prior, areas: Areas | None) -> None:
        self.areas = areas
        self.prior = self.base = prior.fixed(areas)
        keys = [dial.key for dial in self.dials()]
        self.key = next((key for key in keys if not key.startswith(("sigma", ORDER))), keys[-1])

    def dials(self) -> list[Dial]:
        found = []
        for name, parameter in self.prior.parameters(self.areas).items():
            value = getattr(self.prior, name)
            if isinstance(self.prior, SMARS) and name == "omega":
                most = max(self.prior.max_order or MOST_DEFAULT_ORDERS, len(value) - 1)
                found.append(Dial(ORDER, "m, order", 0, most, 1, len(value) - 1))
            if isinstance(value, float):
                found.append(
                    _dial(name, f"{parameter.symbol}, {parameter.meaning}", parameter, value)
                )
            elif len(value) > 1 or not isinstance(parameter, Simplex):
                for k, entry in enumerate(value[:_MOST_WEIGHTS]):
                    symbol = parameter.symbol + str(k).translate(_SUBSCRIPTS)
                    label = f"{symbol}, {self._entry_meaning(parameter, k)}"
                    found.append(_dial(f"{name}[{k}]", label, parameter, entry))
        return found

    def _entry_meaning(self, parameter: Parameter, k: int) -> str:
        if isinstance(self.prior, NeighbourhoodMixture):
            return f"weight of {self.prior.component_names(self.areas)[k]}"
        return parameter.meaning.split(" | ")[min(k, parameter.meaning.count("|"))].format(k=k)

    def turn(self, key: str, value: float) -> None:
        if key != self.key:
            self.key, self.base = key, self.prior
        self.prior = turned(self.base, key, value)

    def sweep(self, points: int) -> "Sweep":
        dial = next(dial for dial in self.dials() if dial.key == self.key)
        if self.key == ORDER:
            values = np.arange(dial.high + 1.0)
        else:  # closer together near the ends, where priors change fastest
            values = (
                dial.low + (dial.high - dial.low) * np.sin(np.linspace(0, np.pi / 2, points)) ** 2
            )
        return Sweep(
            self.base, self.key, dial.label, tuple(np.clip(values, dial.low, dial.high).tolist())
        )

    @property
    def value(self) -> float:
        return next(dial.value for dial in self.dials() if dial.key == self.key)


class Sweep(NamedTuple):
    """One dial from end to end. It stays the same while that dial is dragged."""

    base: Prior
    key: str
    label: str
    values: tuple[float, ...]

    def priors(self) -> list[Prior]:
        return [turned(self.base, self.key, value) for value in self.values]


def _dial(key: str, label: str, parameter: Parameter, value: float) -> Dial:
    low, high = min(parameter.slider[0], value), max(parameter.slider[1], value)
    step = 10.0 ** math.floor(math.log10((high - low) / 200))
    return Dial(key, label, low, high, step, value)


def turned(prior: Prior, key: str, value: float) -> Prior:
    if key == ORDER and isinstance(prior, SMARS):
        return prior.replace(omega=_with_order(list(prior.omega), round(value)), order=None)
    name, _, index = key.removesuffix("]").partition("[")
    value = float(f"{value:.6g}")
    if not index:
        return prior.replace(**{name: value})
    entries, k = np.array(getattr(prior, name)), int(index)
    if isinstance(prior.parameters()[name], Simplex):
        entries[k] = 0
        shares = entries if entries.any() else 1.0 * (np.arange(len(entries)) != k)
        entries = _rounded(shares / shares.sum() * (1 - value), 1 - value)
    entries[k] = value
    return prior.replace(**{name: entries.tolist()})


def _with_order(omega: list[float], order: int) -> list[float]:
    """Merge the weights beyond the order into the last, or share the last among new ones."""
    kept = omega[: min(order, len(omega) - 1)]
    added = order + 1 - len(kept)
    return _rounded(np.array(kept + [sum(omega[len(kept) :]) / added] * added), 1).tolist()


def _rounded(weights: np.ndarray, total: float) -> np.ndarray:
    """Short enough to read in code, with the sum kept."""
    ends = np.minimum(np.round(np.cumsum(weights), _DECIMALS), total)
    ends[np.flatnonzero(weights)[-1] if weights.any() else 0 :] = total
    return np.round(np.diff(ends, prepend=0), 9)
