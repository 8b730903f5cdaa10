"""The engine for samplers that bring all their own moves. `engine.py` says how its files fit."""
