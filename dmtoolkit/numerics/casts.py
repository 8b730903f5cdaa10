"""Casts between kinds of whole number, for compiled code. To a type checker each gives an int."""

from collections.abc import Callable
from typing import cast

import numpy as np

Cast = Callable[[object], int]

signed = cast(Cast, np.int64)
unsigned = cast(Cast, np.uint64)  # as an index, it needs no check for counting from the end
low_32_bits = cast(Cast, np.uint32)
low_16_bits = cast(Cast, np.uint16)
