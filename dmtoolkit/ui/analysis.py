"""Fitting the chosen priors, and working out what the results will show."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import pandas as pd

from dmtoolkit.areas import AreaData
from dmtoolkit.areas.remarks import remark
from dmtoolkit.inference.fitting import fit
from dmtoolkit.output.change import Change, change_of
from dmtoolkit.priors import Prior
from dmtoolkit.results.comparison import compare
from dmtoolkit.results.fit import Fit
from dmtoolkit.sampling.driver import Progress
from dmtoolkit.ui.jobs import THREADS_PER_FIT
from dmtoolkit.ui.notices import collecting_warnings
from dmtoolkit.ui.scripts import fit_script


class Analysis(NamedTuple):
    fits: dict[str, Fit]
    risks: dict[str, pd.DataFrame]
    comparison: pd.DataFrame
    script: str
    changes: dict[str, Change]  # empty unless the data have periods


def analyse(
    data: AreaData,
    source: str,
    priors: Mapping[str, Prior],
    covariates: Sequence[str],
    seed: int,
    report: Callable[[Progress], None],
) -> Analysis:
    """All the slow work, for a background job."""

    def report_of(name: str, progress: Progress) -> None:
        named = progress.stage if progress.stage == "compiling" else f"{name}: {progress.stage}"
        report(progress._replace(stage=named))

    fit_seeded = partial(fit, seed=seed, threads=THREADS_PER_FIT)
    fits, heard = {}, {}
    for name, prior in priors.items():
        with collecting_warnings() as heard[name]:
            fits[name] = fit_seeded(data, prior, covariates, progress=partial(report_of, name))
    _pass_on(heard, fits)
    report(Progress("Working out the criteria", 0, 0))
    risks = {name: it.risks() for name, it in fits.items()}
    changes = {name: change_of(it) for name, it in fits.items() if data.periods is not None}
    script = fit_script(source, priors, covariates, seed)
    return Analysis(fits, risks, compare(fits), script, changes)


def _pass_on(heard: Mapping[str, list[str]], fits: Mapping[str, Fit]) -> None:
    """Repeat the fits' warnings, with the name of the fit unless all of them gave it."""
    for name, messages in heard.items():
        for message in messages:
            if len(fits) == 1 and message == fits[name].warning:
                continue  # it heads the results
            is_shared = all(message in others for others in heard.values())
            remark(message if is_shared else f"{name}. {message}")
