"""Cholesky factors, sparse and dense, for compiled code and for Python."""
