"""The priors: a file for each family, with its parameters, formula and structure."""

from dmtoolkit.priors.base import Prior
from dmtoolkit.priors.convolution import BYM, BYM2, ICAR, IID
from dmtoolkit.priors.gaussian_process import GaussianProcess
from dmtoolkit.priors.hyperpriors import flat, on_precision, on_variance, pc
from dmtoolkit.priors.proper_car import Leroux, ProperCAR

__all__ = [
    "BYM",
    "BYM2",
    "ICAR",
    "IID",
    "GaussianProcess",
    "Leroux",
    "Prior",
    "ProperCAR",
    "flat",
    "on_precision",
    "on_variance",
    "pc",
]
