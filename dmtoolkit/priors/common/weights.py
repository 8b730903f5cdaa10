"""Changing a list of weights so that it still sums to 1, and stays short enough to read."""

from collections.abc import Sequence

import numpy as np

from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError

_DECIMALS = 4


def with_share(weights: Sequence[float], chosen: slice, share: float) -> list[float]:
    """Give the chosen weights this share. They and the others keep their proportions."""
    if not 0 <= share <= 1:
        raise InputError(f"A weight must lie from 0 to 1; got {share:g}.")
    changed = np.array(weights)
    is_chosen = np.zeros(len(changed), bool)
    is_chosen[chosen] = True
    for group, total in ((is_chosen, share), (~is_chosen, 1 - share)):
        changed[group] = summing_to(total, changed[group])
    return changed.tolist()


def with_decay(weights: Sequence[float], decay: float, first: int) -> list[float]:
    """Make each weight after number `first` this multiple of the one before. Earlier ones stay."""
    steps = np.arange(len(weights) - first)
    # Counted from the largest, so that a long list that rises can't overflow.
    shape = decay ** (steps - (steps[-1] if decay > 1 else 0.0))
    return [*weights[:first], *summing_to(1 - sum(weights[:first]), shape).tolist()]


def decay_of(weights: Sequence[float]) -> float:
    """The ratio of each weight to the one before, or the average ratio if these differ."""
    earlier = sum(weights[:-1])
    return round(sum(weights[1:]) / earlier, 2) if earlier else np.inf if weights[-1] else 0.0


def summing_to(total: float, shape: Floats) -> Floats:
    """Rounded weights in these proportions, or equal ones if all are 0."""
    shape = shape if shape.any() else np.ones(len(shape))
    ends = np.minimum(np.round(np.cumsum(shape) / shape.sum() * total, _DECIMALS), total)
    ends[np.argmax(ends == ends[-1]) :] = total
    return np.round(np.diff(ends, prepend=0), 9)
