"""Bokeh figures from results. No widgets."""
