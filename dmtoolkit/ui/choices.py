"""The priors, maps and data sets that the apps offer."""

from collections.abc import Mapping
from functools import cache, lru_cache

from dmtoolkit.areas import AreaData, Graph, datasets
from dmtoolkit.areas.data import provenance_of
from dmtoolkit.areas.lookup import Areas, graph_of
from dmtoolkit.areas.second_names import second_name_of_factor
from dmtoolkit.inference.simulation import toy_data
from dmtoolkit.priors import Prior
from dmtoolkit.priors.base import defined_priors
from dmtoolkit.priors.storing.parsing import parse_prior
from dmtoolkit.priors.storing.prior_records import is_bundled

SLOTS = "ABC"
NO_PRIOR = "(none)"
TOY_SIZES = {"line": (11, 51, 501), "grid": (3, 11, 25)}  # least, usual, most
_LONGEST_CODE, _MOST_ENTRIES = 5000, 12


def families(areas: Areas) -> dict[str, Prior]:
    """Every prior by its label, those that users define among them."""
    factor = next(iter(factor_columns(areas)), None)
    kinds = sorted(defined_priors(), key=is_bundled, reverse=True)  # a user's wins a shared name
    has_periods = getattr(areas, "periods", None) is not None
    kinds = [kind for kind in kinds if kind.is_over_time == has_periods]
    found = {it.variant_name(): it for kind in kinds for it in kind.variants(factor)}
    return dict(sorted(found.items(), key=lambda item: item[0].casefold()))


def menu_of(offered: Mapping[str, Prior], optional: bool) -> dict[str, str]:
    """The options of a menu of priors. A class's name is followed by what it stands for."""
    options = {NO_PRIOR: NO_PRIOR} if optional else {}
    for label, prior in offered.items():
        name = prior.description().name
        options[label if ":" in label or name == label else f"{label}: {name}"] = label
    return options


def in_menus(column: str, areas: Areas) -> str:
    """A column that has two names is offered once, under the one that says what it is."""
    if column == "factor" and isinstance(areas, AreaData):
        return second_name_of_factor(areas.table) or column
    return column


def covariate_columns(data: AreaData) -> list[str]:
    return [
        it
        for it in data.table
        if it != provenance_of(data).observed_column and in_menus(it, data) == it
    ]


def factor_columns(areas: Areas) -> list[str]:
    """Complete numeric columns that vary, with the likeliest risk factors first."""
    if not isinstance(areas, AreaData):
        return []
    table = areas.table.select_dtypes("number").dropna(axis="columns")
    names = [it for it in covariate_columns(areas) if it in table and table[it].nunique() > 1]
    first = (in_menus("factor", areas), "step")
    return sorted(names, key=lambda it: (it not in first) + (it in ("expected", "population")))


def is_line(areas: Areas) -> bool:
    graph = graph_of(areas)
    return int(graph.degrees.max()) <= 2 and graph.diameter == graph.n - 1


def prior_from_link(code: str, areas: Areas) -> Prior:
    """A prior that came in a URL: fixed, and no larger than the sliders could make it."""
    prior = parse_prior(code[:_LONGEST_CODE]).for_link(_MOST_ENTRIES).fixed(areas)
    prior.check_ready(areas)
    return prior


@cache
def dataset_titles() -> dict[str, str]:
    places = {name: name.replace("_", " ").title() for name in datasets.names_without_periods()}
    return {f"{place}: {datasets.describe(name).title}": name for name, place in places.items()}


@cache
def bundled(name: str) -> AreaData:
    """Visitors can share these, since nothing changes them."""
    return datasets.load(name)


@lru_cache(maxsize=16)
def toy(kind: str, size: int) -> AreaData:
    return toy_data(Graph.line(size) if kind == "line" else Graph.grid(size, size))


def code_for_map(name: str, size: int) -> str:
    if name not in TOY_SIZES:
        return f"dm.datasets.load({name!r})"
    return f"dm.toy_data(dm.Graph.{name}({size if name == 'line' else f'{size}, {size}'}))"
