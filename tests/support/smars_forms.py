"""SMARS has a dense form for small maps and a sparse one for large. A test can choose either."""

import math
from unittest import mock

from dmtoolkit.priors.smars import prior


def in_form(form):
    """A context in which every map gets the "dense" or the "sparse" engine and field."""
    most = {"dense": math.inf, "sparse": 0}[form]
    return mock.patch.multiple(
        prior, MOST_AREAS_IN_DENSE_FIT={0: most}, MOST_AREAS_IN_DENSE_FIELD=most
    )
