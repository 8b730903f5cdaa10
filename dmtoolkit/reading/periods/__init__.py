"""Tables with a row for each area and period, which `time=` reads.

- `choosing.py` leaves out the rows that add up periods, strata or areas.
- `cells.py` gives every area a row in every period, and `filling.py` gives the new rows values.
- `wide.py` says how to reshape a table that has a column for each period.
"""
