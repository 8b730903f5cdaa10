"""Tables with a row for each area and period, which `time=` reads.

- `labels.py` and `dates.py` place what a column says on a `scale.py` of years, months or days.
- `timeline.py` puts the periods in order, and finds the gaps between them.
- `choosing.py` leaves out the rows that add up periods, strata or areas.
- `cells.py` gives every area a row in every period, and `filling.py` gives the new rows values.
- `recognising.py` spots a column of periods that `time=` did not name.
- `wide.py` says how to reshape a table that has a column for each period.
"""
