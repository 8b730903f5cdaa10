"""The priors. Each family has a module with all that is special to it: start with `iid.py`.

`family.py` lists what such a module may define, and `base.py` has what users can do with any prior.
"""

from dmtoolkit.priors.adaptive_leroux import AdaptiveLeroux
from dmtoolkit.priors.base import Prior
from dmtoolkit.priors.bym import BYM
from dmtoolkit.priors.bym2 import BYM2
from dmtoolkit.priors.common.hyperpriors import flat, on_precision, on_variance, pc
from dmtoolkit.priors.gamma_moving_average import GammaMovingAverage
from dmtoolkit.priors.gaussian_process import GaussianProcess
from dmtoolkit.priors.heavy_tails import Slash, StudentT
from dmtoolkit.priors.icar import ICAR
from dmtoolkit.priors.iid import IID
from dmtoolkit.priors.lawson_clark import LawsonClark
from dmtoolkit.priors.leroux import Leroux
from dmtoolkit.priors.mixture import NeighbourhoodMixture
from dmtoolkit.priors.partition import Partition
from dmtoolkit.priors.potts import Potts
from dmtoolkit.priors.proper_car import ProperCAR
from dmtoolkit.priors.sar import SAR
from dmtoolkit.priors.similarity import Similarity
from dmtoolkit.priors.smars import SMARS
from dmtoolkit.priors.space_time import AR1, Interaction, LinearTrend

__all__ = [
    "AR1",
    "BYM",
    "BYM2",
    "ICAR",
    "IID",
    "SAR",
    "SMARS",
    "AdaptiveLeroux",
    "GammaMovingAverage",
    "GaussianProcess",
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
    "flat",
    "on_precision",
    "on_variance",
    "pc",
]
