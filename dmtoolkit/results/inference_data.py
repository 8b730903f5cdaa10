"""A fit as ArviZ takes it."""

import importlib
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from dmtoolkit.results.pointwise import log_likelihood

if TYPE_CHECKING:
    from dmtoolkit.results.fit import Fit


def to_arviz(fit: "Fit") -> Any:
    """An InferenceData under ArviZ 0, and under ArviZ 1 the xarray.DataTree that replaced it."""
    data, risk = fit.data, fit.draws["risk"]
    names = [*fit._checks, "intercept", "spatial_share", "kernel"]
    draws = {name: fit.draws[name] for name in names if name in fit.draws}
    axes = {"beta": "covariate", "omega": "order", "kernel": "steps", "weights": "component"}
    axes |= {name: "area" for name in fit._checks if name not in fit._run.summarised}
    coords = {axes[name]: fit._entries(name) for name in draws if name in axes}
    dims = {name: [axes[name]] for name in draws if name in axes}
    if fit._run.prior_only:
        return _from_groups({"prior": draws}, coords, dims)
    used = np.flatnonzero(data.in_likelihood)
    logs = log_likelihood(data, used, risk.reshape(-1, data.n).T[used])
    groups = {
        "posterior": draws,
        "log_likelihood": {"observed": logs.T.reshape(*risk.shape[:2], -1)},
        "posterior_predictive": {"observed": fit.predict()[..., used]},
        "observed_data": {"observed": data.observed[used]},
    }
    coords["observed_area"] = [data.ids[i] for i in used]
    dims["observed"] = ["observed_area"]
    return _from_groups(groups, coords, dims)


def _from_groups(
    groups: Mapping[str, Mapping[str, np.ndarray]],
    coords: Mapping[str, Sequence[object]],
    dims: Mapping[str, list[str]],
) -> Any:
    arviz: Any = importlib.import_module("arviz")  # its types differ between the two versions
    if arviz.__version__.startswith("0."):
        return arviz.from_dict(**groups, coords=coords, dims=dims)
    return arviz.from_dict(groups, coords=coords, dims=dims)
