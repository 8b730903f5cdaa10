"""Panel components and ipywidgets controls. No statistics."""

from dmtoolkit.ui.start import StartApp

__all__ = ["StartApp"]
