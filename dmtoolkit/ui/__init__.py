"""Panel components and ipywidgets controls. No statistics."""

from dmtoolkit.ui.fit_app import FitApp
from dmtoolkit.ui.priors_app import PriorsApp
from dmtoolkit.ui.smoothing_app import SmoothingApp
from dmtoolkit.ui.start import StartApp

__all__ = ["FitApp", "PriorsApp", "SmoothingApp", "StartApp"]
