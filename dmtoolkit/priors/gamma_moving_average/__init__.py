"""Best, Ickstadt and Wolpert's prior, in which risk spreads from sources on a grid.

| File | Holds |
|---|---|
| `prior.py` | The class that users see: its formula, words and results. |
| `grid.py` | The grid of sources, and how much of each reaches each area. |
| `density.py` | The posterior density and its gradient. |
| `target.py` | The starting of a chain, and the sweep. |
"""

from dmtoolkit.priors.gamma_moving_average.prior import GammaMovingAverage

__all__ = ["GammaMovingAverage"]
