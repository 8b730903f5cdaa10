"""Counts of cases in areas, with what is known about those areas."""

import copy
from collections.abc import Callable, Iterable
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from dmtoolkit.areas import columns, counts, frames
from dmtoolkit.areas.design import check_design, expand
from dmtoolkit.areas.graph import Graph, outline, read_only
from dmtoolkit.areas.ids import listing, plural
from dmtoolkit.areas.linking import Linking
from dmtoolkit.arrays import Floats, Mask
from dmtoolkit.errors import InputError

if TYPE_CHECKING:
    from geopandas import GeoSeries


class AreaData:
    """A count for each area, its exposure, and the areas' neighbours.

    `frame` is a DataFrame or GeoDataFrame with a row for each area; the keywords name its columns.
    Give one of `expected` or `population` for Poisson counts, or `trials` for binomial ones.
    `coords` names the two columns that hold the centres, and `name` the column of area names.
    With `censored`, a count such as "<5" is known to be below its bound; otherwise it is missing.

    `neighbours` is a Graph, a libpysal object, a file or a matrix. Without it, polygons that touch
    by `rule` or come within `snap` are neighbours; or else each centre's `nearest` few, or those
    `within` a distance. Distances are in metres on a map with a CRS, else in the coordinates' own
    units. `join_islands` links each island to its nearest area.

    Every array follows `ids`: the frame's rows in order, then areas that only the neighbours have.
    """

    _rowless: tuple[str, ...] = ()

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
        censored: bool = False,
        rule: str = "queen",
        snap: float | None = None,
        join_islands: bool = False,
        nearest: int | None = None,
        within: float | None = None,
    ) -> None:
        from dmtoolkit.reading.neighbours.given import given_graph

        kind, source = counts.one_exposure(expected=expected, population=population, trials=trials)
        self.table, geometry = frames.split(frame, id, (observed, source))
        links = None if neighbours is None else given_graph(neighbours, tuple(self.table.index))
        linking = Linking(links, rule, snap, join_islands, nearest, within)
        if links is not None:
            self._rowless = links.ids[len(self.table) :]
            self.table, geometry = frames.extended(self.table, geometry, links.ids)
        self.ids: tuple[str, ...] = tuple(self.table.index)
        self.n = len(self.ids)
        self.names = frames.area_names(self.table, name)

        cases = columns.find(self.table, observed)
        exact, below = counts.read_counts(cases, bool(censored))
        known = ~np.isnan(exact) | (below > 0)
        given = read_only(columns.exposures(columns.find(self.table, source), kind, known))
        counts.check_possible(cases, exact, given, kind)
        counts.check_for_total(self.ids, exact, given)
        self.observed: Floats = read_only(exact)
        self.at_least: Floats = read_only(np.zeros(self.n))
        self.below: Floats = read_only(below)
        self.truth: Floats | None = None
        self.family = "binomial" if kind == "trials" else "poisson"
        self.trials = given if kind == "trials" else None
        self.population = given if kind == "population" else None
        self.at_risk = None if kind == "expected" else given
        self.expected = given if kind == "expected" else _at_overall_rate(self.observed, given)

        adjacency, centres = linking.links_and_centres(self._complete, coords, geometry)
        self.has_neighbours = adjacency is not None
        empty = sparse.csr_array((self.n, self.n))
        self.graph = Graph(empty if adjacency is None else adjacency, self.ids, centres)

        self._observed_column = cases.name
        self._geometry: GeoSeries | Callable[[], GeoSeries] | None = geometry

    @classmethod
    def _restore(cls, *, observed_column: str, geometry: Any, **members: Any) -> Self:
        """Saved data from its members, which were checked when they were first read."""
        data = cls.__new__(cls)
        vars(data).update(members, _observed_column=observed_column, _geometry=geometry)
        for name, values in members.items():
            if isinstance(values, np.ndarray):
                setattr(data, name, read_only(np.array(values, dtype=float)))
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
        return columns.numbers(self._complete(name))

    def design(self, covariates: str | Iterable[str] | None) -> tuple[Floats, list[str]]:
        """The (n, k) matrix of these covariates, without an intercept, and their k names.

        Text gives an indicator, such as "region[North]", for each level but the first.
        """
        if covariates is None:
            covariates = []
        wanted = [covariates] if isinstance(covariates, str) else covariates
        terms = [term for name in wanted for term in expand(self._complete(name)).items()]
        names = [name for name, _ in terms]
        matrix = np.array([values for _, values in terms]).reshape(len(names), self.n).T
        # Only the areas in the likelihood can tell two effects apart.
        check_design(matrix[self.in_likelihood] if self.in_likelihood.any() else matrix, names)
        return np.ascontiguousarray(matrix), names

    def with_counts(self, observed: ArrayLike) -> Self:
        """A copy with other counts, and the same expected counts and graph."""
        if np.shape(observed) != (self.n,):
            raise InputError(
                f"One count is needed for each of the {self.n} areas; got the shape "
                f"{np.shape(observed)}. Use NaN for a missing count."
            )
        cases = pd.Series(np.asarray(observed), self.table.index, name=self._observed_column)
        kind = "expected" if self.trials is None else "trials"
        other = copy.copy(self)
        other.observed = read_only(counts.read_counts(cases, censored=None)[0])
        counts.check_possible(cases, other.observed, self.exposure, kind)
        other.at_least = other.below = read_only(np.zeros(self.n))
        other.table = self.table.copy(deep=False)
        other.table[self._observed_column] = other.observed
        return other

    def _complete(self, name: str) -> pd.Series:
        """A column, unless it has no value for an area that had no row."""
        column = columns.find(self.table, name)
        if lacking := [area for area in self._rowless if pd.isna(column[area])]:
            raise InputError(
                f"Every area needs a value of {column.name!r}, but the table has no row for "
                f"{listing(lacking)}, which the map or the neighbours brought in. Add rows with "
                "this value and a blank count, or take these areas off the map and the neighbours."
            )
        return column

    def _facts(self) -> dict[str, str]:
        censored = int((self.below > 0).sum())
        missing = int(np.isnan(self.observed).sum()) - censored
        cases = plural(int(np.nansum(self.observed)), "case")
        return {
            "counts": f"{cases}, {self.family.replace('poisson', 'Poisson')}"
            + (f"; missing in {plural(missing, 'area')}" if missing else "")
            + (f"; censored in {plural(censored, 'area')}" if censored else ""),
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


def _at_overall_rate(observed: Floats, at_risk: Floats) -> Floats:
    """The counts expected if every area had the rate of all the areas with a count."""
    total = at_risk[~np.isnan(observed)].sum()
    return read_only(at_risk * (np.nansum(observed) / total if total else 0.0))
