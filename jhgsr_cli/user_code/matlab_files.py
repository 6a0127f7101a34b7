"""Arrays as MATLAB expects them. A stack of K matrices is O × O × K there, and a list is a cell."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import scipy  # loads scipy.io only if it is used


def _for_matlab(value: Any) -> Any:
    if isinstance(value, str | bool):
        return value
    if isinstance(value, list):
        cell = np.empty(len(value), dtype=object)
        for place, item in enumerate(value):
            cell[place] = _for_matlab(item)
        return cell
    array = np.asarray(value, dtype=float)  # MATLAB's integers round whatever they touch
    return np.moveaxis(array, 0, -1) if array.ndim == 3 else array


def _from_matlab(value: Any) -> Any:
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype == object:
        return [_from_matlab(item) for item in value.flat]
    return np.moveaxis(value, -1, 0) if value.ndim == 3 else value


def mat_bytes(variables: Mapping[str, Any]) -> bytes:
    content = io.BytesIO()
    scipy.io.savemat(content, {name: _for_matlab(value) for name, value in variables.items()})
    return content.getvalue()


def read_mat(path: Path) -> dict[str, Any]:
    variables = scipy.io.loadmat(path)
    return {name: _from_matlab(x) for name, x in variables.items() if not name.startswith("__")}
