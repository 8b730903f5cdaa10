"""Teach and explore Bayesian disease mapping."""

import importlib
from typing import TYPE_CHECKING

from dmtoolkit.areas import AreaData, Graph, datasets
from dmtoolkit.errors import ConvergenceWarning, InputError, InputWarning
from dmtoolkit.inference.approximation import Approximation, approximate
from dmtoolkit.inference.atlas import fit_many
from dmtoolkit.inference.baselines import poisson_gamma, smr
from dmtoolkit.inference.fitting import fit
from dmtoolkit.inference.simulation import simulate, toy_data
from dmtoolkit.inference.studies import study
from dmtoolkit.priors import (
    AR1,
    BYM,
    BYM2,
    ICAR,
    IID,
    SAR,
    SMARS,
    AdaptiveLeroux,
    GammaMovingAverage,
    GaussianProcess,
    Interaction,
    LawsonClark,
    Leroux,
    LinearTrend,
    NeighbourhoodMixture,
    Partition,
    Potts,
    Prior,
    ProperCAR,
    Similarity,
    Slash,
    StudentT,
    flat,
    on_precision,
    on_variance,
    pc,
)
from dmtoolkit.reading.pipeline import read
from dmtoolkit.results.comparison import compare
from dmtoolkit.results.fit import Fit
from dmtoolkit.results.loading import load
from dmtoolkit.version import __version__ as __version__

if TYPE_CHECKING:  # for editors and type checkers, which can't follow `__getattr__`
    from dmtoolkit import plots as plots
    from dmtoolkit import ui as ui
    from dmtoolkit.output.report import report as report
    from dmtoolkit.plots.notebooks import notebook as notebook
    from dmtoolkit.ui.interact import interact as interact
    from dmtoolkit.ui.priors_app import explore as explore


__all__ = [
    "AR1",
    "BYM",
    "BYM2",
    "ICAR",
    "IID",
    "SAR",
    "SMARS",
    "AdaptiveLeroux",
    "Approximation",
    "AreaData",
    "ConvergenceWarning",
    "Fit",
    "GammaMovingAverage",
    "GaussianProcess",
    "Graph",
    "InputError",
    "InputWarning",
    "Interaction",
    "LawsonClark",
    "Leroux",
    "LinearTrend",
    "NeighbourhoodMixture",
    "Partition",
    "Potts",
    "Prior",
    "ProperCAR",
    "Similarity",
    "Slash",
    "StudentT",
    "approximate",
    "compare",
    "datasets",
    "fit",
    "fit_many",
    "flat",
    "load",
    "on_precision",
    "on_variance",
    "pc",
    "poisson_gamma",
    "read",
    "simulate",
    "smr",
    "study",
    "toy_data",
]

# These need Bokeh or Panel, which take longer to import than all the rest.
_ON_FIRST_USE = {
    "explore": "dmtoolkit.ui.priors_app",
    "interact": "dmtoolkit.ui.interact",
    "notebook": "dmtoolkit.plots.notebooks",
    "report": "dmtoolkit.output.report",
}


def __getattr__(name: str) -> object:
    if name in ("plots", "ui"):
        return importlib.import_module(f"{__name__}.{name}")
    if name not in _ON_FIRST_USE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_ON_FIRST_USE[name]), name)


def __dir__() -> list[str]:
    return sorted([*__all__, *_ON_FIRST_USE, "plots", "ui"])
