"""Groups of the methods of `Fit`, with their docstrings. The work is done in the folder above."""
