"""A radix sort for ranks: several times as fast as argsort on a few thousand draws."""

import numpy as np

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.compiled import inner
from dmtoolkit.numerics.records import Record

RADIX = 2**10
_DIGIT, _PLACE = np.uint64(RADIX - 1), np.uint64(2**32 - 1)
_SHIFTS = np.uint64(32), np.uint64(42), np.uint64(52)


class Sorter(Record):
    """The results of `sort`, and its scratch space."""

    ascending: Floats
    origin: Integers  # where each of those was among the values
    spare: Integers  # as long as the others, and free for any use after the sort
    tallies: Integers  # (digits, RADIX)


def new_sorter(size: int) -> Sorter:
    origin, spare = np.empty((2, size), np.uint64)
    return Sorter(np.empty(size), origin, spare, np.empty((len(_SHIFTS), RADIX), np.uint32))


@inner
def sort(values: Floats, bits: Integers, sorter: Sorter) -> None:
    """Fill the sorter's `ascending` and `origin`. `bits` is a view of the values as integers.

    Three passes sort by 30 bits of the range; insertion then settles the few that are left.
    """
    ascending, tallies = sorter.ascending, sorter.tallies
    first, second = sorter.spare, sorter.origin  # each pass moves the keys from one to the other
    low, high = 2**62, -(2**62)
    for i in range(len(bits)):
        low, high = min(low, _monotone(bits[i])), max(high, _monotone(bits[i]))
    scale = (RADIX**3 - 1) / (high - low + 1)
    for i in range(len(bits)):
        first[i] = np.uint64((_monotone(bits[i]) - low) * scale) << _SHIFTS[0] | np.uint64(i)
    for digit in range(3):
        for k in range(RADIX):
            tallies[digit, k] = 0
    for i in range(len(bits)):
        for digit in range(3):
            tallies[digit, first[i] >> _SHIFTS[digit] & _DIGIT] += 1
    for digit in range(3):
        starts, shift, total = tallies[digit], _SHIFTS[digit], 0
        for k in range(RADIX):
            starts[k], total = total, total + starts[k]
        for i in range(len(bits)):
            key = first[i]
            place = starts[key >> shift & _DIGIT]
            starts[key >> shift & _DIGIT], second[place] = place + 1, key
        first, second = second, first
    for i in range(len(bits)):
        origin, place = first[i] & _PLACE, i
        while place > 0 and ascending[place - 1] > values[origin]:
            ascending[place], first[place] = ascending[place - 1], first[place - 1]
            place -= 1
        ascending[place], first[place] = values[origin], origin


@inner
def _monotone(bits: int) -> int:
    """An integer that rises with the float, halved so that differences can't overflow."""
    return (bits ^ (bits >> 63 & 2**63 - 1)) >> 1
