"""The error and the warnings that dmtoolkit raises."""


class InputError(ValueError):
    """Something given to dmtoolkit can't be used; the message says what to do."""


class InputWarning(UserWarning):
    """Something given to dmtoolkit was used, but deserves a look."""


class ConvergenceWarning(UserWarning):
    """A fit's draws can't be trusted yet."""
