from dmtoolkit.ui import PriorsApp
from dmtoolkit.ui.page import page

page(PriorsApp(), "priors")
