"""`dm.fit_many`: every outcome under every prior."""

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

import pandas as pd

from dmtoolkit.areas import AreaData
from dmtoolkit.batches import running
from dmtoolkit.batches.running import Store, Task
from dmtoolkit.output.atomic import FilePath
from dmtoolkit.output.saving import load, save
from dmtoolkit.priors import Prior
from dmtoolkit.results.fit import Fit


class Atlas(dict[tuple[str, str], Fit]):
    """Fits by (outcome, prior). `failures` gives the reason for each that is missing."""

    failures: dict[tuple[str, str], str]

    def by_outcome(self, prior: str) -> dict[str, Fit]:
        """One prior's fits, as `dm.plots.kernels` takes them."""
        return {outcome: fit for (outcome, name), fit in self.items() if name == prior}

    def by_prior(self, outcome: str) -> dict[str, Fit]:
        """One outcome's fits, as `dm.compare` and `dm.report` take them."""
        return {prior: fit for (name, prior), fit in self.items() if name == outcome}

    def table(self) -> pd.DataFrame:
        """Each fit's criteria and smoothing."""
        rows = [
            {**it.criteria(), **it.smoothing(), "converged": it.converged} for it in self.values()
        ]
        return pd.DataFrame(rows, pd.MultiIndex.from_tuples(self, names=["outcome", "prior"]))

    def __repr__(self) -> str:
        return f"<Atlas: {len(self)} fits, {len(self.failures)} failed>"


def fit_many(
    outcomes: Mapping[str, AreaData],
    priors: Mapping[str, Prior],
    *,
    folder: FilePath | None = None,
    executor: Executor | None = None,
    seed: int = 0,
    progress: bool = True,
    **options: Any,
) -> Atlas:
    """Fit each outcome under each prior. One failure loses no other fit.

    Args:
        folder: where each fit is saved as it finishes. Run the same call again to resume.
        executor: any from concurrent.futures, or a Dask client's `get_executor()`. It doesn't
            change the results. By default the fits run here, one after another.
        options: covariates, chains, draws, intercept, beta or threads, as for `dm.fit`.
    """
    running.check_named("outcomes", outcomes, AreaData, '{"lung": data}')
    running.check_named("priors", priors, Prior, '{"bym2": dm.BYM2()}')
    options = running.fit_options(options, executor)
    tasks = [
        Task(
            (outcome, name), data, prior, options | {"seed": running.seed_for(seed, outcome, name)}
        )
        for outcome, data in outcomes.items()
        for name, prior in priors.items()
    ]
    fits, failures = running.run(
        tasks, Store(Task.fit, ".dmfit", save, load), folder, executor, progress
    )
    for (outcome, _), fit in fits.items():
        if fit.data.at_risk is None:  # an older file lacks the population behind strata
            fit.data.at_risk = outcomes[outcome].at_risk
    atlas = Atlas(fits)
    atlas.failures = failures
    running.warn(failures, [key for key, fit in fits.items() if not fit.converged])
    running.pass_on({f"{outcome}, {name}": it.cautions for (outcome, name), it in fits.items()})
    return atlas
