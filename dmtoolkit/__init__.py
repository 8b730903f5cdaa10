"""Teach and explore Bayesian disease mapping."""

from dmtoolkit.errors import ConvergenceWarning, InputError, InputWarning

__version__ = "0.1.0"

__all__ = ["ConvergenceWarning", "InputError", "InputWarning"]
