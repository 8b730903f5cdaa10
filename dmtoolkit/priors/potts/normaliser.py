"""θₖ(ξ), the log of the sum of exp(ξU) over all the ways to give each area one of k levels.

The prior of the levels is exp(ξU − θₖ(ξ)). So θ is needed whenever ξ or k changes, and it has no
formula. It depends on nothing but the graph, so it is tabulated once, and kept on disk.
"""

import hashlib
import io
import zipfile
from contextlib import suppress

import numpy as np

from dmtoolkit.areas import Graph
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.compiled import inline, inner
from dmtoolkit.numerics.machine_code import storage
from dmtoolkit.numerics.records import Record

_MOST_IN_MEMORY = 32


class Normaliser(Record):
    """For each k in turn, some values of ξ, its *knots*, and what is known at each."""

    starts: Integers  # where the knots of k = 1, 2, … start, and where the last ones end
    xi: Floats
    theta: Floats
    alike: Floats  # the mean of U, which is θ's slope
    bonds: Floats  # the mean number of bonds, made never to fall as ξ rises
    error: Floats  # one entry: the largest standard error of θₖ₊₁(ξ) − θₖ(ξ)


@inner
def theta_at(table: Normaliser, k: int, xi: float) -> float:
    """By the cubic that has the right height and slope at the knots on either side."""
    left = _knot_before(table, k, table.xi, xi)
    width = table.xi[left + 1] - table.xi[left]
    share, rise = (xi - table.xi[left]) / width, table.theta[left + 1] - table.theta[left]
    bend_left, bend_right = width * table.alike[left] - rise, rise - width * table.alike[left + 1]
    bend = (1 - share) * bend_left + share * bend_right
    return table.theta[left] + share * (rise + (1 - share) * bend)


@inner
def xi_for_bonds(table: Normaliser, k: int, bonds: float) -> float:
    """The ξ at which the prior makes this many bonds on average, or the table's last."""
    left = _knot_before(table, k, table.bonds, bonds)
    rise = max(table.bonds[left + 1] - table.bonds[left], 1e-9)
    share = min((bonds - table.bonds[left]) / rise, 1.0)
    return table.xi[left] + share * (table.xi[left + 1] - table.xi[left])


@inline
def _knot_before(table: Normaliser, k: int, column: Floats, value: float) -> int:
    left, right = table.starts[k - 1], table.starts[k] - 1
    while right - left > 1:
        middle = (left + right) // 2
        if column[middle] <= value:
            left = middle
        else:
            right = middle
    return left


_in_memory: dict[str, Normaliser] = {}


def name_of(graph: Graph, most_levels: int, most_xi: float) -> str:
    """The name under which a table is kept, from all that decides it."""
    digest = hashlib.sha256(repr((graph.n, most_levels, most_xi)).encode())
    for array in (graph.adjacency.indptr, graph.adjacency.indices):
        digest.update(array.astype(np.int64).tobytes())
    return f"normaliser-{digest.hexdigest()[:24]}.npz"


def recall(name: str) -> Normaliser | None:
    """A table that was kept. One whose file is damaged counts as absent."""
    if table := _in_memory.get(name):
        return table
    if path := storage.find(name):
        damage = OSError, ValueError, EOFError, TypeError, zipfile.BadZipFile
        with suppress(*damage), path.open("rb") as file, np.load(file) as arrays:
            return _remember(name, Normaliser(**arrays))
    return None


def keep(name: str, table: Normaliser) -> None:
    file = io.BytesIO()
    np.savez(file, **{field: getattr(table, field) for field in table.__match_args__})
    storage.keep(name, file.getvalue())
    _remember(name, table)


def _remember(name: str, table: Normaliser) -> Normaliser:
    if len(_in_memory) >= _MOST_IN_MEMORY:
        _in_memory.clear()
    _in_memory[name] = table
    return table
