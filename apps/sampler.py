from dmtoolkit.ui import SamplerApp
from dmtoolkit.ui.page import page

page(SamplerApp(), "sampler")
