"""The apps, each of which shows itself at the end of a notebook cell.

They are Panel components and ipywidgets controls, and leave the statistics to the other modules.
"""

from dmtoolkit.ui.fit_app import FitApp
from dmtoolkit.ui.priors_app import PriorsApp
from dmtoolkit.ui.sampler_app import SamplerApp
from dmtoolkit.ui.smoothing_app import SmoothingApp
from dmtoolkit.ui.start import StartApp

__all__ = ["FitApp", "PriorsApp", "SamplerApp", "SmoothingApp", "StartApp"]
