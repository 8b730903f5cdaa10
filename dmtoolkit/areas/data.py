"""Counts of cases in areas, with what is known about those areas."""

import copy
from collections.abc import Callable, Iterable
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dmtoolkit.areas import columns, counts
from dmtoolkit.areas.design import check_design, expand, quantities
from dmtoolkit.areas.graph import Graph, outline, read_only
from dmtoolkit.areas.ids import listing, plural
from dmtoolkit.arrays import Floats, Mask
from dmtoolkit.errors import InputError

if TYPE_CHECKING:
    from geopandas import GeoSeries


class AreaData:
    """A count for each area, its exposure, and the areas' neighbours.

    `frame` is a DataFrame or GeoDataFrame with a row for each area. The keywords mean what they do
    in `dm.read`, which takes a frame too, and has further ones for untidy tables.

    Every array follows `ids`: the frame's rows in order, then areas that only the neighbours have.

    Attributes:
        observed: the counts, with NaN for a missing or a censored one.
        at_least, below: a censored count's range, at_least ≤ count < below; else both are 0.
        expected: the count that an area would have at the overall rate, or as it was given.
        at_risk: the people behind each count, from which rates follow; None if they are unknown.
    """

    ids: tuple[str, ...]
    names: tuple[str, ...]
    n: int
    family: str
    table: pd.DataFrame
    graph: Graph
    has_neighbours: bool
    observed: Floats
    at_least: Floats
    below: Floats
    expected: Floats
    population: Floats | None
    trials: Floats | None
    at_risk: Floats | None
    truth: Floats | None
    _observed_column: str
    _geometry: "GeoSeries | Callable[[], GeoSeries] | None"
    _weights: counts.TotalWeights
    _remarks: tuple[str, ...] = ()  # what was left out, repaired or assumed in reading
    _strata: tuple[str, ...] = ()  # the columns over which rows were added up
    _rowless: tuple[str, ...] = ()  # the areas that the map or the neighbours brought in
    _unpooled: tuple[str, ...] = ()  # the columns that differ between an area's strata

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
        censored: bool | tuple[int, int] = False,
        total: int | None = None,
        rule: str = "queen",
        snap: float | None = None,
        join_islands: bool = False,
        nearest: int | None = None,
        within: float | None = None,
    ) -> None:
        from dmtoolkit.reading.pipeline import read

        if not isinstance(frame, pd.DataFrame):
            raise InputError(
                f"AreaData takes a DataFrame or a GeoDataFrame; got {type(frame).__name__}. "
                "For a file, use dm.read."
            )
        data = read(
            frame,
            id=id,
            observed=observed,
            expected=expected,
            population=population,
            trials=trials,
            neighbours=neighbours,
            coords=coords,
            name=name,
            censored=censored,
            total=total,
            rule=rule,
            snap=snap,
            join_islands=join_islands,
            nearest=nearest,
            within=within,
        )
        vars(self).update(vars(data))

    @classmethod
    def _restore(cls, *, observed_column: str, geometry: Any, **members: Any) -> Self:
        """Data from their members, which have been checked already."""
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
        """The informative areas, and those whose count is known to lie in a range."""
        return self.informative | ((self.below > 0) & (self.exposure > 0))

    @cached_property
    def geometry(self) -> "GeoSeries | None":
        """The areas' shapes, indexed by id, or None without a map."""
        return self._geometry() if callable(self._geometry) else self._geometry

    def column(self, name: str) -> Floats:
        """A column of the table as finite numbers."""
        return quantities(self._complete(name))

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
        other.observed = read_only(counts.whole_counts(cases))
        counts.check_possible(cases, other.observed, self.exposure, kind)
        other.at_least = other.below = read_only(np.zeros(self.n))
        other._weights = counts.TotalWeights.none(self.n)
        other.table = self.table.copy(deep=False)
        other.table[self._observed_column] = other.observed
        return other

    def _complete(self, name: str) -> pd.Series:
        if not columns.called(self.table.columns, name) and columns.called(self._unpooled, name):
            raise InputError(
                f"Column {name!r} differs between the rows of an area that strata= added up, so "
                "the area has no one value of it. Give every row of an area the same value, or "
                "keep one row for each area with where=."
            )
        return columns.for_every_area(self.table, name, self._rowless)

    def _facts(self) -> dict[str, str]:
        censored = int((self.below > 0).sum())
        missing = int(np.isnan(self.observed).sum()) - censored
        cases = plural(int(np.nansum(self.observed)), "case")
        return {
            "counts": f"{cases}, {self.family.replace('poisson', 'Poisson')}"
            + (f"; missing in {plural(missing, 'area')}" if missing else "")
            + (f"; censored in {plural(censored, 'area')}{self._range()}" if censored else ""),
            "neighbours": outline(self.graph) if self.has_neighbours else "none given",
            "map": "no" if self._geometry is None else "yes",
            "columns": listing(self.table.columns, limit=20),
        }

    def _range(self) -> str:
        """The censored counts' range in words, if they share one."""
        ranges = set(zip(self.at_least[self.below > 0], self.below[self.below > 0], strict=True))
        at_least, below = ranges.pop()
        return "" if ranges else f", each with {at_least:.0f} to {below - 1:.0f} cases"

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
        body = f"<b>AreaData: {plural(self.n, 'area')}</b><table>{rows}</table>{head}"
        # The classes keep a notebook from reading "$" in a name as the start of a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'
