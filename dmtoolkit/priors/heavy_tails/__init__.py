"""BYM with a random precision ψ: the Student-t and slash scale mixtures.

| File | Holds |
|---|---|
| `prior.py` | The classes that users see: their formulas, words and results. |
| `terms.py` | The model as the default sampler takes it, and the move of each area's ψ. |
| `textbook.py` | The paper's own Gibbs sampler. |
| `textbook_target.py` | Where its chains start. |
"""

from dmtoolkit.priors.heavy_tails.prior import Slash, StudentT

__all__ = ["Slash", "StudentT"]
