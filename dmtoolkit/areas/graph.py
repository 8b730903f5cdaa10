"""Which areas are neighbours."""

from collections.abc import Iterable
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Self, TypeAlias, TypeVar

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
Matrix: TypeAlias = ArrayLike | sparse.sparray | sparse.spmatrix


class Graph:
    r"""A neighbourhood graph: the areas of a map, and which pairs of them are neighbours.

    Spatial priors see the map through its adjacency matrix A:

    .. math:: A_{ij} = 1 \text{ if areas } i \text{ and } j \text{ are neighbours, and 0 otherwise}

    Data that were read with a map have theirs in `data.graph`. To make another, use `line`, `grid`,
    `from_edges`, `from_geodataframe`, `from_pysal` or `read`, or give the matrix itself. A graph
    never changes, and all its arrays follow the order of `ids`.

    Parameters
    ----------
    adjacency : array or sparse matrix
        A symmetric matrix of 0s and 1s, with 0 on its diagonal.
    ids : list, optional
        A different id for each area. They are kept as text. By default `"0"`, `"1"` and so on.
    coords : array, optional
        The areas' centres on a plane, with a row (x, y) for each.

    Attributes
    ----------
    n : int
        The number of areas.
    ids : tuple of str
        The areas' ids.
    adjacency : scipy.sparse.csr_array
        The matrix A. It is sparse, storing only its 1s; `toarray()` shows it in full.
    coords : numpy.ndarray or None
        The centres, if they are known.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> graph = dm.Graph([[0, 1, 0], [1, 0, 1], [0, 1, 0]], ids=["west", "middle", "east"])
    >>> graph
    <Graph: 3 areas, 2 edges, 1 component, 0 islands>
    >>> graph.neighbours("middle")
    ('west', 'east')
    >>> graph.degrees
    array([1, 2, 1])
    """

    ids: tuple[str, ...]
    n: int
    adjacency: sparse.csr_array
    coords: Floats | None

    def __init__(
        self,
        adjacency: Matrix,
        ids: Iterable[object] | None = None,
        coords: ArrayLike | None = None,
    ) -> None:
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
        """Make a graph of areas in a row, each a neighbour of the next.

        Parameters
        ----------
        n : int
            The number of areas. They are one unit apart, and their ids count from `"0"`.

        Returns
        -------
        Graph

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> dm.Graph.line(3).adjacency.toarray()
        array([[0., 1., 0.],
               [1., 0., 1.],
               [0., 1., 0.]])
        """
        _check_positive("n", n)
        return cls.grid(1, n)

    @classmethod
    def grid(cls, rows: int, columns: int, rule: str = "rook") -> Self:
        """Make a graph of square cells, like a chessboard.

        Parameters
        ----------
        rows : int
            The number of rows. Cells are one unit wide, and their ids count from `"0"`, row by row.
        columns : int
            The number of columns.
        rule : {"rook", "queen"}, default "rook"
            Under the rook rule, neighbours share a side. Under the queen rule, a corner is enough.

        Returns
        -------
        Graph

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> dm.Graph.grid(3, 3).neighbours("4")
        ('1', '3', '5', '7')
        >>> len(dm.Graph.grid(3, 3, rule="queen").neighbours("4"))
        8
        """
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
        """Make a graph from a map, in which areas that touch are neighbours.

        Parameters
        ----------
        frame : geopandas.GeoDataFrame
            A row for each area, with its polygon.
        id : str, optional
            The column of ids. By default, the frame's index.
        rule : {"queen", "rook"}, default "queen"
            Under the queen rule, neighbours share at least a point. Under the rook rule, they
            must share a stretch of border.

        Returns
        -------
        Graph
            With the polygons' centres as its `coords`.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> counties = dm.datasets.load("north_carolina").geometry.to_frame()
        >>> dm.Graph.from_geodataframe(counties, rule="rook")
        <Graph: 100 areas, 231 edges, 1 component, 0 islands>
        """
        if getattr(frame, "active_geometry_name", None) is None:
            raise InputError(f"A GeoDataFrame of polygons is needed; got {type(frame).__name__}.")
        ids = unique_ids(frame.index if id is None else find(frame, id, "the map"), "the map")
        polygons = shapes.repaired(frame.geometry.set_axis(ids))
        return cls(contiguity(polygons, rule, None), ids, centres.of_map(polygons).points)

    @classmethod
    def from_pysal(cls, weights: "libpysal.graph.Graph | libpysal.weights.W") -> Self:
        """Make a graph from the spatial weights of libpysal, which has many rules for neighbours.

        Parameters
        ----------
        weights : libpysal.graph.Graph or libpysal.weights.W
            Any weight but zero makes two areas neighbours. The weights' sizes are not kept, and
            a one-way link becomes mutual, with a warning.

        Returns
        -------
        Graph

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> dm.Graph.from_pysal(dm.Graph.line(4).to_pysal())
        <Graph: 4 areas, 3 edges, 1 component, 0 islands>
        """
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
    def from_edges(
        cls, edges: Iterable[edge_lists.Edge], ids: Iterable[object] | None = None
    ) -> Self:
        """Make a graph from a list of the pairs of neighbours, which are called its edges.

        Parameters
        ----------
        edges : list of pairs
            The ids of each two neighbours. A pair need be given in only one direction.
        ids : list, optional
            All the areas, in the order that you want. Those in no pair are islands. By default,
            the ids in `edges`, sorted.

        Returns
        -------
        Graph

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> graph = dm.Graph.from_edges([("a", "b"), ("b", "c")], ids=["a", "b", "c", "d"])
        >>> graph.islands
        ('d',)
        """
        return cls(*edge_lists.from_pairs(edges, ids))

    @classmethod
    def read(cls, path: str | PathLike[str], ids: Iterable[object] | None = None) -> Self:
        """Read a graph from a file of neighbours.

        Parameters
        ----------
        path : str or path
            A GAL or GWT file (from GeoDa or R's spdep), an R-INLA graph, GeoBUGS data, a list of
            pairs, or a matrix.
        ids : list, optional
            The areas' ids, which come first and set the order. If the file only numbers its
            areas, these name them in turn, unless they are those very numbers.

        Returns
        -------
        Graph

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> dm.Graph.from_edges([("a", "b"), ("b", "c")]).write("areas.gal")
        >>> dm.Graph.read("areas.gal").neighbours("b")
        ('a', 'c')
        """
        from dmtoolkit.reading.neighbours import formats, given

        if ids is None:
            links = formats.read_file(path, ())
            return cls(links.adjacency, links.ids)
        wanted = unique_ids(ids, "ids=")
        graph = given.in_order(given.named_graph(path, wanted, None), wanted)
        return cls(graph.adjacency, graph.ids)

    def write(self, path: str | PathLike[str]) -> None:
        """Write the graph to a file that R-INLA, GeoDa or R's spdep can read.

        Parameters
        ----------
        path : str or path
            The ending `.gal` gives a GAL file, in which spaces in ids become underscores. The
            endings `.graph`, `.adj` and `.inla` give an R-INLA graph. That numbers the areas from
            1 in their order, unless their ids already count from 0 or 1.
        """
        from dmtoolkit.reading.neighbours import formats

        formats.write_file(path, self.adjacency, self.ids)

    def to_pysal(self) -> "libpysal.graph.Graph":
        """Convert the graph for libpysal, Python's library of spatial weights.

        Returns
        -------
        libpysal.graph.Graph
            With the same ids in the same order, islands included, and a weight of 1 on every
            link. For the older kind of weights, call its `to_W()`.
        """
        from libpysal import graph

        # libpysal edits the matrix that it is given, and ours is read-only.
        return graph.Graph.from_sparse(self.adjacency.copy(), ids=list(self.ids))

    @cached_property
    def degrees(self) -> Integers:
        """Each area's number of neighbours, :math:`d_i`, which is called its degree."""
        return read_only(np.diff(self.adjacency.indptr).astype(np.int64))

    @cached_property
    def laplacian(self) -> sparse.csr_array:
        """The graph's Laplacian R, as a sparse matrix. Spatial priors are built from it.

        .. math:: R = D - A

        It has each area's number of neighbours on the diagonal, and −1 for each pair of
        neighbours. An island gets 1 on the diagonal, which gives it an independent effect.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> dm.Graph.line(3).laplacian.toarray()
        array([[ 1., -1.,  0.],
               [-1.,  2., -1.],
               [ 0., -1.,  1.]])
        """
        diagonal = sparse.diags_array(np.maximum(self.degrees, 1.0), format="csr")
        return _frozen(diagonal - self.adjacency)

    @cached_property
    def labels(self) -> Integers:
        """The connected component that each area belongs to, numbered from 0."""
        return read_only(connected_components(self.adjacency, directed=False)[1].astype(np.int64))

    @property
    def components(self) -> int:
        """The number of connected components, or groups of areas with no link to any other group.

        Each island counts as one.
        """
        return int(self.labels.max()) + 1

    @property
    def islands(self) -> tuple[str, ...]:
        """The ids of the islands, which are the areas without neighbours."""
        return tuple(self.ids[i] for i in np.flatnonzero(self.degrees == 0))

    @cached_property
    def diameter(self) -> int:
        """The number of steps between the two areas that are furthest apart, yet connected."""
        return paths.diameter(self.adjacency, self.labels)

    def neighbours(self, id: object, order: int = 1) -> tuple[str, ...]:
        """List an area's neighbours, or the areas a given number of steps from it.

        Parameters
        ----------
        id : str
            The area's id.
        order : int, default 1
            The number of steps by the shortest path. Order 2 gives the neighbours' neighbours,
            without the area itself or its own neighbours.

        Returns
        -------
        tuple of str
            The ids of the areas exactly that many steps away.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> dm.Graph.line(7).neighbours("3", order=2)
        ('1', '5')
        """
        _check_positive("order", order)
        if as_id(id) not in self.ids:
            raise InputError(f"No area has the id {id!r}. {suggestion(id, self.ids)}")
        steps = self.steps_from(self.ids.index(as_id(id)))
        return tuple(self.ids[i] for i in np.flatnonzero(steps == order))

    def steps_from(self, position: int) -> Integers:
        """Count the steps from one area to every area, going from neighbour to neighbour.

        Parameters
        ----------
        position : int
            The area's place in `ids`, counting from 0. For an id, use `graph.ids.index(id)`.

        Returns
        -------
        numpy.ndarray
            The length of the shortest path to each area, or −1 where there is no path.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> dm.Graph.line(5).steps_from(1).tolist()
        [1, 0, 1, 2, 3]
        """
        if not isinstance(position, int | np.integer) or not 0 <= position < self.n:
            raise InputError(f"position must be from 0 to {self.n - 1}; got {position!r}.")
        return paths.steps_from(self.adjacency, position)

    def steps(self) -> Integers:
        """Count the steps between every two areas, going from neighbour to neighbour.

        Returns
        -------
        numpy.ndarray
            An n × n matrix of the shortest paths' lengths, with −1 where there is no path. It is
            limited to 10,000 areas; `steps_from` and `within` are not.
        """
        return self._steps

    def within(self, order: int) -> sparse.csr_array:
        """Make the adjacency matrix of a wider neighbourhood.

        Parameters
        ----------
        order : int
            The largest number of steps at which two areas count as neighbours.

        Returns
        -------
        scipy.sparse.csr_array
            An n × n matrix with 1 for each pair that is from 1 to `order` steps apart.

        Examples
        --------
        >>> import dmtoolkit as dm
        >>> dm.Graph.line(4).within(2).toarray()
        array([[0., 1., 1., 0.],
               [1., 0., 1., 1.],
               [1., 1., 0., 1.],
               [0., 1., 1., 0.]])
        """
        _check_positive("order", order)
        return paths.within(self.adjacency, order)

    def distances(self) -> Floats:
        r"""Work out the straight-line distance :math:`\delta_{ij}` between every two centres.

        Returns
        -------
        numpy.ndarray
            An n × n matrix in the units of `coords`, which are kilometres for a map with a
            coordinate reference system. It is limited to 10,000 areas.
        """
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

    def __reduce__(self) -> tuple[type[Self], tuple[object, ...]]:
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


def _checked_adjacency(adjacency: Matrix) -> sparse.csr_array:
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
