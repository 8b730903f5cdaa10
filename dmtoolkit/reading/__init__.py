"""Users' files, turned into areas and counts. Start with `pipeline.py`."""
