"""Factoring, solving and selected inversion on a fixed `Pattern`."""

import math

import numpy as np

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics import lapack, panels
from dmtoolkit.numerics.compiled import inline, inner, kernel
from dmtoolkit.numerics.pattern import Pattern
from dmtoolkit.numerics.vectors import fill


@kernel
def factorise(pattern: Pattern, factor: Floats, work: Floats) -> float:
    """Replace a matrix's lower triangle by L; return ln det L, or NaN if there is no L."""
    if pattern.dense:
        succeeded = lapack.cholesky(lapack.LOWER, len(pattern.start) - 1, factor)
    elif pattern.in_panels:
        succeeded = panels.factorise(pattern.panels, factor, work)
    else:
        succeeded = _factorise_sparse(pattern, factor, work)
    if not succeeded:
        return math.nan
    total, product = 0.0, 1.0
    for j in range(len(pattern.start) - 1):
        product *= factor[pattern.start[j]]
        if not 1e-100 < product < 1e100:  # one logarithm serves for many pivots
            total += math.log(product)
            product = 1.0
    return total + math.log(product)


@inline
def _factorise_sparse(pattern: Pattern, factor: Floats, column: Floats) -> bool:
    """Work from left to right: each column loses a multiple of the tails of some earlier ones."""
    start, row, updates = pattern.start, pattern.row, pattern.updates
    for j in range(len(start) - 1):
        for p in range(start[j], start[j + 1]):
            column[row[p]] = factor[p]
        for k in range(updates.start[j], updates.start[j + 1]):
            # Up to four tails, which begin at a, b, c and d, are taken away together.
            tails, count = updates.tails[k], updates.count[k]
            a, b, c, d = tails[0], tails[1], tails[2], tails[3]
            of_a, of_b = factor[a], factor[b] * (count > 1)
            of_c, of_d = factor[c] * (count > 2), factor[d] * (count > 3)
            for p in range(updates.length[k]):
                total = of_a * factor[a + p] + of_b * factor[b + p]
                column[row[a + p]] -= total + of_c * factor[c + p] + of_d * factor[d + p]
        if not column[j] > 0:
            return False
        scale = 1 / math.sqrt(column[j])
        for p in range(start[j], start[j + 1]):
            factor[p] = column[row[p]] * scale
    return True


@kernel
def forward(pattern: Pattern, factor: Floats, x: Floats) -> None:
    """x ← L⁻¹x"""
    start, row = pattern.start, pattern.row
    if pattern.dense:
        lapack.solve(lapack.PLAIN, len(x), factor, x)
        return
    if pattern.in_panels:
        panels.forward(pattern.panels, factor, x)
        return
    for j in range(len(x)):
        x[j] = value = x[j] * (1 / factor[start[j]])
        for p in range(start[j] + 1, start[j + 1]):
            x[row[p]] -= value * factor[p]


@inner
def forward_each(pattern: Pattern, factor: Floats, vectors: Floats, work: Floats) -> None:
    """As `forward`, for every row of `vectors`."""
    if pattern.in_panels and len(vectors) > 1:
        panels.forward_each(pattern.panels, factor, vectors, work)
        return
    for which in range(len(vectors)):
        forward(pattern, factor, vectors[which])


@kernel
def backward(pattern: Pattern, factor: Floats, x: Floats) -> None:
    """x ← L⁻ᵀx"""
    start, row = pattern.start, pattern.row
    if pattern.dense:
        lapack.solve(lapack.TRANSPOSED, len(x), factor, x)
        return
    if pattern.in_panels:
        panels.backward(pattern.panels, factor, x)
        return
    for j in range(len(x) - 1, -1, -1):
        value, last = x[j], np.uint32(start[j + 1] - 1)
        # Downwards too, so that a factor too large for the cache is read in one stream.
        for k in range(np.uint32(last - start[j])):
            p = np.uint32(last - k)
            value -= factor[p] * x[row[p]]
        x[j] = value * (1 / factor[start[j]])


@inner
def solve_two(pattern: Pattern, factor: Floats, x: Floats, y: Floats) -> None:
    """x ← (LLᵀ)⁻¹x, and y likewise. Finding the entries is most of the work, and is done once."""
    start, row = pattern.start, pattern.row
    if pattern.dense or pattern.in_panels:
        for vector in (x, y):
            forward(pattern, factor, vector)
            backward(pattern, factor, vector)
        return
    for j in range(len(x)):
        scale = 1 / factor[start[j]]
        x[j] = of_x = x[j] * scale
        y[j] = of_y = y[j] * scale
        for p in range(start[j] + 1, start[j + 1]):
            i, entry = row[p], factor[p]
            x[i] -= of_x * entry
            y[i] -= of_y * entry
    for j in range(len(x) - 1, -1, -1):
        of_x, of_y, last = x[j], y[j], np.uint32(start[j + 1] - 1)
        for k in range(np.uint32(last - start[j])):
            i, entry = row[np.uint32(last - k)], factor[np.uint32(last - k)]
            of_x -= entry * x[i]
            of_y -= entry * y[i]
        scale = 1 / factor[start[j]]
        x[j], y[j] = of_x * scale, of_y * scale


@inner
def undo_backward(pattern: Pattern, factor: Floats, x: Floats) -> None:
    """x ← Lᵀx"""
    start, row, n = pattern.start, pattern.row, len(x)
    if pattern.in_panels:
        panels.undo_backward(pattern.panels, factor, x)
        return
    for j in range(n):
        value = 0.0
        if pattern.dense:
            for i in range(j, n):
                value += factor[j * n + i] * x[i]
        else:
            for p in range(start[j], start[j + 1]):
                value += factor[p] * x[row[p]]
        x[j] = value


@kernel
def invert(pattern: Pattern, factor: Floats, column: Floats, work: Floats) -> None:
    """Replace L by the entries of (LLᵀ)⁻¹ on its pattern (Takahashi's recursion)."""
    start, row = pattern.start, pattern.row
    n = len(start) - 1
    if pattern.dense:
        lapack.invert_factor(n, factor)
        return
    if pattern.in_panels:
        panels.invert(pattern.panels, factor, column, work)
        return
    fill(column, 0.0)
    for j in range(n - 1, -1, -1):
        scale = 1 / factor[start[j]]
        for p in range(start[j] + 1, start[j + 1]):
            column[row[p]] = factor[p] * scale
            work[row[p]] = 0.0
        for p in range(start[j] + 1, start[j + 1]):
            k = row[p]
            multiplier = column[k]
            total = factor[start[k]] * multiplier
            for q in range(start[k] + 1, start[k + 1]):
                work[row[q]] -= factor[q] * multiplier
                total += factor[q] * column[row[q]]
            work[k] -= total
        diagonal = scale * scale
        for p in range(start[j] + 1, start[j + 1]):
            factor[p] = work[row[p]]
            diagonal -= factor[p] * column[row[p]]
            column[row[p]] = 0.0
        factor[start[j]] = diagonal


@kernel
def invert_fully(pattern: Pattern, factor: Floats, inverse: Floats) -> None:
    """Fill an n × n array with (LLᵀ)⁻¹: the same recursion, over whole rows. Not for panels."""
    start, row, n = pattern.start, pattern.row, len(inverse)
    for j in range(n - 1, -1, -1):
        scale, own = 1 / factor[start[j]], inverse[j, j + 1 :]
        stop = start[j] + n - j if pattern.dense else start[j + 1]
        fill(own, 0.0)
        diagonal = scale * scale
        for p in range(start[j] + 1, stop):
            k = j + p - start[j] if pattern.dense else row[p]
            multiplier, other = factor[p] * scale, inverse[k, j + 1 :]
            for i in range(len(own)):
                own[i] -= multiplier * other[i]
        for p in range(start[j] + 1, stop):
            k = j + p - start[j] if pattern.dense else row[p]
            diagonal -= factor[p] * scale * inverse[j, k]
        inverse[j, j] = diagonal
        for i in range(j + 1, n):
            inverse[i, j] = inverse[j, i]
