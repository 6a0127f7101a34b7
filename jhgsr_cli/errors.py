"""The error and the warning that the package raises on purpose."""


class InputError(ValueError):
    """An argument, option or file that cannot be used. The message is one line for the user."""


class FitWarning(UserWarning):
    """A fit returned numbers that need care: it did not converge, or the data say too little."""
