"""A sparse Cholesky factor that is kept as dense *panels*, so that LAPACK can work on it.

Where areas are tied through time as well as space, many neighbouring columns of the factor have
their entries in the same rows. Such columns make a panel: a triangle on the diagonal, and a full
rectangle of the rows below it. One matrix product then does the work of thousands of short loops.

Source: the supernodal factorisation, as in Davis (2006).
"""

from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.numerics import lapack
from dmtoolkit.numerics.compiled import inline, inner, slicing
from dmtoolkit.numerics.records import Record


class Panels(Record):
    """A panel is stored by columns, each with room for all its rows, the triangle's included.

    The rows below a panel are columns of later panels. Those that belong to one make a *group*.
    """

    first_column: Integers  # of each panel, and then the end; and so for the next three
    first_value: Integers
    first_row: Integers
    first_group: Integers
    row: Integers  # the rows below each panel's triangle
    column_top: Integers  # for each column, where its stretch of the panel is stored
    group_start: Integers  # the first of the group, among the rows below its panel
    group_stop: Integers
    first_place: Integers  # for each group, its stretch of `place`
    place: Integers  # where the later panel has each of the rows, from the group's first one on


@inline
def _shape(panels: Panels, k: int) -> tuple[int, int, int]:
    """A panel's first column, its width, and the number of rows below its triangle."""
    first = panels.first_column[k]
    return first, panels.first_column[k + 1] - first, panels.first_row[k + 1] - panels.first_row[k]


@slicing
def _rectangle(panels: Panels, factor: Floats, k: int, column: int) -> Floats:
    """What lies below the triangle, from one of the panel's own columns on."""
    first, width, _ = _shape(panels, k)
    return factor[panels.column_top[first + column] + width :]


@inner
def factorise(panels: Panels, factor: Floats, square: Floats) -> bool:
    """Factor each panel in turn, and take its square from the later ones."""
    for k in range(len(panels.first_column) - 1):
        _, width, below = _shape(panels, k)
        triangle, rectangle = factor[panels.first_value[k] :], _rectangle(panels, factor, k, 0)
        height = width + below
        if not lapack.cholesky_within(width, triangle, height):
            return False
        if below:
            lapack.divide_by_triangle(lapack.TRANSPOSED, below, width, triangle, rectangle, height)
            lapack.write_outer(below, width, rectangle, height, square)
            _exchange(panels, factor, k, square, False)
    return True


@inner
def _exchange(panels: Panels, factor: Floats, k: int, square: Floats, fetches: bool) -> None:
    """Subtract a matrix on the rows below a panel from the later panels; or fetch it from them."""
    _, _, below = _shape(panels, k)
    rows = panels.row[panels.first_row[k] :]
    for group in range(panels.first_group[k], panels.first_group[k + 1]):
        start = panels.group_start[group]
        for j in range(start, panels.group_stop[group]):
            later, own = (
                factor[panels.column_top[rows[j]] :],
                square[j * below + j : (j + 1) * below],
            )
            place = panels.place[panels.first_place[group] + j - start :]
            if fetches:
                for i in range(len(own)):
                    own[i] = later[place[i]]
            else:
                for i in range(len(own)):
                    later[place[i]] -= own[i]


@inner
def forward(panels: Panels, factor: Floats, x: Floats) -> None:
    """x ← L⁻¹x"""
    for k in range(len(panels.first_column) - 1):
        first, width, _ = _shape(panels, k)
        own, rows = (
            x[first : first + width],
            panels.row[panels.first_row[k] : panels.first_row[k + 1]],
        )
        for j in range(width):
            column, rest = factor[panels.column_top[first + j] + j :], own[j:]
            rest[0] = value = rest[0] / column[0]
            for i in range(1, len(rest)):
                rest[i] -= value * column[i]
        # Four columns at a time, since finding a row costs more than the arithmetic. Any that are
        # wanting are stood in for by the last, times 0.
        for j in range(0, width, 4):
            at_b, at_c, at_d = min(j + 1, width - 1), min(j + 2, width - 1), min(j + 3, width - 1)
            a, b = _rectangle(panels, factor, k, j), _rectangle(panels, factor, k, at_b)
            c, d = _rectangle(panels, factor, k, at_c), _rectangle(panels, factor, k, at_d)
            of_a, of_b = own[j], own[at_b] * (at_b > j)
            of_c, of_d = own[at_c] * (at_c > at_b), own[at_d] * (at_d > at_c)
            for i in range(len(rows)):
                x[rows[i]] -= of_a * a[i] + of_b * b[i] + of_c * c[i] + of_d * d[i]


@inner
def forward_each(panels: Panels, factor: Floats, vectors: Floats, product: Floats) -> None:
    """As `forward`, for every row of `vectors`."""
    count, n = vectors.shape
    for k in range(len(panels.first_column) - 1):
        first, width, below = _shape(panels, k)
        own, height = vectors[0, first:], width + below
        lapack.solve_within(width, count, factor[panels.first_value[k] :], height, own, n)
        if below:
            rectangle = _rectangle(panels, factor, k, 0)
            lapack.write_product(below, count, width, rectangle, height, own, n, product)
            rows = panels.row[panels.first_row[k] : panels.first_row[k + 1]]
            for which in range(count):
                x, loss = vectors[which], product[which * below :]
                for i in range(len(rows)):
                    x[rows[i]] -= loss[i]


@inner
def backward(panels: Panels, factor: Floats, x: Floats) -> None:
    """x ← L⁻ᵀx"""
    for k in range(len(panels.first_column) - 2, -1, -1):
        first, width, _ = _shape(panels, k)
        own, rows = (
            x[first : first + width],
            panels.row[panels.first_row[k] : panels.first_row[k + 1]],
        )
        for j in range(0, width, 4):  # as in `forward`
            at_b, at_c, at_d = min(j + 1, width - 1), min(j + 2, width - 1), min(j + 3, width - 1)
            a, b = _rectangle(panels, factor, k, j), _rectangle(panels, factor, k, at_b)
            c, d = _rectangle(panels, factor, k, at_c), _rectangle(panels, factor, k, at_d)
            of_a = of_b = of_c = of_d = 0.0
            for i in range(len(rows)):
                value = x[rows[i]]
                of_a += a[i] * value
                of_b += b[i] * value
                of_c += c[i] * value
                of_d += d[i] * value
            own[j] -= of_a
            own[at_b] -= of_b * (at_b > j)
            own[at_c] -= of_c * (at_c > at_b)
            own[at_d] -= of_d * (at_d > at_c)
        for j in range(width - 1, -1, -1):
            column, rest = factor[panels.column_top[first + j] + j :], own[j:]
            value = rest[0]
            for i in range(1, len(rest)):
                value -= column[i] * rest[i]
            rest[0] = value / column[0]


@inner
def undo_backward(panels: Panels, factor: Floats, x: Floats) -> None:
    """x ← Lᵀx"""
    for k in range(len(panels.first_column) - 1):
        first, width, below = _shape(panels, k)
        rows = panels.row[panels.first_row[k] :]
        for j in range(width):
            column, value = factor[panels.column_top[first + j] :], 0.0
            for i in range(j, width):
                value += column[i] * x[first + i]
            for i in range(below):
                value += column[width + i] * x[rows[i]]
            x[first + j] = value


@inner
def invert(panels: Panels, factor: Floats, square: Floats, copy: Floats) -> None:
    """Takahashi's recursion, a panel at a time, from the last to the first.

    Call the triangle D and the rectangle B, let Y = BD⁻¹, and let Z be the inverse on the rows
    below. The inverse is then −ZY in the rectangle, and (DDᵀ)⁻¹ + YᵀZY in the triangle.
    """
    for k in range(len(panels.first_column) - 2, -1, -1):
        _, width, below = _shape(panels, k)
        triangle, rectangle = factor[panels.first_value[k] :], _rectangle(panels, factor, k, 0)
        height = width + below
        if below:
            lapack.divide_by_triangle(lapack.PLAIN, below, width, triangle, rectangle, height)
        lapack.invert_factor_within(width, triangle, height)
        if below:
            for j in range(width):
                for i in range(below):
                    copy[j * below + i] = rectangle[j * height + i]
            _exchange(panels, factor, k, square, True)
            lapack.write_minus_symmetric(below, width, square, copy, rectangle, height)
            lapack.subtract_inner(below, width, copy, rectangle, triangle, height)
