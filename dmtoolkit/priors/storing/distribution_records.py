"""A distribution as plain data: the call that makes it, or else a table of its density."""

from functools import partial
from typing import NotRequired, TypedDict, final

import numpy as np

from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputError
from dmtoolkit.priors.common.hyperpriors import Hyperprior, as_hyperprior
from dmtoolkit.priors.common.spelling import describe, is_dirichlet, is_random_variable
from dmtoolkit.priors.storing.parsing import parse_value
from dmtoolkit.sampling.density_tables import DensityTable


@final
class DistributionRecord(TypedDict):
    code: str
    points: NotRequired[list[float]]
    log_density: NotRequired[list[float]]


def to_record(distribution: object) -> DistributionRecord:
    if reads_back(distribution):
        return {"code": describe(distribution)}
    return tabulate(distribution, describe(distribution))


def from_record(record: DistributionRecord) -> object:
    code = str(record["code"])
    if "points" not in record:
        return parse_value(code)
    points = np.array(record["points"])
    logpdf = partial(_interpolate, points, np.array(record["log_density"]))
    landmarks = tuple(np.quantile(points, np.linspace(0, 1, 50)))
    return Hyperprior(code, logpdf, points[0], points[-1], landmarks)


def _interpolate(points: Floats, heights: Floats, x: Floats) -> Floats:
    return np.interp(x, points, heights)


def reads_back(distribution: object) -> bool:
    """Whether its code makes the same distribution: a user's own may bear a name of SciPy's."""
    try:
        read = parse_value(describe(distribution))
    except InputError:
        return False
    if is_dirichlet(distribution) or (is_random_variable(read) and np.ndim(read.support()[0])):
        return True  # of several numbers, so no hyperprior; its code is all of its parameters
    found, wanted = as_hyperprior(read).landmarks, as_hyperprior(distribution).landmarks
    return np.array_equal(found, wanted, equal_nan=True)


def tabulate(distribution: object, code: str) -> DistributionRecord:
    given = as_hyperprior(distribution)
    table = DensityTable(given, given.lower, given.upper, given.code)
    points = np.unique(table.value(table.knots[1:-1]))
    with np.errstate(all="ignore"):
        heights = np.nan_to_num(given.logpdf(points), nan=-1e300, neginf=-1e300)
    return {"code": code, "points": points.tolist(), "log_density": heights.tolist()}
