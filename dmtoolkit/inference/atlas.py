"""`dm.fit_many`: every outcome under every prior."""

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Unpack

import pandas as pd

from dmtoolkit.areas import AreaData
from dmtoolkit.atomic import FilePath
from dmtoolkit.inference import running
from dmtoolkit.inference.running import FitOptions, Store, Task
from dmtoolkit.priors import Prior
from dmtoolkit.results.fit import Fit
from dmtoolkit.results.loading import load


class Atlas(dict[tuple[str, str], Fit]):
    """The fits that `fit_many` makes: a dictionary whose keys are pairs (outcome, prior).

    Attributes
    ----------
    failures : dict
        For each pair whose fit failed, the reason. Such a pair is not among the keys.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> outcomes = {"infant deaths": dm.datasets.load("north_carolina")}
    >>> atlas = dm.fit_many(outcomes, {"iid": dm.IID(), "bym2": dm.BYM2()})
    >>> atlas["infant deaths", "bym2"].converged
    True
    >>> list(atlas.by_prior("infant deaths")), list(atlas.by_outcome("bym2"))
    (['iid', 'bym2'], ['infant deaths'])
    >>> atlas.table()[["log_score", "converged"]].round(1)
                         log_score  converged
    outcome       prior
    infant deaths iid          2.4       True
                  bym2         2.3       True
    """

    failures: dict[tuple[str, str], str]

    def by_outcome(self, prior: str) -> dict[str, Fit]:
        """Pick out one prior's fits, to set the outcomes side by side.

        Parameters
        ----------
        prior : str
            The name that you gave to the prior.

        Returns
        -------
        dict of str to Fit
            The fits by outcome, as `plots.kernels` takes them.
        """
        return {outcome: fit for (outcome, name), fit in self.items() if name == prior}

    def by_prior(self, outcome: str) -> dict[str, Fit]:
        """Pick out one outcome's fits, to compare the priors.

        Parameters
        ----------
        outcome : str
            The name that you gave to the outcome.

        Returns
        -------
        dict of str to Fit
            The fits by prior, as `compare` and `report` take them.
        """
        return {prior: fit for (name, prior), fit in self.items() if name == outcome}

    def table(self) -> pd.DataFrame:
        """Tabulate every fit's criteria and smoothing.

        Returns
        -------
        pandas.DataFrame
            A row for each outcome and prior, with the entries of `Fit.criteria` and
            `Fit.smoothing`, and `converged`. Compare criteria only within one outcome.
        """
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
    **options: Unpack[FitOptions],
) -> Atlas:
    """Fit several outcomes under several priors, as for an atlas of diseases.

    Every outcome is fitted under every prior. If one fit fails, the others are still made.

    Parameters
    ----------
    outcomes : dict of str to AreaData
        The data sets, under names of your choice.
    priors : dict of str to Prior
        The priors, under names of your choice.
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
    Atlas
        A dictionary of fits, whose keys are pairs (outcome, prior). It also has:

        - `by_prior(outcome)`: one outcome's fits, as `compare` and `report` take them.
        - `by_outcome(prior)`: one prior's fits, as `plots.kernels` takes them.
        - `table()`: a row for each fit, with its criteria and its smoothing.
        - `failures`: the reason for each fit that is missing.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> outcomes = {
    ...     "1974-78": dm.datasets.load("north_carolina"),
    ...     "1979-84": dm.datasets.load("north_carolina_1979"),
    ... }
    >>> atlas = dm.fit_many(outcomes, {"bym2": dm.BYM2()}, covariates=["non_white_births"])
    >>> list(atlas)
    [('1974-78', 'bym2'), ('1979-84', 'bym2')]
    """
    running.check_named("outcomes", outcomes, AreaData, '{"lung": data}')
    running.check_named("priors", priors, Prior, '{"bym2": dm.BYM2()}')
    shared = running.fit_options(options, executor)
    tasks = [
        Task((outcome, name), data, prior, shared | {"seed": running.seed_for(seed, outcome, name)})
        for outcome, data in outcomes.items()
        for name, prior in priors.items()
    ]
    store: Store[tuple[str, str], Fit] = Store(Task.fit, ".dmfit", Fit.save, load)
    fits, failures = running.run(tasks, store, folder, executor, progress)
    for (outcome, _), fit in fits.items():
        if fit.data.at_risk is None:  # an older file lacks the population behind strata
            fit.data.at_risk = outcomes[outcome].at_risk
    atlas = Atlas(fits)
    atlas.failures = failures
    running.warn(failures, [key for key, fit in fits.items() if not fit.converged])
    running.pass_on({f"{outcome}, {name}": it.cautions for (outcome, name), it in fits.items()})
    return atlas
