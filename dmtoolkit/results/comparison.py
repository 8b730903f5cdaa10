"""`dm.compare`: a table of the criteria of several fits, with the errors of their differences."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from dmtoolkit.areas.cells import cells_of
from dmtoolkit.areas.data import provenance_of
from dmtoolkit.errors import InputError
from dmtoolkit.results.criteria.by_area import totals
from dmtoolkit.results.fit import Fit

_DOUBTFUL_K = 0.7  # the Pareto k above which importance sampling can't be trusted


def compare(fits: Mapping[str, Fit], cpo: str = "quadrature") -> pd.DataFrame:
    r"""Compare fits of the same data by how well they predict the counts.

    The fits are ranked by their log score, for which lower is better. It asks how probable each
    count is, given all the others:

    .. math:: \text{log score} = -\frac{1}{n} \sum_i \log p(y_i \mid y_{-i})

    A difference of less than about two standard errors is weak evidence for either model.

    Parameters
    ----------
    fits : dict of str to Fit
        The fits, under names of your choice. Their areas, counts and expected counts must be the
        same; their priors and covariates may differ.
    cpo : str, default "quadrature"
        How to find those probabilities, the conditional predictive ordinates: see `Fit.criteria`.

    Returns
    -------
    pandas.DataFrame
        A row for each fit, with the best first, and these columns:

        - `log_score`, `elpd_loo`, `waic`, `dic`, `gelfand_ghosh`, `bic`: the criteria, which
          `Fit.criteria` explains.
        - `log_score_diff`, and so on: how much worse the fit is than the best by that criterion.
        - `log_score_se`, and so on: the standard error of that difference, from its spread over
          the areas. `bic` has none.
        - `pd`: the effective number of parameters.
        - `doubtful_k`: the number of areas whose Pareto k is above 0.7, where `elpd_loo` is
          optimistic.
        - `converged`: whether the fit's chains have converged.

    References
    ----------
    Vehtari, A., Gelman, A. and Gabry, J. (2017). Practical Bayesian model evaluation using
    leave-one-out cross-validation and WAIC. Statistics and Computing 27, 1413–1432.
    https://doi.org/10.1007/s11222-016-9696-4

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> data = dm.datasets.load("north_carolina")
    >>> fits = {"iid": dm.fit(data, dm.IID(), seed=1), "bym2": dm.fit(data, dm.BYM2(), seed=1)}
    >>> dm.compare(fits).index.tolist()
    ['bym2', 'iid']
    """
    _check_comparable(fits)
    areas = {name: fit.pointwise(cpo) for name, fit in fits.items()}
    sums = pd.DataFrame({name: totals(table) for name, table in areas.items()}).T
    n, columns = len(next(iter(areas.values()))), {}
    # criterion: its column by area, and the factor that makes that a loss in its units
    losses = {"log_score": ("log_cpo", -1 / n), "elpd_loo": ("elpd_loo", -1)}
    losses |= {name: (name, 1) for name in ("waic", "dic", "gelfand_ghosh")}
    for criterion, (column, factor) in losses.items():
        loss = pd.DataFrame({name: table[column] * factor for name, table in areas.items()})
        gaps = loss.sub(loss[loss.sum().idxmin()], axis=0)
        columns[criterion], columns[f"{criterion}_diff"] = sums[criterion], gaps.sum()
        columns[f"{criterion}_se"] = gaps.std(ddof=0) * np.sqrt(n)
    columns |= {"bic": sums.bic, "bic_diff": sums.bic - sums.bic.min(), "pd": sums.pd}
    table = pd.DataFrame(columns).rename_axis("fit")
    table["doubtful_k"] = [int((part.pareto_k > _DOUBTFUL_K).sum()) for part in areas.values()]
    table["converged"] = [fit.converged for fit in fits.values()]
    return table.sort_values("log_score")


def _check_comparable(fits: Mapping[str, Fit]) -> None:
    if not (
        isinstance(fits, Mapping) and fits and all(hasattr(it, "pointwise") for it in fits.values())
    ):
        raise InputError(
            'dm.compare takes a dictionary of fits, such as {"bym2": fit, "iid": other}.'
        )
    seen = {}
    for name, fit in fits.items():
        data = cells_of(fit.data)
        parts = {
            "counts": data.observed,
            "upper limits of censored counts": data.below,
            "lower limits of censored counts": data.at_least,
            "hidden strata": np.diff(provenance_of(data).weights.starts),
            "exposures": data.exposure,
        }
        seen[name] = data.family, pd.DataFrame(parts, list(data.ids)).sort_index()
    (first, (family, table)), *others = seen.items()
    for name, (other_family, other) in others:
        if other_family != family or not other.index.equals(table.index):
            differing = ["likelihoods" if other_family != family else "areas"]
        else:
            same = np.isclose(other, table, rtol=1e-9, atol=0, equal_nan=True).all(axis=0)
            differing = list(table.columns[~same])
        if differing:
            raise InputError(
                f"Criteria compare fits of the same data, but {first!r} and {name!r} have "
                f"different {differing[0]}. Fit every prior to one data set."
            )
