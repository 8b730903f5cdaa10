"""Counts of cases: exact, missing, or known only to lie in a range."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from dmtoolkit.areas.columns import numbers, refuse, withheld
from dmtoolkit.arrays import Floats, Integers, Mask


class Cases(NamedTuple):
    """A censored count has at_least ≤ count < below. Both are 0 for every other count."""

    observed: Floats  # NaN where the count is missing or censored
    at_least: Floats
    below: Floats

    @classmethod
    def between(cls, least: Floats, most: Floats) -> "Cases":
        """From the least and the most that each count can be. With no most, it is missing."""
        exact = least == most
        censored = ~exact & np.isfinite(most)
        return cls(
            observed=np.where(exact, least, np.nan),
            at_least=np.where(censored, least, 0.0),
            below=np.where(censored, most + 1, 0.0),
        )

    @property
    def censored(self) -> Mask:
        return self.below > 0

    @property
    def missing(self) -> Mask:
        return np.isnan(self.observed) & ~self.censored

    @property
    def least(self) -> Floats:
        """The smallest that each count can be."""
        return np.where(np.isnan(self.observed), self.at_least, self.observed)

    @property
    def most(self) -> Floats:
        """The largest that each count can be, which is infinite for a missing one."""
        bound = np.where(self.censored, self.below - 1, np.inf)
        return np.where(np.isnan(self.observed), bound, self.observed)


class TotalWeights(NamedTuple):
    """How well each possible total of an area agrees with its hidden strata.

    Ten rows of 1 to 9 allow 10 to 90 cases, yet a total near 90 is all but impossible beside a few
    printed cases. So the likelihood weighs each total in the range: see `reading/hidden_strata.py`.
    Area i's log weights are logs[starts[i] : starts[i + 1]], for the totals from first[i] upwards.
    An area without any has a plain range, or an exact count.
    """

    first: Floats
    starts: Integers
    logs: Floats

    @classmethod
    def none(cls, areas: int) -> "TotalWeights":
        return cls(np.zeros(areas), np.zeros(areas + 1, dtype=np.int64), np.zeros(0))

    def padded(self, further: int) -> "TotalWeights":
        """With this many further areas, which have no weights."""
        starts = np.pad(self.starts, (0, further), mode="edge")
        return TotalWeights(np.pad(self.first, (0, further)), starts, self.logs)


def whole_counts(column: pd.Series) -> Floats:
    """Counts that were computed rather than read, with NaN for a missing one."""
    values = numbers(column.mask(withheld(column)), allow_missing=True)
    refuse(values < 0, column, "Counts can't be negative", "Use NaN for an unknown count.")
    refuse(values % 1 > 0, column, "Counts must be whole numbers", "Round them.")
    return values


def check_possible(column: pd.Series, least: Floats, exposure: Floats, kind: str) -> None:
    """Refuse counts that can't occur at this exposure."""
    if kind == "trials":
        remedy = "Check that trials= counts everyone at risk, cases included."
        refuse(least > exposure, column, "There can't be more cases than trials", remedy)
    else:
        rule = f"An area with zero {kind} can't have cases"
        remedy = f"Correct its {kind} value, or leave its count blank."
        refuse((least > 0) & (exposure == 0), column, rule, remedy)
