"""A finished fit, and the tables, diagnostics, criteria and checks that are worked out from it."""
