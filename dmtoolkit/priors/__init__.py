"""The priors: a file for each family, with its parameters, formula and structure."""

from dmtoolkit.priors.adaptive_leroux import AdaptiveLeroux
from dmtoolkit.priors.base import Prior
from dmtoolkit.priors.common.hyperpriors import flat, on_precision, on_variance, pc
from dmtoolkit.priors.convolution import BYM, BYM2, ICAR, IID
from dmtoolkit.priors.gaussian_process import GaussianProcess
from dmtoolkit.priors.heavy_tails import Slash, StudentT
from dmtoolkit.priors.lawson_clark import LawsonClark
from dmtoolkit.priors.mixture import NeighbourhoodMixture
from dmtoolkit.priors.proper_car import Leroux, ProperCAR
from dmtoolkit.priors.similarity import Similarity
from dmtoolkit.priors.smars import SMARS

__all__ = [
    "BYM",
    "BYM2",
    "ICAR",
    "IID",
    "SMARS",
    "AdaptiveLeroux",
    "GaussianProcess",
    "LawsonClark",
    "Leroux",
    "NeighbourhoodMixture",
    "Prior",
    "ProperCAR",
    "Similarity",
    "Slash",
    "StudentT",
    "flat",
    "on_precision",
    "on_variance",
    "pc",
]
