"""The posterior of a sum of terms, and the making of the arrays that hold a point of it."""

from collections.abc import Mapping, Sequence
from typing import Self, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.numerics.compiled import NEVER_CALLED, bind, pointer_to
from dmtoolkit.numerics.pattern import unsigned
from dmtoolkit.numerics.records import Record, Sealed
from dmtoolkit.sampling.corrections import room_for_correction
from dmtoolkit.sampling.counts.likelihood import Counts
from dmtoolkit.sampling.density_tables import Coordinate, pack
from dmtoolkit.sampling.pseudo_data.layout import lay_out, sort_terms, starts_of
from dmtoolkit.sampling.pseudo_data.state import (
    Actual,
    Effects,
    Gaussian,
    Model,
    Noise,
    Point,
    SetTerms,
    Terms,
    Work,
)
from dmtoolkit.sampling.structure import Coefficient, Regression, Scalar, Structure, Sweep
from dmtoolkit.sampling.target import Shapes, Target, named_views
from dmtoolkit.sampling.terms import Term, TermState

_VECTORS = 50  # about how many a point keeps, each with a number for every count


class TermsTarget(Target):
    """The posterior of a model that is a sum of terms.

    Attributes:
        start: a plausible θ. Its first coordinates are those of `tables`, in their order.
        width: roughly how far each coordinate may be from there.
    """

    def __init__(
        self,
        structure: Structure,
        scalars: Sequence[Scalar],
        counts: Counts,
        regression: Regression,
        basis: Floats | None = None,
    ) -> None:
        super().__init__(scalars, counts, _extended(regression, structure.coefficients))
        self.own_coefficients = [it.name for it in structure.coefficients]
        self.structure, self.terms = structure, sort_terms(structure.terms, self.size)
        self.reported, self.hyperpriors = structure.reported, structure.hyperpriors
        self.groups, self.is_intrinsic = structure.groups, structure.is_intrinsic
        has_two_kinds = bool(self.terms.independent and self.terms.in_x)
        self.has_spatial_share = has_two_kinds and not structure.parts
        self.model = Model(
            layout=lay_out(self.terms, self.size, may_use_panels=bool(structure.parts)),
            counts=counts,
            hyperpriors=pack(self.tables),
            design=self.regression.design,
            coefficient_mean=self.regression.mean,
            coefficient_precision=self.regression.precision,
            actual=Actual(
                counts, self.regression.design, np.zeros((0, 0)) if basis is None else basis
            ),
        )
        guesses = [table.start_and_width(scalars[k].start) for k, table in self.tables.items()]
        start, self._spread = np.reshape(guesses, (-1, 2)).T
        own = _end_to_end(structure.coordinates)
        self.start = np.r_[start, own]
        self.width = np.minimum(np.r_[self._spread, np.ones(len(own))], 1.0)
        self._constants = {name: _contiguous(it) for name, it in structure.constants.items()}
        self._first_numbers = self._numbers_of_a_new_point()

    @property
    def numbers_of_a_chain(self) -> int:
        """It has its point, the one that it proposes, and room for a third factor."""
        factor = int(self.model.layout.pattern.start[-1])
        mixing = int(self.model.layout.effect_map.first_mixing[-1])
        directions = self.model.layout.constraints.members.size
        return 2 * (factor + mixing + _VECTORS * self.size + directions) + factor

    def with_counts(self, counts: Counts) -> Self:
        other = super().with_counts(counts)
        other.model = self.model.replace(
            counts=counts, actual=self.model.actual.replace(counts=counts)
        )
        return other

    def count_by_count(self) -> "TermsTarget":
        """The same posterior with a pseudo-datum for each count, which is what this one has."""
        return self

    def replacement(self, thetas: Floats, acceptance: float | None = None) -> "TermsTarget | None":
        """Another form to sample, if this one proves to be poor where the chains are.

        `acceptance` is that of the fresh draws of θ, if it is known and should be high.
        """
        return None

    def follow_pseudo_data(self, centre: Floats) -> None:
        """Those of `counts` have just been fitted, about these values of η."""

    def pointer_to_hook(self, point: Point) -> SetTerms:
        return pointer_to(self.structure.hook, point.prior_state.record)

    def new_point(self, theta: Floats) -> Point:
        buffer = _end_to_end(self._first_numbers)
        parts = named_views(buffer, _shapes(self._first_numbers))
        parts["theta"][:] = theta

        def fields_of(owner: str) -> dict[str, Floats]:
            prefix = f"{owner}."
            return {key.removeprefix(prefix): it for key, it in parts.items() if prefix in key}

        effects = fields_of("effects")
        effects_size = sum(part.size for part in effects.values())
        if not len(self.model.actual.basis):
            effects["slope_in_terms"] = effects["slope"]
        terms = _record(Terms, fields_of("terms"))
        prior_state, move_state = self._states(self._shared(parts), terms)
        return _record(
            Point,
            parts
            | {
                "buffer": buffer,
                "effects_buffer": buffer[:effects_size],
                "terms": terms,
                "gaussian": _record(Gaussian, fields_of("gaussian")),
                "effects": _record(Effects, effects | {"z": self._as_noise(effects["z"])}),
                "prior_state": Sealed(prior_state),
                "move_state": Sealed(move_state),
                "remainder": bind(self.structure.remainder, prior_state)
                if self.structure.remainder
                else NEVER_CALLED,
            },
        )

    def as_a_part(self, shared: Mapping[str, object]) -> tuple[Record, Terms]:
        """A state for the hook whose parameters belong to another model, and the terms it sets."""
        first = {name: self._first_numbers[f"terms.{name}"] for name in Terms.__match_args__}
        terms = _record(Terms, {name: np.array(it, float, order="C") for name, it in first.items()})
        return self._states(shared, terms)[0], terms

    def new_work(self, point: Point) -> Work:
        layout, noise = self.model.layout, len(point.effects.z.whole)
        scratch = layout.pattern.scratch(len(layout.constraints.members))
        longest = max(scratch, self.size, len(point.theta)) + 1
        matrix = int(layout.pattern.start[-1]) if layout.determinant_varies else 0
        if self.terms.dense:
            matrix = max(matrix, self.size * layout.pattern.n)
        return Work(
            spare=np.zeros(longest),
            second_spare=np.zeros(longest),
            per_count=np.zeros(self.size),
            kept_weight=np.zeros(self.size),
            kept_linear=np.zeros(self.size),
            momentum=np.zeros(noise),
            gradient=self._as_noise(np.zeros(noise)),
            matrix=np.zeros(matrix),
            last_theta=np.zeros(len(point.theta)),
            polynomial=np.zeros(room_for_correction(len(point.summary) or len(point.theta))),
        )

    def _numbers_of_a_new_point(self) -> dict[str, Floats]:
        """What each field of a `Point` starts with. The effects must come first."""
        layout, counts, coefficients = self.model.layout, self.size, len(self.model.design)
        slots, (rounds, blocks) = layout.pattern.n, layout.constraints.is_pull.shape
        summary = self.structure.summary
        shapes: Shapes = {
            "effects.z": (slots + coefficients + counts * layout.has_independent,),
            "effects.x": (slots,),
            "effects.coefficients": (coefficients,),
            "effects.independent": (counts,),
            "effects.structured": (counts,),
            "effects.eta": (counts,),
            "effects.slope": (counts,),
            "effects.slope_in_terms": (counts if len(self.model.actual.basis) else 0,),
            "effects.slope_in_x": (slots if self.structure.remainder else 0,),
            "effects.curvature": (counts,),
            "effects.excess": (),
            "gaussian.factor": (int(layout.pattern.start[-1]),),
            "gaussian.direction": (rounds, slots),
            "gaussian.shrink": (rounds, blocks + 1),
            "gaussian.design": (coefficients, slots),
            "gaussian.mean": (slots,),
            "gaussian.coefficient_factor": (coefficients, coefficients),
            "gaussian.coefficient_mean": (coefficients,),
            "gaussian.shift": (slots + coefficients if self.structure.remainder else 0,),
            "gaussian.keep": (counts,),
            "gaussian.root_keep": (counts,),
            "gaussian.log_normaliser": (),
            "log_density": (),
            "learning_rate": (),
            "theta": self.start.shape,
            "summary": (len(self.tables) + summary.size if summary else 0,),
        }
        in_x, independent = self.terms.in_x, self.terms.independent
        ridges = [np.broadcast_to(it.precision.ridge, it.precision.size) for it in in_x]
        loadings = [np.broadcast_to(np.ravel(it.loading), it.takings * counts) for it in in_x]
        mixings = [term.swap_order(term.mixing) for term in in_x if term.mixing is not None]
        return {name: np.broadcast_to(0.0, shape) for name, shape in shapes.items()} | {
            "local": _end_to_end(self.structure.local),
            "values": self.first_values(),
            "terms.weight": _joined([term.precision.weight for term in in_x]),
            "terms.ridge": _joined(ridges),
            "terms.pull": np.array(sum(term.precision.pull or 0.0 for term in in_x), float),
            "terms.loading": _joined(loadings).reshape(-1, counts),
            "terms.mixing": _joined(mixings),
            "terms.independent_loading": np.broadcast_to(
                independent.loading if independent else 0.0, counts
            ),
        }

    def _as_noise(self, whole: Floats) -> Noise:
        slots = self.model.layout.pattern.n
        end = slots + len(self.model.design)
        return Noise(whole, whole[:slots], whole[slots:end], whole[end:])

    def _shared(self, parts: Mapping[str, Floats]) -> dict[str, object]:
        """All of a point that a hook may ask for by name, but for the terms."""
        structure, theta, values = self.structure, parts["theta"], parts["values"]
        shared: dict[str, object] = {
            **self.named_values(values),
            **named_views(theta[len(self.tables) :], _shapes(structure.coordinates)),
            **named_views(parts["local"], _shapes(structure.local)),
        }
        optional: dict[str, object] = {"summary": parts["summary"][len(self.tables) :]}
        optional |= {name: np.zeros(shape) for name, shape in structure.scratch.items()}
        if structure.remainder:
            optional |= {"x": parts["effects.x"], "slope_in_x": parts["effects.slope_in_x"]}
        if isinstance(structure.move, Sweep):
            optional["workspace"] = structure.move.workspace()
            optional["learning_rate"] = parts["learning_rate"]
        for position, scalar in enumerate(self.scalars):
            optional[f"{scalar.name}_coordinate"] = self._coordinate(position, theta, values)
        return {name: it for name, it in optional.items() if name not in self._constants} | shared

    def _states(self, shared: Mapping[str, object], terms: Terms) -> tuple[Record, Record]:
        """Fill the hook's state, by the names of its fields. The second is the move's."""
        structure, wanted = self.structure, self.structure.state.__match_args__
        offered: dict[str, object] = {**self._constants, **shared}
        for term in structure.terms:
            if term.name in wanted:
                offered[term.name] = self.term_state(term, terms)
        of_parts = {}
        for name, part in structure.parts.items():
            offered[name], of_parts[name] = part.new_state(offered)
        if missing := [name for name in wanted if name not in offered]:
            named = [it for it in offered if it != "summary" and not it.endswith("_coordinate")]
            known = dict.fromkeys([*named, *(term.name for term in structure.terms)])
            raise InputError(
                f"{structure.state.__name__} has the field {missing[0]!r}, but the prior has no "
                f"parameter, term or constant of that name. It has {', '.join(known)}."
            )
        state = _record(structure.state, offered)
        return state, of_parts[structure.mover] if structure.mover else state

    def term_state(self, term: Term, terms: Terms) -> TermState:
        nothing, no_mixing = np.zeros(0), np.zeros((0, 0))
        if term is self.terms.independent:
            return TermState(
                terms.independent_loading, nothing, nothing, 0.0, no_mixing, unsigned([])
            )
        in_x, layout = self.terms.in_x, self.model.layout
        k = [other.name for other in in_x].index(term.name)
        unknowns = slice(*starts_of([it.precision.size for it in in_x])[k : k + 2])
        weights = slice(*starts_of([np.size(it.precision.weight) for it in in_x])[k : k + 2])
        takings = slice(*starts_of([it.takings for it in in_x])[k : k + 2])
        mixing: Floats = no_mixing
        if term.mixing is not None:
            first = layout.effect_map.first_mixing[k - len(self.terms.sparse)]
            mixing = terms.mixing[first : first + term.mixing.size].reshape(term.mixing.shape)
        return TermState(
            loading=terms.loading[takings].reshape(-1),
            weight=terms.weight[weights],
            ridge=terms.ridge[unknowns],
            pull=0.0 if term.precision.pull is None else terms.pull,
            mixing=mixing,
            slot=layout.slot[unknowns],
        )

    def _coordinate(self, position: int, theta: Floats, values: Floats) -> Coordinate:
        tables = self.model.hyperpriors
        if position not in self.tables:
            return Coordinate(False, 0.0, 0.0, tables, 0, values)
        k = list(self.tables).index(position)
        entry = cast(float, theta[k : k + 1].reshape(()))  # a view, so that it follows θ
        return Coordinate(True, entry, float(self._spread[k]), tables, k, values)


def _extended(regression: Regression, own: Sequence[Coefficient]) -> Regression:
    return Regression(
        np.vstack([regression.design, *(it.column for it in own)]),
        np.r_[regression.mean, [it.mean for it in own]],
        np.r_[regression.precision, [it.sd**-2 for it in own]],
    )


Kind = TypeVar("Kind", bound=Record)


def _record(kind: type[Kind], offered: Mapping[str, object]) -> Kind:
    return kind(*(offered[name] for name in kind.__match_args__))


def _contiguous(constant: object) -> object:
    return np.ascontiguousarray(constant) if isinstance(constant, np.ndarray) else constant


def _shapes(arrays: Mapping[str, ArrayLike]) -> Shapes:
    return {name: np.shape(array) for name, array in arrays.items()}


def _joined(arrays: Sequence[ArrayLike]) -> Floats:
    return np.concatenate([np.zeros(0), *map(np.ravel, arrays)])


def _end_to_end(arrays: Mapping[str, ArrayLike]) -> Floats:
    return _joined(list(arrays.values()))
