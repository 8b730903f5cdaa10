"""Plain work on vectors, for compiled code, which may not make new arrays."""

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.compiled import inner


@inner
def fill(array: Floats | Integers, value: float) -> None:
    for i in range(len(array)):
        array[i] = value


@inner
def copy(source: Floats | Integers, target: Floats | Integers) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inner
def dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@inner
def add_multiple(multiple: float, source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] += multiple * source[i]
