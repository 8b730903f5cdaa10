"""The effects as an affine function of white noise z, that function's gradient, and its inverse.

Under the pseudo-data z is standard normal, so the exact target is N(z)·exp(excess).
"""

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics import lapack
from dmtoolkit.numerics.cholesky import backward, dot, fill, forward, undo_backward
from dmtoolkit.numerics.compiled import inner
from dmtoolkit.numerics.pattern import Pattern
from dmtoolkit.priors.structure import Terms
from dmtoolkit.sampling.counts.likelihood import Counts, total_excess
from dmtoolkit.sampling.model import (
    CURVATURE,
    ETA,
    SLOPE,
    SPATIAL,
    WHITE,
    Field,
    Gaussian,
    Model,
    Point,
)
from dmtoolkit.sampling.pseudo_data.conditioning import project, to_slots


@inner
def realise(
    pattern: Pattern,
    model: Model,
    counts: Counts,
    terms: Terms,
    gaussian: Gaussian,
    field: Field,
    spare: Floats,
) -> float:
    """Make the rest of `field` from its z; return the excess."""
    z, x, beta, schur, columns = field.z, field.x, field.beta, gaussian.schur, gaussian.columns
    slots, p, n = len(x), len(beta), len(terms.noise)
    for k in range(p - 1, -1, -1):
        value = schur[k, p] + z[slots + k]
        for j in range(k + 1, p):
            value -= schur[k, j] * beta[j]
        beta[k] = value / schur[k, k]
    for s in range(slots):
        x[s] = z[s] + columns[p, s]
    for k in range(p):
        add_multiple(-beta[k], columns[k], x)
    project(model.runs, gaussian.direction, gaussian.shrink, x, spare)
    backward(pattern, gaussian.factor, x)

    eta, spatial = field.per_area[ETA], field.per_area[SPATIAL]
    fill(spatial, 0.0)
    if len(terms.mixing):
        lapack.multiply(lapack.TRANSPOSED, n, terms.mixing, x, spatial)
        for i in range(n):
            spatial[i] *= terms.loading[0, i]
    else:
        for layer in range(len(model.slot)):
            for i in range(n):
                spatial[i] += terms.loading[layer, i] * x[model.slot[layer, i]]
    for i in range(n):
        eta[i] = spatial[i]
    for k in range(p):
        add_multiple(beta[k], model.design[k], eta)
    if model.has_noise:
        white, z_white = field.per_area[WHITE], z[slots + p :]
        for i in range(n):
            pull = terms.noise[i] * (counts.linear[i] - counts.weight[i] * eta[i])
            white[i] = gaussian.keep[0, i] * pull + gaussian.keep[1, i] * z_white[i]
            eta[i] += terms.noise[i] * white[i]

    field.excess[0] = total_excess(counts, eta, field.per_area[SLOPE], field.per_area[CURVATURE])
    return field.excess[0]


@inner
def pull_back(
    pattern: Pattern,
    model: Model,
    terms: Terms,
    gaussian: Gaussian,
    slope: Floats,
    out: Floats,
    rows: Floats,
) -> None:
    """Turn a gradient with respect to η into one with respect to z."""
    slots, p, n = len(model.group), len(model.design), len(slope)
    kept, for_x = rows[1][:n], out[:slots]
    for i in range(n):
        kept[i] = gaussian.keep[0, i] * slope[i]
    if model.has_noise:
        for_white = out[slots + p :]
        for i in range(n):
            for_white[i] = terms.noise[i] * gaussian.keep[1, i] * slope[i]
    to_slots(model.slot, terms.loading, terms.mixing, kept, for_x, rows[0])
    forward(pattern, gaussian.factor, for_x)
    project(model.runs, gaussian.direction, gaussian.shrink, for_x, rows[0])
    for k in range(p):
        value = dot(kept, model.design[k]) - dot(for_x, gaussian.columns[k])
        for j in range(k):
            value -= gaussian.schur[j, k] * out[slots + j]
        out[slots + k] = value / gaussian.schur[k, k]


@inner
def whiten(pattern: Pattern, model: Model, counts: Counts, point: Point, rows: Floats) -> None:
    """Find the z that `realise` turns into this field's x, β and v.

    A zero sum discards one direction of z. That keeps the value it has, so fill z with fresh noise.
    """
    terms, gaussian, field = point.terms, point.gaussian, point.field
    z, x, beta, columns = field.z, field.x, field.beta, gaussian.columns
    slots, p = len(x), len(beta)
    undo_backward(pattern, gaussian.factor, x)
    for k in range(p):
        add_multiple(beta[k], columns[k], x)
        z[slots + k] = dot(gaussian.schur[k, k:p], beta[k:]) - gaussian.schur[k, p]
    for s in range(slots):
        x[s] -= columns[p, s] + z[s]
    project(model.runs, gaussian.direction, gaussian.shrink, x, rows[0])
    add_multiple(1.0, x, z)
    for i in range(len(z) - slots - p):
        white, noise = field.per_area[WHITE, i], terms.noise[i]
        pull = noise * (
            counts.linear[i] - counts.weight[i] * (field.per_area[ETA, i] - noise * white)
        )
        z[slots + p + i] = (white - gaussian.keep[0, i] * pull) / gaussian.keep[1, i]


@inner
def add_multiple(multiple: float, source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] += multiple * source[i]
