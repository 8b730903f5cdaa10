"""The mixture as the sampler takes it: one term, whose precision the weights put together."""

import math
from typing import Literal

import numpy as np

from dmtoolkit.arrays import Floats
from dmtoolkit.numerics.compiled import hook, inner
from dmtoolkit.numerics.records import Record
from dmtoolkit.numerics.vectors import add_multiple, copy, dot, fill
from dmtoolkit.priors.common.coordinates import log_normal_cdf, shear
from dmtoolkit.priors.common.fields import MarkovField
from dmtoolkit.priors.common.parameters import (
    ListSetting,
)
from dmtoolkit.priors.common.spelling import describe
from dmtoolkit.priors.common.textbook.target import MarkovPrior
from dmtoolkit.priors.common.textbook.ties import Parts
from dmtoolkit.priors.mixture.components import Components
from dmtoolkit.sampling.corrections import MOST_COORDINATES
from dmtoolkit.sampling.density_tables import Coordinate
from dmtoolkit.sampling.structure import Structure, Summary
from dmtoolkit.sampling.terms import (
    Precision,
    Term,
    TermState,
)


def with_fixed_weights(
    parts: Components, weights: tuple[float, ...], field: MarkovField
) -> Structure:
    """`field` is the prior at these weights, which knows whether they make it intrinsic."""
    like = field.spatial_term()
    precision = _precision(parts, like.precision.pull, "constant")
    return Structure(
        [Term("spatial", precision, zero_sums=like.zero_sums)],
        _set_terms,
        _State,
        constants=_constants(parts, np.array(weights), concentrations=np.zeros(0)),
        coordinates={"cuts": np.zeros(0)},
        reported={"weights": (len(weights),)},
    )


def with_estimated_weights(
    parts: Components, concentrations: Floats, hyperprior: ListSetting
) -> Structure:
    precision = _precision(parts, 0.0 if parts.is_complete.any() else None, "varies")
    is_long = len(concentrations) > MOST_COORDINATES
    return Structure(
        [Term("spatial", precision)],
        _set_terms,
        _State,
        constants=_constants(parts, np.zeros(0), concentrations),
        coordinates={"cuts": np.zeros(len(concentrations) - 1)},
        reported={"weights": (len(concentrations),)},
        hyperpriors={"weights": "uniform" if hyperprior is None else describe(hyperprior)},
        summary=Summary(_summarise, len(concentrations)) if is_long else None,
    )


def for_single_site(parts: Components, structure: Structure) -> MarkovPrior:
    """The same prior as one of those two structures, for the textbook sampler."""
    fixed, concentrations = (
        np.asarray(structure.constants[name]) for name in ("fixed_weights", "concentrations")
    )
    return MarkovPrior(
        Parts(parts.edges, parts.edge_class, parts.membership, parts.ridge, parts.is_complete),
        structure.groups,
        weights=(fixed if len(fixed) else concentrations / concentrations.sum()).tolist(),
        concentrations=concentrations,
        reports_weights=True,
        hyperpriors=structure.hyperpriors,
    )


def _precision(
    parts: Components, pull: float | None, determinant: Literal["varies", "constant"]
) -> Precision:
    return Precision(
        parts.ridge.shape[1],
        parts.edges,
        weight=np.zeros(len(parts.membership)),
        edge_class=parts.edge_class,
        pull=pull,
        determinant=determinant,
    )


def _constants(parts: Components, fixed: Floats, concentrations: Floats) -> dict[str, Floats]:
    return {
        "fixed_weights": fixed,
        "concentrations": concentrations,
        "membership": np.asarray(parts.membership, float),
        "ridges": parts.ridge,
        "is_complete": parts.is_complete,
        "mean_diagonals": np.mean(parts.ridge + parts.degree, axis=1),
    }


class _State(Record):
    sigma: float
    sigma_coordinate: Coordinate
    cuts: Floats  # scores that cut a stick of length 1 into the weights; none if those are fixed
    concentrations: Floats
    fixed_weights: Floats
    membership: Floats  # (classes of edges, components)
    ridges: Floats  # (components, areas)
    is_complete: Floats
    mean_diagonals: Floats
    weights: Floats
    summary: Floats
    spatial: TermState


@hook
def _set_terms(state: _State) -> float:
    weights, spatial = state.weights, state.spatial
    log_density = _set_weights(state)
    fill(spatial.loading, state.sigma)
    spatial.pull = dot(weights, state.is_complete)
    for edge_class in range(len(spatial.weight)):
        spatial.weight[edge_class] = dot(state.membership[edge_class], weights)
    fill(spatial.ridge, 0.0)
    for k in range(len(weights)):
        add_multiple(weights[k], state.ridges[k], spatial.ridge)
    return log_density


@hook
def _summarise(state: _State) -> float:
    """For each k, the share of a typical area's precision that the first k components make up.

    Neighbourhoods of nearly the same size act nearly alike, so the counts see little else.
    """
    log_density = _set_weights(state)
    whole, so_far = dot(state.weights, state.mean_diagonals), 0.0
    for k in range(len(state.weights)):
        so_far += state.weights[k] * state.mean_diagonals[k]
        state.summary[k] = so_far / whole
    return log_density


@inner
def _set_weights(state: _State) -> float:
    """Set the weights and σ, and return the log prior density that goes with them."""
    weights, log_density = state.weights, 0.0
    copy(state.fixed_weights, weights)
    if len(state.cuts):
        log_density = _break_stick(state.cuts, state.concentrations, weights)
    # The counts tell mostly of σ² over the precision's diagonal, so that is what θ holds.
    diagonal = dot(weights, state.mean_diagonals)
    return log_density + shear(state.sigma_coordinate, math.sqrt(diagonal))


@inner
def _break_stick(cuts: Floats, concentrations: Floats, weights: Floats) -> float:
    """Set the weights, and return the cuts' log density under the weights' Dirichlet prior.

    Each weight takes a share of what is left, at a quantile of a beta distribution. That is chosen
    so that standard normal cuts make every list of weights equally likely.
    """
    log_density, left = -0.5 * dot(cuts, cuts), 1.0
    for k in range(len(cuts)):
        log_kept = log_normal_cdf(-cuts[k]) / (len(cuts) - k)
        weights[k] = -left * math.expm1(log_kept)
        left *= math.exp(log_kept)
    weights[-1] = left
    for k in range(len(weights)):
        log_density += (concentrations[k] - 1) * math.log(weights[k])
    return log_density
