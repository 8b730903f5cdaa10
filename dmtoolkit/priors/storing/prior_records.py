"""Priors as JSON. A distribution is kept as the call that makes it, or else as a table."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import TypedDict, final

from scipy import sparse

from dmtoolkit.errors import InputError
from dmtoolkit.priors.base import Prior, defined_priors
from dmtoolkit.priors.mixture.components import Adjacency
from dmtoolkit.priors.storing import distribution_records
from dmtoolkit.priors.storing.distribution_records import DistributionRecord
from dmtoolkit.priors.storing.parsing import prior_classes

Encoder = Callable[[object], DistributionRecord]


@final
class AdjacencyRecord(TypedDict):
    adjacency: list[list[float]]  # the weights, their rows and their columns
    n: int
    ids: Sequence[str] | None


@final
class NestedRecord(TypedDict):
    prior: "PriorRecord"
    is_bundled: bool


Encoded = str | float | list["Encoded"] | NestedRecord | AdjacencyRecord | DistributionRecord | None
PriorRecord = TypedDict("PriorRecord", {"class": str, "fields": dict[str, Encoded], "note": str})


def to_record(prior: Prior, distribution: Encoder = distribution_records.to_record) -> PriorRecord:
    names = [field.name for field in dataclasses.fields(prior)]
    fields = {name: _encode(getattr(prior, name), distribution) for name in names}
    return {"class": type(prior).__name__, "fields": fields, "note": prior.publication_note}


def is_bundled(kind: type[Prior]) -> bool:
    return prior_classes().get(kind.__name__) is kind


def from_record(record: PriorRecord, bundled: bool = True) -> Prior:
    """`bundled` says whose class is meant, should a user's have the name of one of ours."""
    kinds = {kind.__name__: kind for kind in defined_priors() if not is_bundled(kind)}
    if bundled:
        kinds |= prior_classes()
    if record["class"] not in kinds:
        raise InputError(
            f"This fit is of {record['class']}, a prior that is not part of dmtoolkit. "
            "Define or import that class, and load the fit again."
        )
    prior = kinds[record["class"]](**{key: _decode(it) for key, it in record["fields"].items()})
    object.__setattr__(prior, "publication_note", record["note"])
    return prior


def _encode(value: object, distribution: Encoder) -> Encoded:
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, tuple):
        return [_encode(item, distribution) for item in value]
    if isinstance(value, Prior):
        return {"prior": to_record(value, distribution), "is_bundled": is_bundled(type(value))}
    if isinstance(value, Adjacency):
        entries = value.matrix.tocoo()
        triplets = [part.tolist() for part in (entries.data, entries.row, entries.col)]
        return {"adjacency": triplets, "n": entries.shape[0], "ids": value.ids}
    return distribution(value)


def _decode(value: Encoded) -> object:
    if isinstance(value, list):
        return tuple(map(_decode, value))
    if not isinstance(value, dict):
        return value
    if "prior" in value:
        return from_record(value["prior"], value["is_bundled"])
    if "adjacency" in value:
        weights, rows, columns = value["adjacency"]
        matrix = sparse.csr_array((weights, (rows, columns)), shape=(value["n"],) * 2, dtype=float)
        return Adjacency(matrix, None if value["ids"] is None else tuple(value["ids"]))
    return distribution_records.from_record(value)
