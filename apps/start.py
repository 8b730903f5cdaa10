from dmtoolkit.ui.page import page
from dmtoolkit.ui.start import StartApp

page(StartApp()).servable(title="dmtoolkit")
