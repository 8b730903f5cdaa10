"""Cholesky factors, and everything that touches numba, behind a few names."""
