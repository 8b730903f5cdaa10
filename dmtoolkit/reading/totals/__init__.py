"""Rows that add up other rows, and would count their cases twice.

- `named.py` knows totals by their words.
- `among_strata.py` finds levels such as "All ages" by their arithmetic, in any language.
- `among_areas.py` does the same for a country or its regions listed among the districts.
- `printed.py` uses a grand total to count the cases that the other rows hide.
"""
