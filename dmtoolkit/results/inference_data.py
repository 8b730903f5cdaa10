"""A fit as ArviZ takes it."""

import importlib
from collections.abc import Mapping, Sequence

import numpy as np

from dmtoolkit.areas.cells import by_period
from dmtoolkit.areas.data import whole_of
from dmtoolkit.results.pointwise import log_likelihood
from dmtoolkit.results.posterior import Posterior


def to_arviz(posterior: Posterior) -> object:
    """An InferenceData under ArviZ 0, and under ArviZ 1 the xarray.DataTree that replaced it."""
    data, risk = posterior.data, posterior.draws["risk"]
    own = posterior.prior.own_quantities()
    derived = [name for name, quantity in own.items() if quantity.is_derived]
    names = [*posterior.checks, "intercept", "spatial_share", *derived]
    draws = {name: posterior.draws[name] for name in names if name in posterior.draws}
    axes = {"beta": "covariate"} | dict.fromkeys(posterior.per_area, "area")
    axes |= {name: quantity.axis for name, quantity in own.items() if quantity.axis}
    coords: dict[str, Sequence[object]] = {
        axes[name]: posterior.entries(name) for name in draws if name in axes
    }
    coords["area"] = list(data.ids)
    dims = {name: [axes[name]] for name in draws if name in axes}
    if (whole := whole_of(data)).periods is not None:
        draws["risk"], dims["risk"] = by_period(data, risk), ["period", "area"]
        coords |= {"period": list(whole.periods), "area": list(whole.ids)}
    if posterior.run.prior_only:
        return _from_groups({"prior": draws}, coords, dims)
    used = np.flatnonzero(data.in_likelihood)
    logs = log_likelihood(data, used, risk.reshape(-1, data.n).T[used])
    groups = {
        "posterior": draws,
        "log_likelihood": {"observed": logs.T.reshape(*risk.shape[:2], -1)},
        "posterior_predictive": {"observed": posterior.predict()[..., used]},
        "observed_data": {"observed": data.observed[used]},
    }
    coords["observed_area"] = [data.ids[i] for i in used]
    dims["observed"] = ["observed_area"]
    return _from_groups(groups, coords, dims)


def _from_groups(
    groups: Mapping[str, Mapping[str, np.ndarray]],
    coords: Mapping[str, Sequence[object]],
    dims: Mapping[str, list[str]],
) -> object:
    arviz = importlib.import_module("arviz")  # its types differ between the two versions
    if arviz.__version__.startswith("0."):
        return arviz.from_dict(**groups, coords=coords, dims=dims)
    return arviz.from_dict(groups, coords=coords, dims=dims)
