"""Hamiltonian Monte Carlo, in pieces that a sweep puts around its own density.

Think of the position as a puck on a landscape whose height is minus the log density. It is given a
random push, and slides for a while. Its path is worked out in short steps, each a *kick* from the
slope and a *drift*. The end of the path is accepted by how well its energy was kept.

The *metric* is a guess at the posterior's covariance, which makes the landscape about round.

Source: Neal (2011).
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.compiled import inner
from dmtoolkit.numerics.lapack import serial_blas
from dmtoolkit.numerics.records import Record, Variable
from dmtoolkit.numerics.vectors import add_multiple, copy, dot
from dmtoolkit.sampling.sweeps.moves import Move, decide, new_move

_FIRST_STEP, _WANTED_ACCEPTANCE = 0.1, 0.8
_LONGEST_PATH = 6.0  # in the posterior's standard deviations. A path's length is uniform up to it.
_MOST_STEPS = 300
_SHORTEST_SHARE = 0.25  # of the tuned step. Some short steps let a chain out of a narrow place.
_HOPELESS = 1000.0  # a fall in log density, beyond the push's energy, at which a path is given up
_SHRINKAGE = 0.3  # the weight of the metric's diagonal, in draws for each coordinate


class Path(Record):
    position: Floats
    gradient: Floats  # of the log density
    root: Floats  # the metric is rootᵀ·root
    move: Move
    momentum: Floats  # on the scale where the metric is the identity
    force: Floats  # the gradient, on that scale
    start: Floats
    energy_at_start: Variable
    hopeless: Variable  # a log density below which the path need not be followed further
    # The latest starts of paths and their gradients, which warm-up fits the metric to.
    history: Floats
    paths: Integers  # one entry: how many there have been


def new_path(position: Floats, spreads: Floats, remembered: int) -> Path:
    """`spreads` are guesses at the posterior's standard deviations."""
    gradient, momentum, force, start = np.zeros((4, len(position)))
    move = new_move(1, _FIRST_STEP, _WANTED_ACCEPTANCE)
    memory = np.zeros((2, remembered, len(position))), np.zeros(1, np.int64)
    return Path(position, gradient, np.diag(spreads), move, momentum, force, start, 0, 0, *memory)


@inner
def begin_path(path: Path, log_density: float, rng: Generator) -> tuple[int, float]:
    """Push the puck. Returns the number of steps to make, and their size."""
    if path.move.learning_rate > 0:
        row = path.paths[0] % path.history.shape[1]
        copy(path.position, path.history[0, row])
        copy(path.gradient, path.history[1, row])
        path.paths[0] += 1
    copy(path.position, path.start)
    for k in range(len(path.momentum)):
        path.momentum[k] = rng.standard_normal()
    path.energy_at_start = 0.5 * dot(path.momentum, path.momentum) - log_density
    path.hopeless = -path.energy_at_start - _HOPELESS
    feel_slope(path)
    steps = min(_LONGEST_PATH / path.move.sizes[0], _MOST_STEPS)
    share = min(_SHORTEST_SHARE + 2 * rng.random(), 1.0)
    return math.ceil(steps * rng.random() + 1e-9), path.move.sizes[0] * share


@inner
def kick(path: Path, size: float) -> None:
    add_multiple(size, path.force, path.momentum)


@inner
def drift(path: Path, size: float) -> None:
    for k in range(len(path.momentum)):
        add_multiple(size * path.momentum[k], path.root[k], path.position)


@inner
def feel_slope(path: Path) -> None:
    """Call this whenever the gradient has changed."""
    for k in range(len(path.force)):
        path.force[k] = dot(path.root[k], path.gradient)


@inner
def end_path(path: Path, log_density: float, rng: Generator) -> bool:
    """Stay where the path ended, or go back to its start."""
    energy = 0.5 * dot(path.momentum, path.momentum) - log_density
    is_accepted = decide(path.move, path.energy_at_start - energy, rng)
    if not is_accepted:
        copy(path.start, path.position)
    return is_accepted


def fit_metric(paths: Sequence[Path], recent: int) -> None:
    """Give all the chains one metric, from their most recent paths.

    The positions' covariance says how wide the posterior is, and the gradients' how narrow. For a
    normal posterior one is the inverse of the other. The metric is their geometric mean, which
    needs far fewer draws than either alone.

    Source: the adaptation of the sampler nutpie.
    """
    rows = (paths[0].paths[0] - 1 - np.arange(recent)) % paths[0].history.shape[1]
    positions, gradients = np.concatenate([path.history[:, rows] for path in paths], axis=1)
    with np.errstate(all="ignore"):
        scales = np.sqrt(positions.std(axis=0) / gradients.std(axis=0))
    if not np.all(np.isfinite(scales) & (scales > 0)):  # no chain has moved yet
        return
    with serial_blas():
        wide, narrow = (_shrunk_covariance(it) for it in (positions / scales, gradients * scales))
        inverse_root = _power(narrow, -0.5)
        middle = _power(narrow, 0.5)
        metric = inverse_root @ _power(middle @ wide @ middle, 0.5) @ inverse_root
        root = _power(metric, 0.5) * scales
    step = np.median([path.move.sizes[0] for path in paths])
    for path in paths:
        path.root[:], path.move.sizes[0] = root, step


def _shrunk_covariance(rows: Floats) -> Floats:
    covariance = np.cov(rows.T)
    weight = 1 / (1 + len(rows) / (_SHRINKAGE * len(covariance)))
    return (1 - weight) * covariance + weight * np.diag(np.diag(covariance))


def _power(matrix: Floats, exponent: float) -> Floats:
    eigenvalues, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(eigenvalues, 1e-14 * eigenvalues[-1]) ** exponent) @ vectors.T
