"""What there is to see of a prior with fixed parameters, worked out from one factorisation."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.priors import SMARS, NeighbourhoodMixture, Prior
from dmtoolkit.priors.base import Areas, graph_of, mainlands
from dmtoolkit.priors.fields import Field
from dmtoolkit.priors.heavy_tails import ScaleMixture

TAIL_SIZES = np.linspace(0, 6, 31)
_LONGEST_PATH = 30
_FORMS_PART = 0.05  # the relative gap at which the two forms of TCV are both shown
_NEARLY_DETERMINED = 0.05  # TCV over total variance


class Portrait(NamedTuple):
    correlation: Floats  # with one area
    variance: Floats
    draw: Floats
    tcv: float
    free_tcv: float
    tcv_warning: str
    kernel: Floats | None = None
    partial_correlation: Floats | None = None
    paths: Floats | None = None  # the local covariance with all areas, by the length of the path
    tails: Floats | None = None  # P(|b| > size × its scale)


def portrait(prior: Prior, areas: Areas, origin: int, seed: int) -> Portrait:
    field = prior._checked_field(areas)
    variance, row = field.variances(), field.times_covariance(np.eye(1, areas.n, origin)[0])
    rng = np.random.default_rng(seed)
    is_gaussian = type(prior)._draw is Prior._draw
    draw = field.sample(1, rng) if is_gaussian else prior._draw(areas, 1, rng)
    tcv, free = _both_tcvs(field, areas)
    warning = ""
    if isinstance(prior, SMARS) and tcv < _NEARLY_DETERMINED * variance.sum():
        warning = "its kernel is nearly singular, so TCV is tiny although little is smoothed"
    elif forms_part(tcv, free):
        warning = f"its TCV counts on knowing the overall level; with that free, it is {free:.3g}"
    found = Portrait(row / np.sqrt(variance * row[origin]), variance, draw[0], tcv, free, warning)
    if isinstance(prior, SMARS):
        return found._replace(kernel=np.r_[prior.kernel(), 0])
    if isinstance(prior, NeighbourhoodMixture):
        area = areas.ids[origin]
        paths = prior.paths(areas, _LONGEST_PATH, area).sum(axis=1)
        return found._replace(
            partial_correlation=prior.partial_correlation(areas, area), paths=paths
        )
    if isinstance(prior, ScaleMixture):
        scores = np.linspace(-7, 4, 45)
        psi = prior._psi_quantile(normal_tails(-scores) / 2, prior.nu)
        weights = np.exp(-(scores**2) / 2)
        tails = normal_tails(np.outer(TAIL_SIZES, np.sqrt(psi))) @ weights / weights.sum()
        return found._replace(tails=tails)
    return found


def normal_tails(sizes: Floats) -> Floats:
    return np.vectorize(math.erfc)(sizes / math.sqrt(2))


def forms_part(published: Floats | float, free: Floats | float) -> bool:
    return bool(np.any(np.abs(np.subtract(published, free)) > _FORMS_PART * free))


def _both_tcvs(field: Field, areas: Areas) -> tuple[float, float]:
    published = field.conditional_variances(np.full(areas.n, -1)).sum()
    return published, field.conditional_variances(mainlands(graph_of(areas))).sum()


def tcv_curves(priors: Sequence[Prior], areas: Areas) -> Floats:
    """Rows of the published and the free-level TCV."""
    return np.array([_both_tcvs(prior._checked_field(areas), areas) for prior in priors]).T


def with_tcv(prior: Prior, areas: Areas, wanted: float) -> Prior:
    """The prior with all its standard deviations scaled so that its TCV is `wanted`."""
    tcv = prior.tcv(areas)
    if not (tcv > 1e-9 and wanted > 1e-9):
        raise InputError(
            "A TCV of 0 can't be matched: there the other areas determine each area exactly. "
            "Move the SMARS weights away from this singular kernel."
        )
    factor = math.sqrt(wanted / tcv)
    scales = [name for name, parameter in prior.parameters(areas).items() if parameter.is_scale]
    return prior.replace(**{name: float(f"{getattr(prior, name) * factor:.5g}") for name in scales})
