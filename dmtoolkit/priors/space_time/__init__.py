"""Priors for counts in several periods. Each is built around a spatial prior of the user's choice.

- `ar1.py`, `interaction.py` and `linear_trend.py` have the three models.
- `base.py` has what users can do with any of them, and `nesting.py` how they answer for the spatial
  prior within.
- `spatial_part.py` turns any normal spatial prior into one term, and `repeating.py` lays that term
  out over the periods.
- `field.py` is for looking at them: covariance, draws and total conditional variance.
"""

from dmtoolkit.priors.space_time.ar1 import AR1
from dmtoolkit.priors.space_time.interaction import Interaction
from dmtoolkit.priors.space_time.linear_trend import LinearTrend

__all__ = ["AR1", "Interaction", "LinearTrend"]
