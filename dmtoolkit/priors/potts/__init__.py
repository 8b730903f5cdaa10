"""Green and Richardson's prior, which gives each area one of a few hidden levels of risk.

As in the course, the interaction is ξ, which the paper calls ψ. The paper's k is the number of
levels, and its θₖ(ξ) the log of the prior's normalising constant.

| File | Holds |
|---|---|
| `prior.py` | The class that users see: its formula, words and results. |
| `patches.py` | Bonds, which tie areas into patches that change level together. |
| `simulation.py` | Maps drawn from the prior, for its correlations and draws. |
| `normaliser.py` | The table of the prior's normalising constant, and its keeping on disk. |
| `tabulating.py` | The simulation that makes that table. |
| `target.py` | The posterior, and the starting of a chain. |
| `state.py` | What a chain holds, and the likelihood of its levels. |
| `moves.py` | A sweep of the sampler. |
| `jumps.py` | Its moves that change the number of levels. |
"""

from dmtoolkit.priors.potts.prior import Potts

__all__ = ["Potts"]
