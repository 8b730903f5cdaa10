"""Sending SciPy's newer random variables to another process.

Most of them can't be pickled, and stats.Normal(mu=2, sigma=3) is unpickled as a standard normal
without any error. So they travel as they are saved: as their code, or else as a table.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from dmtoolkit.priors.common.spelling import is_random_variable


@dataclass(eq=False)
class Packed:
    """Holds any value. If that is a random variable, or a list with some, it still pickles."""

    value: Any

    def __reduce__(self) -> tuple[Callable[..., "Packed"], tuple[Any, ...]]:
        # Imported here because it reads priors, which are built on this module.
        from dmtoolkit.priors.storing.distribution_records import to_record

        if is_random_variable(self.value):
            return _from_record, (to_record(self.value),)
        if type(self.value) in (list, tuple) and any(map(is_random_variable, self.value)):
            return _from_items, (type(self.value), [Packed(item) for item in self.value])
        return Packed, (self.value,)


def _from_record(record: dict[str, str | list[float]]) -> Packed:
    from dmtoolkit.priors.storing.distribution_records import from_record

    return Packed(from_record(record))


def _from_items(kind: type, items: list[Packed]) -> Packed:
    return Packed(kind(item.value for item in items))


def pack(values: dict[str, Any]) -> dict[str, Any]:
    """Named values, such as a prior's fields or a fit's options, in a form that pickles."""
    return {name: Packed(value) for name, value in values.items()}


def unpack(values: dict[str, Any]) -> dict[str, Any]:
    return {name: it.value if isinstance(it, Packed) else it for name, it in values.items()}
