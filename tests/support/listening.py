"""What a user is told about their input."""

import warnings

import dmtoolkit as dm


def heard(call):
    """The result, or None if it was refused; and all that was said about the input."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result, said = call(), []
        except dm.InputError as error:
            result, said = None, [str(error)]
    said += [str(each.message) for each in caught if issubclass(each.category, dm.InputWarning)]
    return result, " ".join(said)
