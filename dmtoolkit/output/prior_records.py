"""Priors as JSON. A distribution is kept as the call that makes it, or else as a table."""

import dataclasses
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from dmtoolkit.errors import InputError
from dmtoolkit.priors.base import Prior
from dmtoolkit.priors.components import Adjacency
from dmtoolkit.priors.hyperpriors import Hyperprior, as_hyperprior, describe
from dmtoolkit.priors.parsing import parse_value, prior_classes
from dmtoolkit.priors.tables import DensityTable


def to_record(prior: Prior) -> dict[str, Any]:
    fields = {
        field.name: _encode(getattr(prior, field.name)) for field in dataclasses.fields(prior)
    }
    return {"class": type(prior).__name__, "fields": fields, "note": prior._publication_note}


def from_record(record: dict[str, Any]) -> Prior:
    kinds = {kind.__name__: kind for kind in Prior._concrete_classes()} | prior_classes()
    if record["class"] not in kinds:
        raise InputError(
            f"This fit is of {record['class']}, a prior that is not part of dmtoolkit. "
            "Define or import that class, and load the fit again."
        )
    prior = kinds[record["class"]](**{key: _decode(it) for key, it in record["fields"].items()})
    object.__setattr__(prior, "_publication_note", record["note"])
    return prior


def _encode(value: Any) -> Any:
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, tuple):
        return [_encode(item) for item in value]
    if isinstance(value, Adjacency):
        entries = value.matrix.tocoo()
        triplets = [part.tolist() for part in (entries.data, entries.row, entries.col)]
        return {"adjacency": triplets, "n": entries.shape[0], "ids": value.ids}
    if hasattr(value, "alpha") or _reads_back(as_hyperprior(value)):
        return {"code": describe(value)}
    given = as_hyperprior(value)
    table = DensityTable(given, given.lower, given.upper, given.code)
    points = np.unique(table.value(table.knots[1:-1]))
    with np.errstate(all="ignore"):
        heights = np.nan_to_num(given.logpdf(points), nan=-1e300, neginf=-1e300)
    return {"code": given.code, "points": points.tolist(), "log_density": heights.tolist()}


def _reads_back(given: Hyperprior) -> bool:
    """A distribution of the user's own making may bear the name of one of SciPy's."""
    try:
        read = as_hyperprior(parse_value(given.code))
    except InputError:
        return False
    return np.array_equal(read.landmarks, given.landmarks, equal_nan=True)


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_decode, value))
    if not isinstance(value, dict):
        return value
    if "adjacency" in value:
        weights, rows, columns = value["adjacency"]
        matrix = sparse.csr_array((weights, (rows, columns)), shape=(value["n"],) * 2, dtype=float)
        return Adjacency(matrix, value["ids"] and tuple(value["ids"]))
    if "points" not in value:
        return parse_value(value["code"])
    points = np.array(value["points"])
    logpdf: Any = partial(np.interp, xp=points, fp=np.array(value["log_density"]))
    landmarks = tuple(np.quantile(points, np.linspace(0, 1, 50)))
    return Hyperprior(value["code"], logpdf, points[0], points[-1], landmarks)
