from dmtoolkit.ui import SmoothingApp
from dmtoolkit.ui.page import page

page(SmoothingApp(), "smoothing")
