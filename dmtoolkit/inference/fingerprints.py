"""Priors and options as they enter the file names of an atlas or a study.

These forms are never read back or shown. They must never change, or folders that users already
have would be fitted all over again. That is why they don't share the code that writes reprs.
"""

import re

import numpy as np

from dmtoolkit.priors import Prior
from dmtoolkit.priors.common.hyperpriors import Hyperprior
from dmtoolkit.priors.common.spelling import is_dirichlet, is_frozen, is_random_variable
from dmtoolkit.priors.storing import prior_records
from dmtoolkit.priors.storing.distribution_records import DistributionRecord, reads_back, tabulate

# One distribution of the older kind, or one of three newer ones, perhaps on σ² or on 1/σ².
_PLAIN_CALL = re.compile(
    r"dm\.flat|dm\.pc.*|(dm\.on_\w+\()?stats\.([a-z]\w*|Logistic|Normal|Uniform)\([^()]*\)\)?"
)


def to_record(prior: Prior) -> prior_records.PriorRecord:
    return prior_records.to_record(prior, _distribution)


def _distribution(value: object) -> DistributionRecord:
    text = describe(value)
    is_plain = _PLAIN_CALL.fullmatch(text) and "-inf" not in text and text != "stats.Uniform()"
    if is_plain and reads_back(value):
        return {"code": text}
    return tabulate(value, text)


def describe(value: object) -> str:
    if isinstance(value, Hyperprior) and value.made_by:
        function, distribution = value.made_by
        return f"dm.{function}({describe(distribution.value)})"
    if is_frozen(value):
        arguments = [describe(argument) for argument in value.args]
        arguments += [f"{key}={describe(argument)}" for key, argument in value.kwds.items()]
        return f"stats.{value.dist.name}({', '.join(arguments)})"
    if is_random_variable(value):
        return f"stats.{value}"
    if is_dirichlet(value):
        return f"stats.dirichlet({describe(value.alpha)})"
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    # The repr of a list of frozen distributions has their addresses, which differ from run to run.
    if isinstance(value, tuple) or (isinstance(value, list) and any(map(is_frozen, value))):
        return f"[{', '.join(map(describe, value))}]"
    return repr(value)
