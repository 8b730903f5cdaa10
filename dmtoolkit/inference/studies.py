"""`dm.study`: simulate, fit, and hold the fits against the truth."""

import json
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import TypedDict, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.cells import cells_of
from dmtoolkit.areas.lookup import Areas
from dmtoolkit.atomic import FilePath, write_bytes
from dmtoolkit.errors import InputError
from dmtoolkit.inference import running
from dmtoolkit.inference.running import FitOptions, Store, Task
from dmtoolkit.inference.simulation import simulate
from dmtoolkit.priors.base import Prior
from dmtoolkit.priors.common.parameters import whole


class Recipe(TypedDict, total=False):
    """A scenario as keywords of `simulate`."""

    areas: Areas
    prior: Prior | None
    risk: ArrayLike | None
    clusters: Mapping[str, float] | None
    radius: int
    beta: Mapping[str, float] | None
    expected: ArrayLike | None
    periods: int | None
    seed: int


Scenario = Prior | Recipe | Callable[[int], AreaData]
Key = tuple[str, int, str]  # the scenario, the replicate and the prior
Row = dict[str, float]  # a fit's measures, and whether it converged


def study(
    areas: Areas,
    scenarios: Mapping[str, Scenario],
    priors: Mapping[str, Prior],
    replicates: int = 20,
    *,
    folder: FilePath | None = None,
    executor: Executor | None = None,
    seed: int = 0,
    progress: bool = True,
    **options: Unpack[FitOptions],
) -> pd.DataFrame:
    r"""Run a simulation study: simulate counts, fit them, and hold the fits against the truth.

    All the priors are fitted to the same simulated counts, so they can be compared in pairs. The
    main measure is the root mean squared error of the estimated risks:

    .. math:: \text{RMSE} = \sqrt{\frac{1}{n} \sum_i (\hat r_i - r_i)^2}

    Parameters
    ----------
    areas : AreaData or Graph
        The map and the expected counts to simulate on, as for `simulate`.
    scenarios : dict
        The truths, under names of your choice. Each is a prior with fixed parameters, a dictionary
        of keywords for `simulate`, or a function that takes a seed and returns simulated data.
    priors : dict of str to Prior
        The priors to fit, under names of your choice.
    replicates : int, default 20
        How many data sets to simulate for each scenario.
    folder : str or path, optional
        Where each result is saved as it finishes. If the run is interrupted, the same call
        resumes it.
    executor : concurrent.futures.Executor, optional
        Runs several fits at once, without changing the results: any from `concurrent.futures`, or
        a Dask client's `get_executor()`. By default the fits run one after another.
    seed : int, default 0
        Each fit's seed is worked out from this and from its names.
    progress : bool, default True
        Whether to show a progress bar.
    **options
        `covariates`, `chains`, `draws`, `intercept`, `beta`, `sampler` or `threads`, as for `fit`.

    Returns
    -------
    pandas.DataFrame
        A row for each fit, with these columns:

        - `scenario`, `replicate`, `prior`: which fit it is.
        - `rmse`, `bias`: the root mean square and the mean, over areas, of estimate minus truth.
        - `coverage`: the share of areas whose 95% credible interval holds the true risk.
        - `width`: the mean width of those intervals.
        - All the entries of `Fit.smoothing` and `Fit.criteria`.
        - `converged`: whether the chains converged.
        - `failure`: the reason if the fit failed, and otherwise an empty string.

    References
    ----------
    Morris, T. P., White, I. R. and Crowther, M. J. (2019). Using simulation studies to evaluate
    statistical methods. Statistics in Medicine 38, 2074–2102. https://doi.org/10.1002/sim.8086

    Examples
    --------
    Two replicates keep this example quick. A real study needs many more.

    >>> import dmtoolkit as dm
    >>> scenarios = {"smooth": dm.ICAR(sigma=0.5), "cluster": {"clusters": {"12": 2.0}}}
    >>> table = dm.study(dm.Graph.grid(5, 5), scenarios, {"iid": dm.IID()}, replicates=2)
    >>> table[["scenario", "replicate", "prior"]]
      scenario  replicate prior
    0   smooth          0   iid
    1   smooth          1   iid
    2  cluster          0   iid
    3  cluster          1   iid
    >>> means = table.groupby(["scenario", "prior"])[["rmse", "coverage"]].mean()
    """
    running.check_named("scenarios", scenarios, object, '{"smooth": dm.ICAR(0.5)}')
    running.check_named("priors", priors, Prior, '{"bym2": dm.BYM2()}')
    shared, tasks = running.fit_options(options, executor), []
    for scenario, recipe in scenarios.items():
        for replicate in range(whole(replicates, "replicates", 1)):
            data = _simulate(areas, recipe, running.seed_for(seed, scenario, replicate))
            for name, prior in priors.items():
                key = scenario, replicate, name
                tasks.append(
                    Task(key, data, prior, shared | {"seed": running.seed_for(seed, *key)})
                )
    rows, failures = running.run(
        tasks, Store(_measure, ".json", _write, _read), folder, executor, progress
    )
    running.warn(failures, [key for key, row in rows.items() if not row["converged"]])
    keys = [task.key for task in tasks]
    table = pd.DataFrame([rows.get(key, {"converged": False}) for key in keys])
    table["failure"] = [failures.get(key, "") for key in keys]
    return pd.DataFrame(keys, columns=["scenario", "replicate", "prior"]).join(table)


def _simulate(areas: Areas, recipe: Scenario, seed: int) -> AreaData:
    if isinstance(recipe, Prior):
        return simulate(areas, recipe, seed=seed)
    if isinstance(recipe, Mapping):
        keywords: Recipe = {"areas": areas, **recipe, "seed": seed}
        return simulate(**keywords)
    if not callable(recipe) or getattr(data := recipe(seed), "truth", None) is None:
        raise InputError(
            "A scenario is a fixed prior, a dictionary of dm.simulate's keywords, or a function "
            f"that takes a seed and returns what dm.simulate made; got {recipe!r}."
        )
    return data


def _measure(task: Task[Key]) -> Row:
    fit, truth = task.fit(), cells_of(task.data).truth
    risks = fit.risks()
    measures = {
        "rmse": np.sqrt(np.mean((risks.risk - truth) ** 2)),
        "bias": np.mean(risks.risk - truth),
        "coverage": np.mean((risks.lower <= truth) & (truth <= risks.upper)),
        "width": np.mean(risks.upper - risks.lower),
        **fit.smoothing(),
        **fit.criteria(),
    }
    return {name: float(value) for name, value in measures.items()} | {"converged": fit.converged}


def _write(row: Row, path: Path) -> None:
    write_bytes(path, json.dumps(row).encode())


def _read(path: Path) -> Row:
    return json.loads(path.read_bytes())
