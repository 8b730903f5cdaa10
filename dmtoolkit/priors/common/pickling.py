"""Sending SciPy's newer random variables to another process.

Most of them can't be pickled, and stats.Normal(mu=2, sigma=3) is unpickled as a standard normal
without any error. So they travel as they are saved: as their code, or else as a table.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, TypeVar

from dmtoolkit.priors.common.spelling import is_random_variable

if TYPE_CHECKING:
    from dmtoolkit.priors.storing.distribution_records import DistributionRecord

Value = TypeVar("Value")


@dataclass(eq=False)
class Packed(Generic[Value]):
    """Holds any value. If that is a random variable, or a list with some, it still pickles."""

    value: Value

    def __reduce__(self) -> tuple[Callable[..., "Packed[object]"], tuple[object, ...]]:
        # Imported here because it reads priors, which are built on this module.
        from dmtoolkit.priors.storing.distribution_records import to_record

        if is_random_variable(self.value):
            return _from_record, (to_record(self.value),)
        items = self.value if isinstance(self.value, list | tuple) else ()
        if type(self.value) in (list, tuple) and any(map(is_random_variable, items)):
            return _from_items, (type(self.value), [Packed(item) for item in items])
        return Packed, (self.value,)


def _from_record(record: "DistributionRecord") -> Packed[object]:
    from dmtoolkit.priors.storing.distribution_records import from_record

    return Packed(from_record(record))


def _from_items(kind: type, items: list[Packed[object]]) -> Packed[object]:
    return Packed(kind(item.value for item in items))


def pack(values: Mapping[str, object]) -> dict[str, Packed[object]]:
    """Named values, such as a prior's fields or a fit's options, in a form that pickles."""
    return {name: Packed(value) for name, value in values.items()}


def unpack(values: Mapping[str, object]) -> dict[str, object]:
    return {name: it.value if isinstance(it, Packed) else it for name, it in values.items()}
