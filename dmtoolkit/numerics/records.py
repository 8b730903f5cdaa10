"""Bundles of arrays that compiled code takes by address.

numba passes a named tuple by value, as seven or more words for each array in it. For the sampler's
state that is hundreds of words a call, and most of the time that compiling takes.
"""

import dataclasses
import zlib
from collections.abc import Iterator
from functools import cache
from typing import Any, Self, dataclass_transform

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)
from numba.np.numpy_support import from_dtype

_SCALARS = {bool: types.boolean, int: types.int64, float: types.float64}
_WORD = ir.IntType(64)


@dataclass_transform(frozen_default=True)
class Record:
    """Fixed fields: C-contiguous arrays, whose contents may change, numbers, and other records.

    It holds a table of words for compiled code: a number, a record's address, or an array's
    address and shape.
    """

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(frozen=True, eq=False)(cls)

    def __post_init__(self) -> None:
        words: list[Any] = []
        kinds: list[Any] = []
        for value in self:
            if isinstance(value, np.ndarray):
                if not value.flags.c_contiguous:
                    raise TypeError(f"{type(self).__name__} takes only C-contiguous arrays.")
                words += [value.ctypes.data, *value.shape]
                kinds.append((value.dtype, value.ndim))
            elif isinstance(value, Record):
                words.append(vars(value)["_address"])
                kinds.append(vars(value)["_numba_type_"])
            else:
                number = value.item() if isinstance(value, np.generic) else value
                words.append(np.float64(number).view(np.int64) if type(number) is float else number)
                kinds.append(_SCALARS[type(number)])
        table = np.array(words, np.int64)
        kind = _type_of(type(self), tuple(kinds))  # type: ignore[arg-type]
        vars(self).update(_table=table, _address=table.ctypes.data, _numba_type_=kind)

    def __iter__(self) -> Iterator[Any]:
        return (getattr(self, name) for name in self.__match_args__)  # type: ignore[attr-defined]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(self)  # a copy has other addresses

    def replace(self, **changes: Any) -> Self:
        return dataclasses.replace(self, **changes)  # type: ignore[type-var]


class _RecordType(types.Type):
    def __init__(self, title: str, fields: dict[str, Any]) -> None:
        self.title, self.fields = title, fields
        super().__init__(f"{title}({', '.join(f'{name}: {it}' for name, it in fields.items())})")

    @property
    def mangling_args(self) -> tuple[str, tuple[int]]:
        return self.title, (zlib.crc32(self.name.encode()),)  # keeps symbols short


@cache
def _type_of(record: Any, kinds: tuple[Any, ...]) -> _RecordType:
    fields = (
        types.Array(from_dtype(it[0]), it[1], "C") if type(it) is tuple else it for it in kinds
    )
    return _RecordType(record.__name__, dict(zip(record.__match_args__, fields, strict=True)))


register_model(_RecordType)(models.OpaqueModel)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _RecordType

    def generic_resolve(self, record: _RecordType, name: str) -> Any:
        return record.fields.get(name)


@unbox(_RecordType)
def _unbox(_record: _RecordType, instance: Any, call: Any) -> NativeValue:
    number = call.pyapi.object_getattr_string(instance, "_address")
    address = call.pyapi.long_as_voidptr(number)
    call.pyapi.decref(number)
    return NativeValue(address)


@lower_getattr_generic(_RecordType)
def _read(context: Any, builder: Any, record: _RecordType, address: Any, name: str) -> Any:
    from numba.np.arrayobj import populate_array  # slow to import, and needed only to compile

    earlier = list(record.fields.values())[: list(record.fields).index(name)]
    first, kind = sum(1 + getattr(it, "ndim", 0) for it in earlier), record.fields[name]

    def word(offset: int, of: Any) -> Any:
        place = builder.gep(builder.bitcast(address, _WORD.as_pointer()), [_WORD(first + offset)])
        value = builder.load(builder.bitcast(place, of.as_pointer()))
        # The table never changes, which lets loops that write to arrays be vectorised.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if kind == types.boolean:
        return builder.icmp_unsigned("!=", word(0, _WORD), _WORD(0))
    if not isinstance(kind, types.Array):
        return word(0, context.get_value_type(kind))
    array, item = context.make_array(kind)(context, builder), context.get_data_type(kind.dtype)
    shape = [word(1 + axis, _WORD) for axis in range(kind.ndim)]
    strides = [_WORD(context.get_abi_sizeof(item))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    populate_array(array, word(0, item.as_pointer()), shape, strides, strides[-1], None)
    return array._getvalue()
