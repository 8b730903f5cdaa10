"""Each area's neighbours, in the form that compiled code reads."""

import numpy as np
from scipy import sparse

from dmtoolkit.arrays import Integers
from dmtoolkit.numerics.casts import signed
from dmtoolkit.numerics.compiled import slicing
from dmtoolkit.numerics.records import Record


class Neighbours(Record):
    starts: Integers  # where each area's part of the next array starts
    areas: Integers


def pack_neighbours(adjacency: sparse.csr_array) -> Neighbours:
    # Unsigned, so that compiled code need not check each one for counting from the end.
    return Neighbours(adjacency.indptr.astype(np.uint64), adjacency.indices.astype(np.uint64))


@slicing
def neighbours_of(neighbours: Neighbours, area: int) -> Integers:
    own = signed(area)
    return neighbours.areas[neighbours.starts[own] : neighbours.starts[own + 1]]
