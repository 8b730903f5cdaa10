"""Knorr-Held and Raßer's prior, which cuts the map into clusters of equal risk.

| File | Holds |
|---|---|
| `prior.py` | The class that users see: its formula, words and results. |
| `clusters.py` | Which centre each area joins, kept up to date as centres come and go. |
| `sizes.py` | The prior of the number of clusters. |
| `simulation.py` | Partitions drawn from the prior, for its correlations and draws. |
| `heights.py` | The clusters' heights, which follow their counts. |
| `stand_ins.py` | What lets binomial and censored counts be added up over a cluster. |
| `target.py` | What the two samplers share. |
| `moves.py` | The default sampler. |
| `textbook.py` | The paper's own sampler. Read this one first. |
| `textbook_target.py` | Where its chains start. |
"""

from dmtoolkit.priors.partition.prior import Partition

__all__ = ["Partition"]
