"""The arrays that the kernels work on, and how they are laid out for a prior's structure."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics.pattern import Pattern, analyse, dense_pattern, unsigned
from dmtoolkit.numerics.records import Record
from dmtoolkit.priors.structure import Structure, Terms

_POOL = 6  # a larger one sharpens means further, at the cost of the tails


class Regression(NamedTuple):
    design: Floats  # (p, n); the first row is the intercept's
    mean: Floats  # of each coefficient's normal prior
    precision: Floats  # 0 for a flat one


class Model(Record):
    """What all chains share. The unknowns x are stored in slots, in the factor's order."""

    slot: Integers  # (layers, n)
    edges: Integers  # rows: the two slots, the place in the factor, and the class
    cross_entry: Integers  # where the factor joins an area's two layers
    group: Integers  # each slot's zero-sum group; the last number means none
    runs: Integers  # rows: the first slot, the stop and the group of each stretch within one group
    design: Floats
    coefficient_prior: Floats  # rows: mean, precision
    has_noise: bool
    has_pull: bool
    determinant_varies: bool


class Gaussian(Record):
    """The posterior of (x, β) under the pseudo-data, for one value of the terms."""

    factor: Floats  # L, of x's precision given β
    direction: Floats  # (layers, slots): L⁻¹1, of unit length within each group
    shrink: Floats  # how much of that direction each group loses: 1 for a zero sum
    columns: Floats  # (p + 1, slots): the design and then the response, through L⁻¹
    schur: Floats  # (p, p + 1): the factor of β's precision, and then β's whitened mean
    keep: Floats  # rows: 1/(1 + weight·noise²), the share of a weight that v leaves, and its root
    log_density: Floats  # θ's prior and marginal likelihood; and ½ ln det Q among them


class Field(Record):
    """The effects, and the white noise z that they are made from."""

    z: Floats  # for x, then β, then v
    x: Floats
    beta: Floats
    per_area: Floats  # rows: see below
    excess: Floats  # (1,): true minus pseudo log likelihood


ETA, SLOPE, CURVATURE, SPATIAL, WHITE = range(5)


class Point(Record):
    """A chain's position. All its arrays are views of `buffer`, the field's first."""

    buffer: Floats
    field_size: int
    terms: Terms
    gaussian: Gaussian
    field: Field


class Work(Record):
    """Scratch space."""

    rows: Floats  # each long enough for the slots, the areas or the groups
    vectors: Floats  # each as long as z
    matrix: Floats  # a second factor, or a scaled mixing matrix
    pool: Floats  # candidates for θ


def build_model(structure: Structure, regression: Regression) -> tuple[Pattern, Model]:
    n, layers = structure.n, structure.layers
    crossing = np.arange(2 * n).reshape(2, n) if layers == 2 else np.zeros((2, 0), int)
    if structure.mixing.size:
        pattern, slot = dense_pattern(n), unsigned(np.arange(n))
    else:
        pattern, slot = analyse(layers * n, *np.hstack([structure.edges, crossing]))
    first, second = slot[structure.edges]
    classes = np.zeros(len(first)) if structure.edge_class is None else structure.edge_class
    entries = pattern.locate(first, second)
    groups = np.full(n, -1) if structure.groups is None else structure.groups
    if structure.pull is not None:
        groups = np.zeros(n, int)
    group = np.empty(layers * n, np.uint32)
    group[slot] = np.tile(np.where(groups < 0, groups.max() + 1, groups), layers)
    ends = np.flatnonzero(np.diff(group, prepend=-1, append=-1))
    runs = np.column_stack([ends[:-1], ends[1:], group[ends[:-1]]])
    return pattern, Model(
        slot.reshape(layers, n),
        unsigned(np.array([first, second, entries, classes]).T[np.argsort(entries)]),
        pattern.locate(*slot[crossing]),
        group,
        unsigned(runs[runs[:, 2] <= groups.max()]),
        np.array(regression.design, dtype=float, order="C"),
        np.array([regression.mean, regression.precision], dtype=float),
        structure.noise is not None,
        structure.pull is not None,
        structure.determinant_varies,
    )


def new_point(
    structure: Structure, pattern: Pattern, model: Model, theta: Floats, values: Floats
) -> Point:
    (layers, n), slots, p = model.slot.shape, pattern.n, len(model.design)
    groups = 1 if model.has_pull else 0 if structure.groups is None else structure.groups.max() + 1
    field_shapes = [(slots + p + n * model.has_noise,), (slots,), (p,), (5, n), (1,)]
    gaussian_shapes = [
        *((int(pattern.start[-1]),), (layers if groups else 0, slots), (groups + 1,)),
        *((p + 1, slots), (p, p + 1), (2, n), (2,)),
    ]
    initial = (
        theta,
        structure.local,
        values,
        structure.weight,
        np.broadcast_to(structure.ridge, (layers, n)),
        np.broadcast_to(structure.loading, (layers, n)),
        np.broadcast_to(0.0 if structure.noise is None else structure.noise, n),
        structure.mixing.ravel(),
        np.array([structure.pull or 0.0]),
    )
    buffer, views = _allocate([*field_shapes, *gaussian_shapes, *map(np.shape, initial)])
    field, gaussian, terms = Field(*views[:5]), Gaussian(*views[5:12]), Terms(*views[12:])
    for view, numbers in zip(terms, initial, strict=True):
        view[...] = numbers
    return Point(buffer, sum(part.size for part in field), terms, gaussian, field)


def new_work(pattern: Pattern, model: Model, point: Point) -> Work:
    longest = max(pattern.n, model.slot.shape[1], len(point.terms.theta), len(model.design)) + 1
    needs_matrix = model.determinant_varies or point.terms.mixing.size > 0
    matrix = pattern.empty_factor() if needs_matrix else np.zeros(0)
    pool = np.zeros((_POOL, len(point.terms.theta)))
    return Work(np.zeros((5, longest)), np.zeros((2, len(point.field.z))), matrix, pool)


def _allocate(shapes: Sequence[tuple[int, ...]]) -> tuple[Floats, list[Floats]]:
    ends = list(accumulate(map(math.prod, shapes), initial=0))
    buffer = np.zeros(ends[-1])
    return buffer, [
        buffer[a:b].reshape(it) for (a, b), it in zip(pairwise(ends), shapes, strict=True)
    ]
