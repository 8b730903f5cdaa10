"""The priors, maps and data sets that the apps offer."""

from collections.abc import Mapping
from functools import cache, lru_cache

from dmtoolkit import priors
from dmtoolkit.areas import AreaData, Graph, datasets
from dmtoolkit.areas.second_names import second_name_of_factor
from dmtoolkit.errors import InputError
from dmtoolkit.priors import NeighbourhoodMixture, Prior
from dmtoolkit.priors.base import Areas, graph_of
from dmtoolkit.priors.parsing import parse_prior
from dmtoolkit.results.simulation import toy_data

SLOTS = "ABC"
NO_PRIOR = "(none)"
TOY_SIZES = {"line": (11, 51, 501), "grid": (3, 11, 25)}  # least, usual, most
_LONGEST_CODE, _MOST_ENTRIES = 5000, 12

_VARIANTS: dict[str, Prior] = {
    "Mixture: identity, all": NeighbourhoodMixture(orders=["all"]),
    "Mixture: identity, 1, all": NeighbourhoodMixture(orders=[1, "all"]),
    "Mixture: orders 1 to 3": NeighbourhoodMixture(orders=[1, 2, 3]),
    "Mixture: every order": NeighbourhoodMixture(),
    "StudentT, per area": priors.StudentT(per_area=True),
    "Slash, per area": priors.Slash(per_area=True),
}


def families(areas: Areas) -> dict[str, Prior]:
    """Every prior by its label, those that users define among them."""
    factor = next(iter(factor_columns(areas)), None)
    found: dict[str, Prior] = {}
    for kind in Prior._concrete_classes():
        variants = {label: it for label, it in _VARIANTS.items() if type(it) is kind}
        if "factor" in kind.__dataclass_fields__:
            found |= {kind.__name__: kind(factor=factor)} if factor else {}  # type: ignore[call-arg]
        elif kind is not NeighbourhoodMixture:
            found[kind.__name__] = kind()
        found |= variants
    return dict(sorted(found.items(), key=lambda item: item[0].casefold()))


def menu_of(offered: Mapping[str, Prior], optional: bool) -> dict[str, str]:
    """The options of a menu of priors. A class's name is followed by what it stands for."""
    options = {NO_PRIOR: NO_PRIOR} if optional else {}
    for label, prior in offered.items():
        name = prior._description().name
        options[label if ":" in label or name == label else f"{label}: {name}"] = label
    return options


def family_of(prior: Prior) -> str:
    for label, variant in _VARIANTS.items():
        settings = ("orders", "matrices", "per_area")
        same = all(getattr(prior, it, None) == getattr(variant, it, None) for it in settings)
        if type(prior) is type(variant) and same:
            return label
    return type(prior).__name__


def in_menus(column: str, areas: Areas) -> str:
    """A column that has two names is offered once, under the one that says what it is."""
    if column == "factor" and isinstance(areas, AreaData):
        return second_name_of_factor(areas.table) or column
    return column


def covariate_columns(data: AreaData) -> list[str]:
    return [it for it in data.table if it != data._observed_column and in_menus(it, data) == it]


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
    prior = parse_prior(code[:_LONGEST_CODE])
    # A mixture of every order has as many weights as its map decides.
    is_every_order = isinstance(prior, NeighbourhoodMixture) and prior.orders is None
    lists = [] if is_every_order else [it for it in vars(prior).values() if isinstance(it, tuple)]
    if (
        any(len(it) > _MOST_ENTRIES for it in lists)
        or (getattr(prior, "order", 0) or 0) >= _MOST_ENTRIES
    ):
        raise InputError(f"A link may hold lists of up to {_MOST_ENTRIES} numbers.")
    if getattr(prior, "max_order", None):
        prior = prior.replace(max_order=None)
    prior = prior.fixed(areas)
    prior._check_ready(areas)
    if isinstance(prior, NeighbourhoodMixture):
        prior._components(areas)  # which refuses weights that don't suit the map
    return prior


@cache
def dataset_titles() -> dict[str, str]:
    places = {name: name.replace("_", " ").title() for name in datasets.names()}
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
