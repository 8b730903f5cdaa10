"""The textbook sampler of the conditional autoregressive priors: one number at a time.

| File | Holds |
|---|---|
| `single_site.py` | The sweep. Read this one first. |
| `ties.py` | The precision matrix, as each area's conditional distribution needs it. |
| `balance.py` | How effects that must sum to zero can move one at a time. |
| `weights.py` | The moves of ρ, of λ and of a mixture's weights, which change a determinant. |
| `target.py` | The starting of a chain. |
"""
