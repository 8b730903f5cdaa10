"""A column of years, dates or labels, as periods in their order.

- `labels.py` and `dates.py` place what the column says on a `scale.py` of years, months or days.
- `timeline.py` puts the periods in order, and finds the gaps between them.
- `recognising.py` spots a column of periods that `time=` did not name.
"""
