"""Counts of cases in areas, with what is known about those areas."""

import copy
from collections.abc import Callable, Iterable
from functools import cached_property
from html import escape
from os import PathLike
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from dmtoolkit.areas import columns, edges, shapes
from dmtoolkit.areas.graph import Graph, outline, plural, read_only
from dmtoolkit.areas.ids import as_id, join, listing, unique_ids
from dmtoolkit.arrays import Floats, Mask
from dmtoolkit.errors import InputError

if TYPE_CHECKING:
    from geopandas import GeoSeries


class AreaData:
    """A count for each area, its exposure, and the areas' neighbours.

    `frame` is a DataFrame or GeoDataFrame with a row for each area; the keywords name its columns.
    Give one of `expected` or `population` for Poisson counts, or `trials` for binomial ones.
    `neighbours` is a Graph, a libpysal object or the path of a GAL file, joined by id; without it,
    polygons that touch are neighbours. `coords` names the two columns that hold the centres, and
    `name` the column of area names. Every array follows `ids`, which are in the frame's row order.
    """

    def __init__(
        self,
        frame: pd.DataFrame,
        *,
        id: str,
        observed: str,
        expected: str | None = None,
        population: str | None = None,
        trials: str | None = None,
        neighbours: Any = None,
        coords: tuple[str, str] | None = None,
        name: str | None = None,
    ) -> None:
        self.table, geometry = _split(frame, id)
        self.ids: tuple[str, ...] = tuple(self.table.index)
        self.n = len(self.ids)
        self.names = _names(self.table, name)

        kind, source = _one_of(expected=expected, population=population, trials=trials)
        given = read_only(columns.exposures(columns.find(self.table, source), kind))
        counts = columns.find(self.table, observed)
        self.observed: Floats = read_only(columns.counts(counts, given, kind))
        self.below: Floats = read_only(np.zeros(self.n))
        self.truth: Floats | None = None
        self.family = "binomial" if kind == "trials" else "poisson"
        self.trials = given if kind == "trials" else None
        self.population = given if kind == "population" else None
        self.expected = given if kind == "expected" else _at_overall_rate(self.observed, given)

        links = _links(self.ids, neighbours, geometry)
        self.has_neighbours = links is not None
        adjacency = sparse.csr_array((self.n, self.n)) if links is None else links.adjacency
        self.graph = Graph(adjacency, self.ids, self._centres(coords, geometry, links))

        self._observed_column = observed
        self._geometry: GeoSeries | Callable[[], GeoSeries] | None = geometry

    @classmethod
    def _restore(cls, *, observed_column: str, geometry: Any, **members: Any) -> Self:
        """Saved data from its members, which were checked when they were first read."""
        data = cls.__new__(cls)
        vars(data).update(members, _observed_column=observed_column, _geometry=geometry)
        for name in ("observed", "below", "expected", "population", "trials", "truth"):
            if members[name] is not None:
                setattr(data, name, read_only(np.array(members[name], dtype=float)))
        data.ids, data.names = tuple(data.ids), tuple(data.names)
        data.n = len(data.ids)
        data.family = "poisson" if data.trials is None else "binomial"
        return data

    @property
    def exposure(self) -> Floats:
        """What the risk multiplies: the expected count, or the trials of a binomial count."""
        return self.expected if self.trials is None else self.trials

    @property
    def informative(self) -> Mask:
        """The areas with an exact count and some exposure."""
        return ~np.isnan(self.observed) & (self.exposure > 0)

    @property
    def in_likelihood(self) -> Mask:
        """The informative areas, and those whose count is known to be `below` a bound."""
        return self.informative | ((self.below > 0) & (self.exposure > 0))

    @cached_property
    def geometry(self) -> "GeoSeries | None":
        """The areas' shapes, indexed by id, or None without a map."""
        return self._geometry() if callable(self._geometry) else self._geometry

    def column(self, name: str) -> Floats:
        """A column of the table as finite numbers."""
        return columns.numbers(columns.find(self.table, name))

    def design(self, covariates: str | Iterable[str] | None) -> tuple[Floats, list[str]]:
        """The (n, k) matrix of these covariates, without an intercept, and their k names."""
        if covariates is None:
            covariates = []
        names = [covariates] if isinstance(covariates, str) else list(covariates)
        matrix = np.array([self.column(name) for name in names]).reshape(len(names), self.n).T
        # Only the areas in the likelihood can tell two effects apart.
        columns.check_design(matrix[self.informative] if self.informative.any() else matrix, names)
        return np.ascontiguousarray(matrix), names

    def with_counts(self, observed: ArrayLike) -> Self:
        """A copy with other counts, and the same expected counts and graph."""
        if np.shape(observed) != (self.n,):
            raise InputError(
                f"One count is needed for each of the {self.n} areas; got the shape "
                f"{np.shape(observed)}. Use NaN for a missing count."
            )
        counts = pd.Series(np.asarray(observed), self.table.index, name=self._observed_column)
        kind = "expected" if self.trials is None else "trials"
        other = copy.copy(self)
        other.observed = read_only(columns.counts(counts, self.exposure, kind))
        other.below = read_only(np.zeros(self.n))
        other.table = self.table.copy(deep=False)
        other.table[self._observed_column] = other.observed
        return other

    def _centres(
        self, coords: tuple[str, str] | None, geometry: "GeoSeries | None", links: Graph | None
    ) -> Floats | None:
        if coords is not None:
            if not isinstance(coords, tuple | list) or len(coords) != 2:
                raise InputError(f"coords must name two columns, as in ('x', 'y'); got {coords!r}.")
            return np.column_stack([self.column(name) for name in coords])
        if geometry is not None:
            return shapes.centres(geometry)
        return None if links is None else links.coords

    def _facts(self) -> dict[str, str]:
        missing = int(np.isnan(self.observed).sum())
        cases = plural(int(np.nansum(self.observed)), "case")
        return {
            "counts": f"{cases}, {self.family.replace('poisson', 'Poisson')}"
            + (f"; missing in {plural(missing, 'area')}" if missing else ""),
            "neighbours": outline(self.graph) if self.has_neighbours else "none given",
            "map": "no" if self._geometry is None else "yes",
            "columns": listing(self.table.columns, limit=20),
        }

    def __len__(self) -> int:
        return self.n

    def __repr__(self) -> str:
        facts = (f"  {label + ':':<12}{text}" for label, text in self._facts().items())
        return "\n".join([f"AreaData: {plural(self.n, 'area')}", *facts])

    def _repr_html_(self) -> str:
        rows = "".join(
            f'<tr><th>{label}</th><td style="text-align: left">{escape(text)}</td></tr>'
            for label, text in self._facts().items()
        )
        head = self.table.head().to_html(max_cols=12, escape=True)
        return f"<b>AreaData: {plural(self.n, 'area')}</b><table>{rows}</table>{head}"


def _split(frame: pd.DataFrame, id: str) -> tuple[pd.DataFrame, "GeoSeries | None"]:
    """The frame's plain columns and its shapes, both indexed by id."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"AreaData takes a DataFrame or a GeoDataFrame; got {type(frame).__name__}. "
            "For a file, use dm.read."
        )
    in_index = isinstance(id, str) and id == frame.index.name and id not in frame.columns
    ids = unique_ids(frame.index if in_index else columns.find(frame, id), "the table")
    frame = frame.set_axis(pd.Index(ids, name=id))
    plain = [name != id and dtype.name != "geometry" for name, dtype in frame.dtypes.items()]
    table = pd.DataFrame(frame.loc[:, plain]).copy()
    if getattr(frame, "active_geometry_name", None) is None:
        return table, None
    shapes.check_shapes(frame.geometry)
    return table, frame.geometry.copy()


def _names(table: pd.DataFrame, name: str | None) -> tuple[str, ...]:
    """Each area's name, or its id where it has none."""
    if name is None:
        name = next((column for column in table if str(column).casefold() == "name"), None)
    if name is None or name == table.index.name:
        return tuple(table.index)
    return tuple(as_id(value) or area for area, value in columns.find(table, name).items())


def _one_of(**options: str | None) -> tuple[str, str]:
    given = {kind: column for kind, column in options.items() if column is not None}
    if len(given) != 1:
        raise InputError(
            "Give exactly one of expected= or population= (Poisson counts) or trials= (binomial "
            f"counts); got {' and '.join(given) or 'none'}."
        )
    return given.popitem()


def _at_overall_rate(observed: Floats, at_risk: Floats) -> Floats:
    """The counts expected if every area had the rate of all the areas with a count."""
    total = at_risk[~np.isnan(observed)].sum()
    return read_only(at_risk * (np.nansum(observed) / total if total else 0.0))


def _links(ids: tuple[str, ...], neighbours: Any, geometry: "GeoSeries | None") -> Graph | None:
    """The graph in the order of `ids`, or None if nothing says which areas are neighbours."""
    if neighbours is None:
        if geometry is None or (geometry.geom_type == "Point").all():
            return None
        return Graph(edges.from_positions(*shapes.touching(geometry, "queen"), len(ids)), ids)
    if isinstance(neighbours, str | PathLike):
        graph = Graph.read(neighbours)
    else:
        graph = neighbours if isinstance(neighbours, Graph) else Graph.from_pysal(neighbours)
    order = join(ids, graph.ids, "the neighbours")
    coords = None if graph.coords is None else graph.coords[order]
    return Graph(graph.adjacency[order][:, order], ids, coords)
