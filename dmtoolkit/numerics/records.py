"""Records: bundles of named arrays and numbers that Python and compiled code share.

Declare one as you would a dataclass:

    class Chain(Record):
        theta: Floats
        log_density: Variable

Compiled code can then read `chain.theta[k]`, and set it, or set `chain.log_density`.
"""

import dataclasses
from functools import cache
from typing import Annotated, ClassVar, Self, dataclass_transform

import numba
import numpy as np

from dmtoolkit.numerics.numba_internals import Member, RecordType

# A number that compiled code may change. Python sees it as an array with no axes.
Variable = Annotated[float, "variable"]

_NUMBER_TYPES = {bool: numba.boolean, int: numba.int64, float: numba.float64}


@dataclass_transform()
class Record:
    """Its fields are numbers, variables, C-contiguous arrays, and other records.

    Only variables and the arrays' contents ever change. So a record can keep a fixed table of its
    numbers and addresses, and compiled code is handed just the address of that.
    """

    __match_args__: ClassVar[tuple[str, ...]]  # the fields' names, which `dataclass` fills in
    _variables: ClassVar[tuple[str, ...]]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        dataclasses.dataclass(frozen=True, eq=False, repr=False)(cls)
        fields = dataclasses.fields(cls)  # type: ignore[arg-type]
        cls._variables = tuple(field.name for field in fields if field.type == Variable)

    def __post_init__(self) -> None:
        own = vars(self)
        for name in self._variables:
            own[name] = np.asarray(own[name], float)
        words: list[int] = []
        kinds: list[object] = []
        for name in self.__match_args__:
            value = own[name]
            if isinstance(value, np.ndarray):
                if not value.flags.c_contiguous:
                    raise TypeError(f"{type(self).__name__}.{name} must be C-contiguous.")
                words += [value.ctypes.data, *value.shape]
                kinds.append((value.dtype, value.ndim))
            elif isinstance(value, Record):
                words.append(vars(value)["table_address"])
                kinds.append(vars(value)["_numba_type_"])
            else:
                word, kind = _as_word(value, f"{type(self).__name__}.{name}")
                words.append(word)
                kinds.append(kind)
        table = np.array(words, np.int64)
        kind = _type_of(type(self).__name__, self.__match_args__, tuple(kinds))
        # numba looks for the last of these names on any object that it is given.
        own.update(_table=table, table_address=table.ctypes.data, _numba_type_=kind)

    def __reduce__(self) -> tuple[type[Self], tuple[object, ...]]:
        """A copy has other addresses, so it must make its own table."""
        return type(self), tuple(getattr(self, name) for name in self.__match_args__)

    def replace(self, **changes: object) -> Self:
        return dataclasses.replace(self, **changes)  # type: ignore[type-var]

    def assign(self, **variables: float) -> None:
        """Set variables from Python."""
        for name, value in variables.items():
            getattr(self, name)[...] = value


class NoState(Record):
    """The state of a hook that needs none."""


class Sealed:
    """Holds a record that compiled code may only pass on, to a hook that knows what it is.

    To numba every sealed record is a plain address, so one compiled kernel serves them all.
    """

    def __init__(self, record: Record) -> None:
        self.record = record


def _as_word(value: object, field: str) -> tuple[int, numba.types.Type]:
    if isinstance(value, Sealed):
        return vars(value.record)["table_address"], numba.int64
    number = value.item() if isinstance(value, np.generic) else value
    if not isinstance(number, int | float):
        raise TypeError(f"{field} must be a number, an array or a record; got {value!r}.")
    word = np.float64(number).view(np.int64) if isinstance(number, float) else number
    return int(word), _NUMBER_TYPES[type(number)]


@cache
def _type_of(title: str, names: tuple[str, ...], kinds: tuple[object, ...]) -> RecordType:
    members, word = {}, 0
    for name, kind in zip(names, kinds, strict=True):
        match kind:
            case (np.float64, 0):
                members[name] = Member(numba.float64, word, is_variable=True)
            case (_, 0):
                raise TypeError(f"{title}.{name} has no axes, so it must hold a float.")
            case (np.dtype() as dtype, int(axes)):
                members[name] = Member(numba.types.Array(numba.from_dtype(dtype), axes, "C"), word)
                word += axes
            case _:
                members[name] = Member(kind, word)
        word += 1
    return RecordType(title, members)
