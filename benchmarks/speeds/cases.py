"""What is fitted, and the timing of one fit.

An earlier commit runs this too, so only the public interface is used.
"""

import time
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import load

import dmtoolkit as dm

MAPS = "north_carolina", "germany", "nyc_pedestrian"
SMARS_ORDER = 2
FIXED_SMARS = f"SMARS of order {SMARS_ORDER}"
# Each prior, with the hyperparameters that are measured.
MODELS = {
    "BYM2": (dm.BYM2(), ["sigma", "phi"]),
    "Leroux": (dm.Leroux(), ["sigma", "lam"]),
    "SMARS": (dm.SMARS(), ["sigma", "m", "omega"]),
    FIXED_SMARS: (dm.SMARS(order=SMARS_ORDER, max_order=SMARS_ORDER), ["sigma", "omega"]),
    "NeighbourhoodMixture": (dm.NeighbourhoodMixture(), ["sigma", "weights"]),
    "GaussianProcess": (dm.GaussianProcess(), ["sigma", "length"]),
    "LawsonClark": (dm.LawsonClark(), ["sigma", "jump", "sigma_iid"]),
    "Similarity": (dm.Similarity("factor"), ["sigma", "sigma_iid"]),
    "AdaptiveLeroux": (dm.AdaptiveLeroux("factor"), ["sigma", "gamma", "sigma_lam"]),
    "StudentT": (dm.StudentT(per_area=True), ["sigma", "sigma_iid", "nu"]),
}
if hasattr(dm, "AR1"):  # an earlier commit has no space-time priors
    MODELS["AR1"] = dm.AR1(), ["sigma", "phi", "rho_time", "sigma_time"]
    MODELS["Interaction IV"] = dm.Interaction(), ["sigma", "phi", "sigma_time", "sigma_interaction"]
WITH_YEARS = "glasgow_respiratory", "ohio_lung"


class Case(NamedTuple):
    model: str
    source: str  # a bundled data set, or a folder within `parent`
    parent: Path = Path()
    cause: str = ""

    draws = None  # the default

    def __str__(self):
        return ", ".join(filter(None, [self.model, Path(self.source).name, self.cause]))

    @property
    def folder(self):
        return self.parent / self.source

    @property
    def has_data(self):
        return self.source in dm.datasets.names() or (self.folder / "counts.csv").exists()

    def load(self):
        if self.source in dm.datasets.names():
            return load(self.source)
        if self.source in WITH_YEARS:
            return load(self.folder, time="year")
        columns = {it: f"{self.cause}_{it}" for it in ("observed", "expected") if self.cause}
        return load(self.folder, **columns)


class Timed(NamedTuple):
    draws: dict
    seconds: float
    converged: bool | None = None


@cache
def data_of(case):
    return case.load()


def prior_of(case):
    return MODELS[case.model][0]


def measured_draws(case, draws):
    found = {name: np.asarray(draws[name]) for name in [*MODELS[case.model][1], "risk"]}
    return found | {"risk": found["risk"].reshape(*found["risk"].shape[:2], -1)}


def rehearse(case):
    """A tiny fit, which does the compiling."""
    dm.fit(data_of(case), prior_of(case), chains=1, draws=10, seed=0, progress=False)


def time_fit(case, seed):
    data, prior = data_of(case), prior_of(case)
    began = time.process_time()
    fit = dm.fit(data, prior, draws=case.draws, seed=seed, threads=1, progress=False)
    converged = fit.converged
    seconds = time.process_time() - began
    return Timed(measured_draws(case, fit.draws), seconds, converged)
