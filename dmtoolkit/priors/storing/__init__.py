"""Priors and hyperpriors as text and as JSON, and back again."""
