"""What there is to see of a prior with fixed parameters, worked out from one factorisation."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dmtoolkit.areas.lookup import Areas, graph_of, mainlands
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.priors import Prior
from dmtoolkit.priors.common.charts import Curve
from dmtoolkit.priors.common.fields import Field

_FORMS_PART = 0.05  # the relative gap at which the two forms of TCV are both shown


class Portrait(NamedTuple):
    correlation: Floats  # with one area
    variance: Floats
    draw: Floats
    tcv: float
    free_tcv: float
    tcv_warning: str
    own_curves: list[Curve]
    in_numbers: str


def portrait(prior: Prior, areas: Areas, origin: int, seed: int) -> Portrait:
    field = prior.checked_field(areas)
    variance, row = field.variances(), field.times_covariance(np.eye(1, areas.n, origin)[0])
    rng = np.random.default_rng(seed)
    is_gaussian = type(prior).draw is Prior.draw
    draw = field.sample(1, rng) if is_gaussian else prior.draw(areas, 1, rng)
    tcv, free = _both_tcvs(field, areas)
    warning = prior.tcv_warning(tcv, variance.sum())
    if not warning and forms_part(tcv, free):
        warning = f"it takes the map's average effect as known. If that isn't, TCV is {free:.3g}"
    return Portrait(
        correlation=row / np.sqrt(variance * row[origin]),
        variance=variance,
        draw=draw[0],
        tcv=tcv,
        free_tcv=free,
        tcv_warning=warning,
        own_curves=prior.own_curves(areas, origin),
        in_numbers=prior.in_numbers(areas),
    )


def forms_part(published: Floats | float, free: Floats | float) -> bool:
    return bool(np.any(np.abs(np.subtract(published, free)) > _FORMS_PART * free))


def _both_tcvs(field: Field, areas: Areas) -> tuple[float, float]:
    published = field.conditional_variances(np.full(areas.n, -1)).sum()
    return published, field.conditional_variances(mainlands(graph_of(areas))).sum()


def tcv_curves(priors: Sequence[Prior], areas: Areas) -> Floats:
    """Rows of the published and the free-level TCV."""
    return np.array([_both_tcvs(prior.checked_field(areas), areas) for prior in priors]).T


def with_tcv(prior: Prior, areas: Areas, wanted: float) -> Prior:
    """The prior with all its standard deviations scaled so that its TCV is `wanted`."""
    scales = [name for name, parameter in prior.parameters(areas).items() if parameter.is_scale]
    if not scales:
        raise InputError(
            f"{type(prior).__name__} has no standard deviation to scale, so its TCV can't be "
            "matched. Make it prior A, and match the others to it."
        )
    tcv = prior.tcv(areas)
    if prior.is_over_time and not (tcv > 1e-9 and wanted > 1e-9):
        raise InputError(
            "A TCV of 0 can't be matched: there the other effects determine each one exactly, as "
            "they do on a straight line. Compare priors whose TCV is above 0."
        )
    if not (tcv > 1e-9 and wanted > 1e-9):
        raise InputError(
            "A TCV of 0 can't be matched: there the other areas determine each area exactly. "
            "Move the SMARS weights away from this singular kernel."
        )
    factor = math.sqrt(wanted / tcv)
    return prior.replace(**{name: float(f"{getattr(prior, name) * factor:.5g}") for name in scales})
