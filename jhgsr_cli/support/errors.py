"""The errors and the warning that the package raises on purpose."""


class InputError(ValueError):
    """An argument, option or file that cannot be used. The message is one line for the user."""


class FunctionError(Exception):
    """A method, model or metric failed on one case. The message may end a whole traceback."""


class WorkersLostError(Exception):
    """Trials crashed so that none can run any more. The message is one line for the user."""


class FitWarning(UserWarning):
    """A fit returned numbers that need care: it did not converge, or the data say too little."""


def out_of_memory(error: MemoryError) -> str:
    """Describe the error in one line, with the size that NumPy or we gave for it."""
    return "out of memory" + f": {error}" * bool(str(error))
