"""How near does the overall rate come to the truth when small counts are hidden?

usage: python benchmarks/hidden_counts.py [NAME_OR_FOLDER ...]

Real counts under 10 are hidden, and each cell is the total of the expected counts that result.
"""

import argparse
import warnings

import pandas as pd
from common import load

import dmtoolkit as dm


def expected_total(data, smallest_hidden, censored):
    hidden = (data.observed >= smallest_hidden) & (data.observed < 10)
    cases = pd.Series(data.observed, dtype=object).mask(hidden, "<10")
    table = pd.DataFrame({"id": data.ids, "cases": cases, "people": data.expected})
    read = dm.read(table, id="id", observed="cases", population="people", censored=censored)
    return f"{read.expected.sum():,.0f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="*", default=["north_carolina", "st_louis", "auckland"])
    warnings.simplefilter("ignore", dm.InputWarning)
    print("| Data | Cases | 0 to 9 taken as missing | 0 to 9 censored | 1 to 9 censored |")
    print("|---" * 5 + "|")
    for source in parser.parse_args().data:
        data = load(source)
        totals = [expected_total(data, *it) for it in ((0, False), (0, True), (1, True))]
        print(f"| {source} | {data.observed.sum():,.0f} |", " | ".join(totals), "|")


if __name__ == "__main__":
    main()
