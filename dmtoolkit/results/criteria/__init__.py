"""How well a fit predicts each count: the numbers by which fits are compared."""
