"""Markov chain Monte Carlo: arrays in, arrays out. No prior is named anywhere in this package.

`terms.py` and `structure.py` say what a model is. An *engine*, such as the one in `pseudo_data/`,
moves a chain's state. `driver.py` runs any engine's chains.
"""
