"""From data to results: fits, approximations, baselines, simulations, atlases and studies."""
