"""Which areas are neighbours."""

from collections.abc import Iterable
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from dmtoolkit.areas import centres, limits, paths, shapes
from dmtoolkit.areas import edges as edge_lists
from dmtoolkit.areas.columns import find
from dmtoolkit.areas.contiguity import contiguity
from dmtoolkit.areas.ids import as_id, plural, suggestion, unique_ids
from dmtoolkit.arrays import Floats, Integers
from dmtoolkit.errors import InputError

if TYPE_CHECKING:
    import libpysal
    from geopandas import GeoDataFrame

MAX_PAIRWISE_AREAS = 10_000

Array = TypeVar("Array", bound=np.ndarray)


class Graph:
    """Areas, the pairs of them that are neighbours, and their centres if known.

    A graph never changes. Every array follows the order of `ids`, which default to "0", "1", …
    """

    ids: tuple[str, ...]
    n: int
    adjacency: sparse.csr_array
    coords: Floats | None

    def __init__(
        self, adjacency: Any, ids: Iterable[object] | None = None, coords: ArrayLike | None = None
    ) -> None:
        """From a symmetric 0/1 matrix, dense or sparse, with a zero diagonal."""
        matrix = _checked_adjacency(adjacency)
        n = matrix.shape[0]
        ids = unique_ids(range(n) if ids is None else ids, "the graph")
        if len(ids) != n:
            raise InputError(f"A graph needs one id for each of its {n} areas; got {len(ids)}.")
        if coords is not None:
            coords = read_only(np.array(coords, dtype=float))
            if coords.shape != (n, 2) or not np.isfinite(coords).all():
                raise InputError(f"coords must be finite, of shape ({n}, 2); got {coords.shape}.")
        vars(self).update(ids=ids, n=n, adjacency=matrix, coords=coords)

    @classmethod
    def line(cls, n: int) -> Self:
        """`n` areas in a row, one unit apart."""
        _check_positive("n", n)
        return cls.grid(1, n)

    @classmethod
    def grid(cls, rows: int, columns: int, rule: str = "rook") -> Self:
        """Unit cells numbered row by row. Under the queen rule, diagonal cells are neighbours."""
        _check_positive("rows", rows)
        _check_positive("columns", columns)
        shapes.check_rule(rule)
        limits.check_areas(rows * columns, "this grid")
        cell = np.arange(rows * columns).reshape(rows, columns)
        pairs = [(cell[:, :-1], cell[:, 1:]), (cell[:-1], cell[1:])]
        if rule == "queen":
            pairs += [(cell[:-1, :-1], cell[1:, 1:]), (cell[:-1, 1:], cell[1:, :-1])]
        first, second = (np.concatenate(ends, axis=None) for ends in zip(*pairs, strict=True))
        y, x = np.divmod(cell.ravel(), columns)
        return cls(edge_lists.from_positions(first, second, cell.size), coords=np.c_[x, y])

    @classmethod
    def from_geodataframe(
        cls, frame: "GeoDataFrame", id: str | None = None, rule: str = "queen"
    ) -> Self:
        """Polygons that share a point (queen) or a side (rook). Ids default to the index."""
        if getattr(frame, "active_geometry_name", None) is None:
            raise InputError(f"A GeoDataFrame of polygons is needed; got {type(frame).__name__}.")
        ids = unique_ids(frame.index if id is None else find(frame, id, "the map"), "the map")
        polygons = shapes.repaired(frame.geometry.set_axis(ids))
        return cls(contiguity(polygons, rule, None), ids, centres.of_map(polygons).points)

    @classmethod
    def from_pysal(cls, weights: Any) -> Self:
        """From a libpysal `W` or `Graph`. Any weight but zero makes two areas neighbours."""
        if not (hasattr(weights, "neighbors") and hasattr(weights, "weights")):
            raise InputError(f"A libpysal W or Graph is needed; got {type(weights).__name__}.")
        lists, strengths = weights.neighbors, weights.weights
        order = weights.id_order if hasattr(weights, "id_order") else weights.unique_ids
        linked = {
            area: [other for other, w in zip(lists[area], strengths[area], strict=True) if w != 0]
            for area in order
        }
        return cls(*edge_lists.from_lists(linked, "the libpysal object"))

    @classmethod
    def from_edges(cls, edges: Iterable[Any], ids: Iterable[object] | None = None) -> Self:
        """From pairs of ids. `ids` sets the order, sorted by default, and brings in islands."""
        return cls(*edge_lists.from_pairs(edges, ids))

    @classmethod
    def read(cls, path: str | PathLike[str], ids: Iterable[object] | None = None) -> Self:
        """From GAL, GWT, an INLA graph, GeoBUGS data, an edge list or a matrix.

        `ids` come first and set the order. They name, in turn, the areas of a file that only
        numbers them, unless they are those numbers.
        """
        from dmtoolkit.reading.neighbours import formats, given

        if ids is None:
            links = formats.read_file(path, ())
            return cls(links.adjacency, links.ids)
        wanted = unique_ids(ids, "ids=")
        graph = given.in_order(given.named_graph(path, wanted, None), wanted)
        return cls(graph.adjacency, graph.ids)

    def write(self, path: str | PathLike[str]) -> None:
        """Write GAL (.gal) or an INLA graph (.graph, .adj or .inla)."""
        from dmtoolkit.reading.neighbours import formats

        formats.write_file(path, self.adjacency, self.ids)

    def to_pysal(self) -> "libpysal.graph.Graph":
        """A libpysal `Graph` with the same ids in the same order, islands included.

        Every link has weight 1. For the older kind of weights, call `.to_W()` on the result.
        """
        from libpysal import graph

        # libpysal edits the matrix that it is given, and ours is read-only.
        return graph.Graph.from_sparse(self.adjacency.copy(), ids=list(self.ids))

    @cached_property
    def degrees(self) -> Integers:
        """Each area's number of neighbours."""
        return read_only(np.diff(self.adjacency.indptr).astype(np.int64))

    @cached_property
    def laplacian(self) -> sparse.csr_array:
        """diag(degrees) − adjacency, with 1 on the diagonal for an island."""
        diagonal = sparse.diags_array(np.maximum(self.degrees, 1.0), format="csr")
        return _frozen(diagonal - self.adjacency)

    @cached_property
    def labels(self) -> Integers:
        """The connected component of each area, numbered from 0."""
        return read_only(connected_components(self.adjacency, directed=False)[1].astype(np.int64))

    @property
    def components(self) -> int:
        """The number of connected components, counting each island as one."""
        return int(self.labels.max()) + 1

    @property
    def islands(self) -> tuple[str, ...]:
        """The ids of the areas without neighbours."""
        return tuple(self.ids[i] for i in np.flatnonzero(self.degrees == 0))

    @cached_property
    def diameter(self) -> int:
        """The longest finite distance in steps."""
        return paths.diameter(self.adjacency, self.labels)

    def neighbours(self, id: object, order: int = 1) -> tuple[str, ...]:
        """The ids of the areas exactly `order` steps from this one."""
        _check_positive("order", order)
        if as_id(id) not in self.ids:
            raise InputError(f"No area has the id {id!r}. {suggestion(id, self.ids)}")
        steps = self.steps_from(self.ids.index(as_id(id)))
        return tuple(self.ids[i] for i in np.flatnonzero(steps == order))

    def steps_from(self, position: int) -> Integers:
        """Steps from the area at this position to each area; −1 where there is no path."""
        if not isinstance(position, int | np.integer) or not 0 <= position < self.n:
            raise InputError(f"position must be from 0 to {self.n - 1}; got {position!r}.")
        return paths.steps_from(self.adjacency, position)

    def steps(self) -> Integers:
        """The n × n matrix of steps between areas; −1 where there is no path."""
        return self._steps

    def within(self, order: int) -> sparse.csr_array:
        """The sparse 0/1 matrix of the pairs that are 1 to `order` steps apart."""
        _check_positive("order", order)
        return paths.within(self.adjacency, order)

    def distances(self) -> Floats:
        """The n × n matrix of straight-line distances between centres, in the units of `coords`."""
        if self.coords is None:
            raise InputError(
                "Distances need the areas' centres, and these areas have none. Give the data a "
                "map, or name its columns of coordinates with coords=('x', 'y')."
            )
        self._check_pairwise("Work from coords instead.")
        x, y = self.coords.T
        return np.hypot(x[:, None] - x, y[:, None] - y)

    @cached_property
    def _steps(self) -> Integers:
        self._check_pairwise("Use steps_from() or within(), which have no limit.")
        return read_only(paths.all_steps(self.adjacency))

    def _check_pairwise(self, remedy: str) -> None:
        if self.n > MAX_PAIRWISE_AREAS:
            raise InputError(
                f"A matrix of all pairs is limited to {MAX_PAIRWISE_AREAS:,} areas; this graph "
                f"has {self.n:,}. {remedy}"
            )

    def __len__(self) -> int:
        return self.n

    def __repr__(self) -> str:
        return f"<Graph: {plural(self.n, 'area')}, {outline(self)}>"

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A Graph can't be changed; build a new one.")

    def __reduce__(self) -> tuple[Any, ...]:
        # Rebuilding leaves the caches behind and makes the arrays read-only again.
        return type(self), (self.adjacency, self.ids, self.coords)


def outline(graph: Graph) -> str:
    """The numbers of edges, components and islands, in words."""
    edges = graph.adjacency.nnz // 2
    sizes = {"edge": edges, "component": graph.components, "island": len(graph.islands)}
    return ", ".join(plural(size, noun) for noun, size in sizes.items())


def read_only(array: Array) -> Array:
    array.setflags(write=False)
    return array


def _frozen(matrix: sparse.csr_array) -> sparse.csr_array:
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    # One index type, whatever built the matrix, so that compiled code is compiled once.
    matrix.indices = read_only(matrix.indices.astype(np.int32))
    matrix.indptr = read_only(matrix.indptr.astype(np.int32))
    read_only(matrix.data)
    return matrix


def _checked_adjacency(adjacency: Any) -> sparse.csr_array:
    rule = "An adjacency matrix is square and symmetric, of 0s and 1s, with a zero diagonal"
    remedy = "For pairs of neighbours, use Graph.from_edges."
    try:
        matrix = sparse.csr_array(adjacency, dtype=float, copy=True)
    except (TypeError, ValueError) as error:
        raise InputError(f"{rule}; got {type(adjacency).__name__}. {remedy}") from error
    if matrix.shape != (matrix.shape[0],) * 2:
        raise InputError(f"{rule}; got the shape {matrix.shape}. {remedy}")
    matrix = _frozen(matrix)
    if (matrix.data != 1).any() or matrix.diagonal().any() or (matrix != matrix.T).nnz:
        raise InputError(f"{rule}, and this one is not. {remedy}")
    return matrix


def _check_positive(name: str, value: int) -> None:
    if not isinstance(value, int | np.integer) or value < 1:
        raise InputError(f"{name} must be a whole number, 1 or more; got {value!r}.")
