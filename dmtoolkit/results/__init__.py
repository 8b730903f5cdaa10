"""Fits, and all that is worked out from their draws."""
