"""A fit as ArviZ takes it."""

from typing import TYPE_CHECKING, Any

import numpy as np

from dmtoolkit.results.pointwise import log_likelihood

if TYPE_CHECKING:
    from dmtoolkit.results.fit import Fit


def to_arviz(fit: "Fit") -> Any:
    import arviz

    data, risk = fit.data, fit.draws["risk"]
    names = [*fit._checks, "intercept", "spatial_share", "kernel"]
    draws = {name: fit.draws[name] for name in names if name in fit.draws}
    axes = {"beta": "covariate", "omega": "order", "kernel": "steps", "weights": "component"}
    axes |= {name: "area" for name in fit._checks if name not in fit._run.summarised}
    coords = {axes[name]: fit._entries(name) for name in draws if name in axes}
    dims = {name: [axes[name]] for name in draws if name in axes}
    if fit._run.prior_only:
        return arviz.from_dict(prior=draws, coords=coords, dims=dims)
    used = np.flatnonzero(data.in_likelihood)
    logs = log_likelihood(data, used, risk.reshape(-1, data.n).T[used])
    return arviz.from_dict(
        posterior=draws,
        log_likelihood={"observed": logs.T.reshape(*risk.shape[:2], -1)},
        posterior_predictive={"observed": fit.predict()[..., used]},
        observed_data={"observed": data.observed[used]},
        coords=coords | {"observed_area": [data.ids[i] for i in used]},
        dims=dims | {"observed": ["observed_area"]},
    )
