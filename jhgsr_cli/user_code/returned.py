"""What a user's function may return, as an array of real numbers."""

import sys
from typing import Any

import numpy as np

from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.errors import FunctionError


def as_array(value: Any) -> Floats:
    """Convert an array, a list of arrays, a sparse matrix, a networkx graph or a `FitResult`."""
    if value is None:
        raise FunctionError("it returned nothing")
    if isinstance(value, list | tuple):
        parts = [as_array(part) for part in value]
        if len(shapes := list(dict.fromkeys(part.shape for part in parts))) > 1:
            raise FunctionError(
                f"it returned several things, of shapes {shapes[0]} and {shapes[1]}"
            )
        return np.array(parts)
    if hasattr(value, "graphs"):  # a FitResult
        value = value.graphs
    elif hasattr(value, "toarray"):  # a sparse matrix
        value = value.toarray()
    elif hasattr(value, "adjacency"):  # a networkx graph
        value = sys.modules["networkx"].to_numpy_array(value)
    array = np.real_if_close(value, tol=1e-6)
    if array.dtype.kind not in "biuf":
        kind = "complex numbers" if array.dtype.kind == "c" else f"a {type(value).__name__}"
        raise FunctionError(f"it returned {kind}, and not real numbers")
    return array.astype(float)
