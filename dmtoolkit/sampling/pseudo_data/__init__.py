"""The engine for models that are Gaussian given their parameters. Start at `engine.py`."""
