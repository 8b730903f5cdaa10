"""Bringing the contents of an older saved fit up to the present format."""

import warnings
from collections.abc import Sequence

import numpy as np

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.counts import TotalWeights
from dmtoolkit.areas.ids import as_id, folded
from dmtoolkit.arrays import Floats
from dmtoolkit.errors import InputWarning
from dmtoolkit.priors import Prior
from dmtoolkit.results import cautions
from dmtoolkit.results.covariates import covariates_of, level_in
from dmtoolkit.results.diagnostics import diagnose
from dmtoolkit.results.saved_records import Cell, DataRecord, Manifest

_PRIORS_OF_FORMAT_1 = {
    *("IID", "ICAR", "BYM", "BYM2", "ProperCAR", "Leroux", "GaussianProcess", "SMARS"),
    *("NeighbourhoodMixture", "Similarity", "AdaptiveLeroux", "StudentT", "Slash", "LawsonClark"),
}


def names_a_bundled_prior(manifest: Manifest) -> bool:
    """In a file that doesn't say, a prior called `SAR` is a user's own, for we had none then."""
    return manifest.get("prior_is_bundled", manifest["prior"]["class"] in _PRIORS_OF_FORMAT_1)


def from_format_1(
    manifest: Manifest,
    record: DataRecord,
    arrays: dict[str, dict[str, Floats]],
) -> None:
    """Add, in place, what format 2 has and format 1 lacked."""
    data, run = arrays["data"], manifest["run"]
    data["at_least"] = np.zeros(len(record["ids"]))
    for name, values in TotalWeights.none(len(record["ids"]))._asdict().items():
        data[f"weights_{name}"] = values
    record["remarks"], record["strata"] = [], []
    for name in ("population", "trials"):
        if name in data:
            data["at_risk"] = data[name]

    for name, (r_hat, ess) in arrays["diagnostics"].items():
        tail = diagnose(np.atleast_3d(arrays["draws"][name])).ess_tail
        arrays["diagnostics"][name] = np.array([r_hat, ess, tail])

    terms = manifest["covariates"]
    record["levels"] = [_levels(str(name), cells, terms) for name, cells in record["columns"]]

    # An old fit keeps the means that it was saved with, unless its draws show them to be unsteady.
    # Format 1 gave medians where a random scale ψ had no count to hold it in place.
    psi = arrays["draws"].get("psi")
    had_medians = psi is not None and (psi.ndim == 3 or run["prior_only"])
    run["mean_without_a_count"] = "none" if had_medians else "doubtful"


def cautions_of_format_1(
    manifest: Manifest, data: AreaData, prior: Prior, risk: Floats
) -> tuple[str, ...]:
    """Those that the fit would have been given, worked out from its data and its draws."""
    run = manifest["run"]
    if run["prior_only"]:
        return ()
    covariates = covariates_of(data, run["columns"], manifest["covariates"])
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # said when it was fitted
        groups = prior.structure(data).groups
    defaults = [(0.1 * values.std()) ** 2 for it in covariates for values in it.values]
    was_default = np.allclose(run["coefficients"][1][1:], defaults, atol=0)
    beta_prior: cautions.BetaPrior = "vague" if was_default else "given"
    fitted = risk.mean(axis=(0, 1))
    return cautions.about_the_model(data, prior, covariates, groups, fitted, beta_prior)


def _levels(column: str, cells: list[Cell], terms: Sequence[str]) -> list[Cell] | None:
    """A covariate's levels in the order that the fit had, which its coefficients' names keep."""
    named = [folded(level_in(term, column)) for term in terms if term.startswith(f"{column}[")]
    values = list(dict.fromkeys(cells))
    keys = {value: folded(as_id(value)) for value in values}
    if not named or None in values or len(set(keys.values()) - set(named)) != 1:
        return None
    return sorted(values, key=lambda it: named.index(keys[it]) if keys[it] in named else -1)
