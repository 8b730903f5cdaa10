"""The moves that particular priors add, by the name that their structure gives."""

from collections.abc import Callable
from typing import Any

from dmtoolkit.compiled import hook


@hook
def _no_move(
    inputs: Any, pattern: Any, model: Any, counts: Any, point: Any, trial: Any, work: Any, rng: Any
) -> float:
    return 0.0


MOVES: dict[str | None, Callable[..., float]] = {None: _no_move}
