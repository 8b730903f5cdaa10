"""`dm.interact`: a prior's sliders as ipywidgets, wired to a function of your own."""

from collections.abc import Callable

import ipywidgets
from IPython.display import display

from dmtoolkit.areas.lookup import Areas
from dmtoolkit.errors import InputError
from dmtoolkit.priors.base import Prior
from dmtoolkit.ui.dials import Dial, Dials


class Interaction(ipywidgets.VBox):
    """The sliders and the output that `interact` shows in a notebook.

    Attributes
    ----------
    sliders : dict
        The ipywidgets sliders, by name.
    result : object
        What your function last returned.
    """

    def __init__(self, function: Callable[[Prior], object], dials: Dials) -> None:
        self._function, self._dials, self._quiet = function, dials, False
        self.sliders: dict[str, ipywidgets.Widget] = {}
        self.result: object = None
        self._controls, self._output = ipywidgets.VBox(), ipywidgets.Output()
        super().__init__([self._controls, self._output])
        self._show_dials()
        self._run()

    @property
    def prior(self) -> Prior:
        """The prior, with its parameters where the sliders now stand."""
        return self._dials.prior

    def _on_slide(self, key: str, value: float) -> None:
        if not self._quiet:
            self._dials.turn(key, value)
            self._show_dials(dragged=key)
            self._run()

    def _run(self) -> None:
        failure = None
        with self._output:
            self._output.clear_output(wait=True)
            try:
                self.result = self._function(self.prior)
                if self.result is not None:
                    display(self.result)
            except InputError as error:
                print(error)
            except Exception as error:
                failure = error  # the output widget would swallow it, and a broken cell would pass
        if failure is not None:
            raise failure

    def _show_dials(self, dragged: str | None = None) -> None:
        dials = self._dials.dials()
        self.sliders = {it.key: self.sliders.get(it.key) or self._slider(it) for it in dials}
        self._quiet = True
        try:
            for dial in dials:
                if dial.key != dragged:
                    self.sliders[dial.key].value = dial.value
        finally:
            self._quiet = False
        self._controls.children = tuple(self.sliders.values())

    def _slider(self, dial: Dial) -> ipywidgets.Widget:
        kind = ipywidgets.IntSlider if dial.is_whole else ipywidgets.FloatSlider
        slider = kind(
            dial.value,
            min=dial.low,
            max=dial.high,
            step=dial.step,
            description=dial.label,
            readout_format="d" if dial.is_whole else ".3f",
            style={"description_width": "270px"},
            layout={"width": "620px"},
        )
        slider.observe(lambda change: self._on_slide(dial.key, change["new"]), "value")
        return slider


def interact(
    function: Callable[[Prior], object], prior: Prior, areas: Areas | None = None
) -> Interaction:
    """Put sliders on a prior's parameters, and run a function of your own whenever one moves.

    Parameters
    ----------
    function : callable
        It is given the prior, with every parameter fixed where its slider stands. Whatever it
        returns, such as a number, a table or a figure, is shown below the sliders.
    prior : Prior
        The kind of prior. Sliders start at its numbers, or at typical values where it has none.
    areas : Graph or AreaData, optional
        The map. Give it where the sliders depend on it: for a `GaussianProcess`, or a
        `NeighbourhoodMixture` of every order.

    Returns
    -------
    ipywidgets.VBox
        End a notebook cell with it. Its `prior` is where the sliders now stand, and its `result`
        is what the function last returned.

    See Also
    --------
    explore : Sliders with ready-made figures.

    Examples
    --------
    >>> import dmtoolkit as dm
    >>> line = dm.Graph.line(3)
    >>> def show_tcv(prior):
    ...     print(f"The total conditional variance is {prior.tcv(line):.2f}.")
    >>> sliders = dm.interact(show_tcv, dm.ICAR(sigma=1))
    The total conditional variance is 2.50.

    A space-time prior gets sliders for the spatial prior within it too. Try

        dm.interact(lambda prior: dm.plots.space_time(prior, dm.Graph.line(30)), dm.AR1())
    """
    if not (callable(function) and isinstance(prior, Prior)):
        raise InputError(
            "dm.interact takes a function of a prior, and then a prior such as dm.BYM2()."
        )
    return Interaction(function, Dials(prior, areas))
