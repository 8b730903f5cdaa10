"""exp and sqrt in forms that the compiler can vectorise: numba's own are calls to a library."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from dmtoolkit.numerics.compiled import inline

_LOG2_E, _LN_2 = 1.4426950408889634, 0.6931471805599453


@intrinsic
def _square_root(_context: Any, _x: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.call(builder.module.declare_intrinsic("llvm.sqrt", [values[0].type]), values)

    return types.float64(types.float64), generate


@intrinsic
def _as_float(_context: Any, _bits: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(types.float64))

    return types.float64(types.int64), generate


sqrt: Any = _square_root
_from_bits: Any = _as_float


@inline
def exp(x: float) -> float:
    """2ᵏ times a Taylor series, good to 13 digits. x is cut to ±700, and NaN counts as −700."""
    x = x if x > -700 else -700.0
    x = x if x < 700 else 700.0
    biased = int(x * _LOG2_E + 1023.5)
    r = x - (biased - 1023) * _LN_2
    high = 1 / 720 + r * (
        1 / 5040 + r * (1 / 40320 + r * (1 / 362880 + r * (1 / 3628800 + r * (1 / 39916800))))
    )
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * high)))))
    return series * _from_bits(biased << 52)
