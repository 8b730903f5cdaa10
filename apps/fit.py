import panel as pn

from dmtoolkit.ui import FitApp
from dmtoolkit.ui.page import page

pn.extension("filedropper")
page(FitApp(), "fit")
