"""`dm.study`: simulate, fit, and hold the fits against the truth."""

import json
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dmtoolkit.areas import AreaData
from dmtoolkit.batches import running
from dmtoolkit.batches.running import Store, Task
from dmtoolkit.errors import InputError
from dmtoolkit.output.atomic import FilePath, write_bytes
from dmtoolkit.priors.base import Areas, Prior
from dmtoolkit.priors.parameters import whole
from dmtoolkit.results.simulation import simulate

Scenario = Prior | Mapping[str, Any] | Callable[[int], AreaData]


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
    **options: Any,
) -> pd.DataFrame:
    """A row for each scenario, replicate and prior. All priors see the same simulated counts.

    A scenario is a fixed prior to draw from, a dictionary of `dm.simulate`'s keywords, or a
    function from a seed to simulated data. The other keywords are those of `dm.fit_many`.

    The columns are the risks' `rmse` and `bias`; the `coverage` and mean `width` of their 95%
    intervals; all of `Fit.smoothing` and `Fit.criteria`; `converged`; and `failure`, the reason
    where a fit failed.
    """
    running.check_named("scenarios", scenarios, object, '{"smooth": dm.ICAR(0.5)}')
    running.check_named("priors", priors, Prior, '{"bym2": dm.BYM2()}')
    options, tasks = running.fit_options(options, executor), []
    for scenario, recipe in scenarios.items():
        for replicate in range(whole(replicates, "replicates", 1)):
            data = _simulate(areas, recipe, running.seed_for(seed, scenario, replicate))
            for name, prior in priors.items():
                key = scenario, replicate, name
                tasks.append(
                    Task(key, data, prior, options | {"seed": running.seed_for(seed, *key)})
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
        return simulate(**{"areas": areas, **recipe, "seed": seed})
    if not callable(recipe) or getattr(data := recipe(seed), "truth", None) is None:
        raise InputError(
            "A scenario is a fixed prior, a dictionary of dm.simulate's keywords, or a function "
            f"that takes a seed and returns what dm.simulate made; got {recipe!r}."
        )
    return data


def _measure(task: Task) -> dict[str, Any]:
    fit, truth = task.fit(), task.data.truth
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


def _write(row: dict[str, Any], path: Path) -> None:
    write_bytes(path, json.dumps(row).encode())


def _read(path: Path) -> Any:
    return json.loads(path.read_bytes())
