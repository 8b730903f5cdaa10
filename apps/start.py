from dmtoolkit.ui import StartApp
from dmtoolkit.ui.page import page

page(StartApp(), "start")
