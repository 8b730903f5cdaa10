"""The least Panel app that has one slider and one figure. apps.py measures against it."""

import numpy as np
import panel as pn
from bokeh.models import ColumnDataSource
from bokeh.plotting import figure

steps = np.arange(26.0)
source = ColumnDataSource({"x": steps, "y": 0.5**steps})
plot = figure(height=300)
plot.line("x", "y", source=source)
slider = pn.widgets.FloatSlider(label="ρ", start=0, end=1, step=0.01, value=0.5)
slider.param.watch(lambda event: source.data.update(y=event.new**steps), "value")
pn.Column(slider, plot).servable()
