"""The likelihood of exact and censored counts, and integrals of it over one linear predictor."""
