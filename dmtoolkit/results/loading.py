"""`dm.load`: open a saved fit."""

from dmtoolkit.atomic import FilePath
from dmtoolkit.results import saving
from dmtoolkit.results.fit import Fit


def load(path: FilePath) -> Fit:
    """Open a fit that `Fit.save` wrote. For the bundled data sets, see `datasets.load`.

    Parameters
    ----------
    path : str or path
        The saved file, whose name usually ends in `.dmfit`.

    Returns
    -------
    Fit
        The fit, with its draws, its data and its prior. Nothing is fitted again.

    Raises
    ------
    InputError
        If the file is missing or damaged, or is in the format of a newer dmtoolkit.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> fit = dm.fit(dm.datasets.load("north_carolina"), seed=1)
    >>> fit.save("north_carolina.dmfit")
    >>> dm.load("north_carolina.dmfit").risks().equals(fit.risks())
    True
    """
    return Fit(saving.read(path))
