"""Functions that the compiler can vectorise. numba's own are calls to a library."""

import math

import numpy as np

from dmtoolkit.numerics.compiled import inline

_LOG2_E, _LN_2 = 1.4426950408889634, 0.6931471805599453


@inline
def exp(x: float) -> float:
    """2ᵏ times a Taylor series, good to 13 digits. x is cut to ±700, and NaN counts as −700."""
    x = x if x > -700 else -700.0
    x = x if x < 700 else 700.0
    biased = np.int32(x * _LOG2_E + 1023.5)  # most processors can't vectorise this with 64 bits
    r = x - np.int32(biased - 1023) * _LN_2
    high = 1 / 720 + r * (
        1 / 5040 + r * (1 / 40320 + r * (1 / 362880 + r * (1 / 3628800 + r * (1 / 39916800))))
    )
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * high)))))
    return series * np.int64(np.int64(biased) << 52).view(np.float64)  # the bits of 2ᵏ


_TAIL_SCALE, _FARTHEST_SCORE, _TAIL_DEGREE = 4.0, 9.0, 12


def _tail_polynomial() -> tuple[float, ...]:
    """Of the normal tail over the density, in t = 1/(1 + |z|/4), from the highest power down."""

    def ratio(t: float) -> float:
        z = _TAIL_SCALE * (1 / t - 1)
        return math.erfc(z / math.sqrt(2)) * math.exp(z * z / 2) * math.sqrt(math.pi / 2)

    ends = 1 / (1 + _FARTHEST_SCORE / _TAIL_SCALE), 1.0
    fitted = np.polynomial.Chebyshev.interpolate(np.vectorize(ratio), _TAIL_DEGREE, ends)
    return tuple(fitted.convert(kind=np.polynomial.Polynomial).coef[::-1].tolist())


_TAIL = _tail_polynomial()


@inline
def normal_cdf_and_density(z: float) -> tuple[float, float]:
    """Φ(z) and its slope, good to 11 decimal places."""
    far = min(abs(z), _FARTHEST_SCORE)
    t, density = 1 / (1 + far / _TAIL_SCALE), exp(-0.5 * far * far) / math.sqrt(2 * math.pi)
    c = _TAIL
    high = c[6] + t * (c[5] + t * (c[4] + t * (c[3] + t * (c[2] + t * (c[1] + t * c[0])))))
    ratio = c[12] + t * (c[11] + t * (c[10] + t * (c[9] + t * (c[8] + t * (c[7] + t * high)))))
    return (1 - ratio * density if z > 0 else ratio * density), density
