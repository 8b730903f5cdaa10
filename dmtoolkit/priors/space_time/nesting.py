"""What the space-time priors share: spatial priors within them, whose parameters become theirs."""

import dataclasses
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from dmtoolkit.areas import AreaData, Graph
from dmtoolkit.areas.cells import areas_of
from dmtoolkit.areas.data import whole_of
from dmtoolkit.areas.lookup import Areas, graph_of
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.numerics.records import Record
from dmtoolkit.priors.base import Prior, prior_class
from dmtoolkit.priors.common.charts import Chart, Quantity
from dmtoolkit.priors.common.controls import Control, Entry
from dmtoolkit.priors.common.hyperpriors import Hyperprior, describe
from dmtoolkit.priors.common.parameters import Parameter
from dmtoolkit.priors.family import Draws
from dmtoolkit.priors.non_normal import NonNormalPrior
from dmtoolkit.priors.space_time.field import Layer, SpaceTimeField
from dmtoolkit.priors.space_time.spatial_part import SpatialPart
from dmtoolkit.sampling.structure import Hook, Jump, Scalar, Structure, Sweep
from dmtoolkit.sampling.terms import Term

Constants = Mapping[str, Record | Floats | float]


def map_of(areas: Areas) -> Areas:
    """What a spatial prior is given."""
    return areas_of(areas) if isinstance(areas, AreaData) else areas


def periods_in(areas: Areas) -> int:
    """Of data that have passed `check_areas`."""
    assert isinstance(areas, AreaData)
    return len(whole_of(areas).observed)


@prior_class
class NestingPrior(Prior):
    """A prior for data with periods, which answers for the spatial priors within it.

    Its methods take such data, or their cells. Its effects are a vector with one for each cell.
    """

    is_over_time = True

    # The fields that hold a spatial prior, each with what goes before its parameters' names.
    _prefixes: ClassVar[Mapping[str, str]] = {"space": ""}

    @abstractmethod
    def _layers(self, areas: Areas) -> list[Layer]:
        """Its effects, all parameters being fixed."""

    # ---- The priors within it

    def _nested(self) -> dict[str, Prior]:
        """By their prefixes."""
        return {prefix: vars(self)[field] for field, prefix in self._prefixes.items()}

    def _own_fields(self) -> list[str]:
        return [field.name for field in dataclasses.fields(self)]

    def _owner(self, name: str) -> tuple[str, str] | None:
        """The field whose prior has a setting of this name, and that prior's own name for it."""
        for field, prefix in self._prefixes.items():
            own = name.removeprefix(prefix)
            if not (name.startswith(prefix) and field in vars(self)):  # it has none while unpickled
                continue
            if own in {it.name for it in dataclasses.fields(vars(self)[field])}:
                return field, own
        return None

    def __post_init__(self) -> None:
        for field, prefix in self._prefixes.items():
            nested = vars(self)[field]
            _check_can_be_nested(nested, f"{type(self).__name__}'s {field}")
            if shared := {prefix + name for name in nested.parameters()} & {*self._own_fields()}:
                raise InputError(
                    f"{type(self).__name__} and {type(nested).__name__} both have a parameter "
                    f"called {min(shared)}. Give yours another name."
                )
        for name, parameter in self._own_parameters().items():
            checked = parameter.check(getattr(self, name), f"{type(self).__name__}'s {name}")
            object.__setattr__(self, name, checked)

    def __getattr__(self, name: str) -> object:
        """So that `prior.sigma` is the spatial prior's, under the name that it has in the draws."""
        if (found := self._owner(name)) is None:
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        field, own = found
        return getattr(vars(self)[field], own)

    def __repr__(self) -> str:
        """What says which model it is, such as the spatial prior, is shown even at its default."""
        given = [
            f"{field.name}={describe(value)}"
            for field in dataclasses.fields(self)
            if (value := getattr(self, field.name)) is not field.default
            or isinstance(value, Prior | str)
        ]
        return f"{type(self).__name__}({', '.join(given)})"

    # ---- Parameters

    def _own_parameters(self) -> dict[str, Parameter]:
        return super().parameters()

    def parameters(self, areas: Areas | None = None) -> dict[str, Parameter]:
        spatial, declared = None if areas is None else map_of(areas), {}
        for prefix, nested in self._nested().items():
            for name, parameter in nested.parameters(spatial).items():
                declared[prefix + name] = _renamed(parameter, prefix)
        return declared | self._own_parameters()

    def replace(self, **changes: object) -> Self:
        own = {name: it for name, it in changes.items() if name in self._own_fields()}
        made = dataclasses.replace(self, **own)
        return made._with_nested({name: it for name, it in changes.items() if name not in own})

    def _with_nested(self, changes: Mapping[str, object]) -> Self:
        passed_on: dict[str, dict[str, object]] = {}
        for name, value in changes.items():
            if (found := self._owner(name)) is None:
                names = ", ".join(dict.fromkeys([*self._own_fields(), *self.parameters()]))
                raise InputError(f"{type(self).__name__} has no {name}. It has {names}.")
            passed_on.setdefault(found[0], {})[found[1]] = value
        nested = {field: getattr(self, field).replace(**it) for field, it in passed_on.items()}
        return dataclasses.replace(self, **nested)

    def scalars(self, areas: Areas) -> Iterator[Scalar]:
        spatial = map_of(areas)
        for prefix, nested in self._nested().items():
            yield from (it._replace(name=prefix + it.name) for it in nested.scalars(spatial))
        for name, parameter in self._own_parameters().items():
            if self._is_scalar(name):
                yield parameter.scalar(name, getattr(self, name))

    def _is_scalar(self, name: str) -> bool:
        """Whether the sampler is to set this parameter for the hook."""
        return True

    def published_hyperpriors(self) -> Mapping[str, Hyperprior | None]:
        return {
            prefix + name: hyperprior
            for prefix, nested in self._nested().items()
            for name, hyperprior in nested.published_hyperpriors().items()
        }

    def at_estimates(self, estimates: Mapping[str, Floats]) -> Self:
        nested = {
            field: getattr(self, field).at_estimates(_without(prefix, estimates))
            for field, prefix in self._prefixes.items()
        }
        own = {name: estimates[name] for name in self.unfixed() if name in self._own_fields()}
        return self.replace(**nested, **own)

    # ---- The model

    def _part(self, term: str, field: str, areas: Areas, renews: bool = False) -> SpatialPart:
        nested, spatial = getattr(self, field), map_of(areas)
        structure = nested.checked_structure(spatial)
        if isinstance(structure.move, Sweep) and structure.move.given_copies is None:
            raise InputError(
                f"{nested!r} has a sweep of its own that works on one map only, so it can't lie "
                "within a space-time prior. Give that Sweep a given_copies, or use another prior."
            )
        prefix = self._prefixes[field]
        return SpatialPart(term, prefix, structure, spatial.n, periods_in(areas), renews)

    def draw(self, areas: Areas, size: int, rng: np.random.Generator) -> Floats:
        """Any local coordinates are drawn once for a whole series of maps."""
        (for_local,), spatial = rng.spawn(1), map_of(areas)
        first = self.made_normal(spatial, for_local)
        if all(vars(first)[field] is vars(self)[field] for field in self._prefixes):
            return self.field(areas).sample(size, rng)
        each = [first, *(self.made_normal(spatial, for_local) for _ in range(size - 1))]
        return np.vstack([prior.field(areas).sample(1, rng) for prior in each])

    def made_normal(self, areas: Areas, rng: np.random.Generator) -> Self:
        return self.replace(
            **{it: getattr(self, it).made_normal(areas, rng) for it in self._prefixes}
        )

    def field(self, areas: Areas) -> SpaceTimeField:
        return SpaceTimeField(
            self._layers(areas), graph_of(map_of(areas)), partial(self.target, areas)
        )

    # ---- Facts, controls and results, all of which are those of the priors within it

    @property
    def needs_neighbours(self) -> bool:
        return any(nested.needs_neighbours for nested in self._nested().values())

    @property
    def has_independent_part(self) -> bool:
        return self._nested()[""].has_independent_part

    @property
    def level_can_drift(self) -> bool:  # type: ignore[override]
        return self._nested()[""].level_can_drift

    def check_areas(self, areas: Areas) -> None:
        name = type(self).__name__
        if isinstance(areas, Graph):
            raise InputError(
                f"{name} needs periods as well as areas. Say how many, as in periods=8, or use "
                "data that were read with time=."
            )
        super().check_areas(areas)
        if whole_of(areas).periods is None:
            raise InputError(
                f"{name} is for counts in several periods, and these data have none. Name the "
                'column of periods when you read the table, as in dm.read(..., time="year"). For '
                f"a single period, use the spatial prior alone: dm.{self._nested()['']!r}."
            )
        for nested in self._nested().values():
            nested.check_areas(map_of(areas))

    def check_ready(self, areas: Areas) -> None:
        super().check_ready(areas)
        for nested in self._nested().values():
            nested.check_ready(map_of(areas))

    def caveat(self) -> str:
        return " ".join(filter(None, (nested.caveat() for nested in self._nested().values())))

    def own_controls(self) -> list[Control[Self]]:
        return [
            Control(
                it.symbol + "′" * bool(prefix),
                it.meaning,
                it.help,
                it.value,
                it.most,
                prefix + it.before,
                partial(self._turned, field, it),
                it.least,
            )
            for field, prefix in self._prefixes.items()
            for it in getattr(self, field).own_controls()
        ]

    def _turned(self, field: str, control: Control[Prior], value: int) -> Self:
        return self.replace(**{field: control.turn(value)})

    def entries(self, name: str, areas: Areas | None) -> list[Entry]:
        if (found := self._owner(name)) is None:
            return []
        field, own = found
        return getattr(self, field).entries(own, None if areas is None else map_of(areas))

    def for_another_map(self) -> Self:
        return self.replace(**{it: getattr(self, it).for_another_map() for it in self._prefixes})

    def for_link(self, most: int) -> Self:
        return self.replace(**{it: getattr(self, it).for_link(most) for it in self._prefixes})

    def own_quantities(self) -> dict[str, Quantity]:
        return {
            prefix + name: quantity._replace(
                label=quantity.label and quantity.label + _OF_SLOPES * bool(prefix),
                axis=quantity.axis and prefix + quantity.axis,
            )
            for prefix, nested in self._nested().items()
            for name, quantity in nested.own_quantities().items()
        }

    def own_charts(self, draws: Draws, areas: Areas) -> dict[str, Chart]:
        return {
            prefix + name: dataclasses.replace(chart, title=chart.title + _OF_SLOPES * bool(prefix))
            for prefix, nested in self._nested().items()
            for name, chart in nested.own_charts(_without(prefix, draws), map_of(areas)).items()
        }


_OF_SLOPES = " (slopes)"  # the only nested prior that has a prefix


def _renamed(parameter: Parameter, prefix: str) -> Parameter:
    if not prefix:
        return parameter
    return parameter.but(
        symbol=f"{parameter.symbol}′",
        tex=f"{parameter.tex}'" if parameter.tex else "",
        meaning=" | ".join(it + _OF_SLOPES for it in parameter.meaning.split(" | ")),
        help=f"For the map of slopes: {parameter.help[:1].lower()}{parameter.help[1:]}",
    )


def _without(prefix: str, named: Mapping[str, Floats]) -> dict[str, Floats]:
    return {key.removeprefix(prefix): it for key, it in named.items() if key.startswith(prefix)}


def _check_can_be_nested(prior: object, owner: str) -> None:
    if not isinstance(prior, Prior) or prior.is_over_time:
        raise InputError(
            f"{owner} must be a spatial prior such as dm.BYM2(), brackets and all; got {prior!r}."
        )
    if prior.has_heavy_tails or isinstance(prior, NonNormalPrior):
        raise InputError(
            f"{owner} must be a prior whose effects are normal once its parameters are known, and "
            f"those of {type(prior).__name__} are not. Use one such as dm.BYM2(), dm.Leroux() or "
            "dm.SMARS()."
        )


def _has_coordinates(structure: Structure) -> bool:
    return any(map(np.size, structure.coordinates.values()))


def structure_around(
    parts: Mapping[str, SpatialPart],
    terms: Sequence[Term],
    hook: Hook,
    state: type[Record],
    constants: Constants,
) -> Structure:
    """A structure that has its parts' coordinates and reports, and one part's own move.

    The usual moves serve any other part. A jump may count on its coordinates being the last.
    """
    for part in parts.values():
        own = part.structure
        made = {*own.constants, *(term.name for term in own.terms), "summary"}
        shared = {part.prefix + name for name in own.state.__match_args__ if name not in made}
        if clashes := shared & {*state.__match_args__}:
            raise InputError(
                f"The space-time prior needs the name {min(clashes)} for itself. Call that "
                "parameter of your spatial prior something else."
            )
    in_order = sorted(parts, key=lambda name: isinstance(parts[name].structure.move, Jump))
    sweepers = [name for name in parts if isinstance(parts[name].structure.move, Sweep)]
    if len(sweepers) > 1:
        raise InputError(
            "Only one of the two spatial priors may estimate a weight for each area. For the "
            "slopes, use one such as dm.Leroux() or dm.BYM2()."
        )
    movers = sweepers or [name for name in in_order if _has_coordinates(parts[name].structure)]
    mover = parts[movers[-1]].structure if movers else None
    move = mover.move if mover else None
    if isinstance(move, Sweep) and move.given_copies:
        move = dataclasses.replace(move, update=move.given_copies)

    def gathered(what: str) -> dict[str, Any]:
        return {
            parts[name].prefix + key: value
            for name in in_order
            for key, value in getattr(parts[name].structure, what).items()
        }

    return Structure(
        terms,
        hook,
        state,
        constants,
        coordinates=gathered("coordinates"),
        local=gathered("local"),
        reported=gathered("reported"),
        hyperpriors=gathered("hyperpriors"),
        move=move,
        summary=mover.summary if mover and len(movers) == 1 and not sweepers else None,
        parts=parts,
        mover=movers[-1] if movers else None,
    )
