"""Checks of the keys and values of a study, which a person has typed."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from jhgsr_cli.bench.protocol.contenders import as_key
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.wording import nearest


def table(name: str, given: Any) -> dict[str, Any]:
    """Return a table of keys and values, with the keys in one spelling and none unset."""
    if not isinstance(given, Mapping):
        raise InputError(f"{name} must be a table of keys and values, not {given!r}")
    keyed = {as_key(str(key)): value for key, value in given.items()}
    if len(keyed) < len(given):
        raise InputError(f"{name} has a key twice, in two spellings")
    return {key: plain(value) for key, value in keyed.items() if value is not None}


def plain(value: Any) -> Any:
    """Turn NumPy's scalars and vectors, tuples and ranges into what a TOML file would give."""
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and value.ndim < 2):
        return value.tolist()
    return [plain(item) for item in value] if isinstance(value, list | tuple | range) else value


def refuse_unknown(keys: Iterable[str], known: Iterable[str], where: str) -> None:
    choices = list(dict.fromkeys(known))
    for key in keys:
        if key not in choices:
            raise InputError(f"unknown key {key!r}{where}{nearest(key, choices)}")


def several(name: str, given: Any) -> list[Any]:
    """Return a list as it is, and any other value as a list of one."""
    if isinstance(given, list) and not given:
        raise InputError(f"{name} is an empty list")
    return given if isinstance(given, list) else [given]


def number(name: str, value: Any, least: float = 0, most: float = 1e12) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) <= most:
        raise InputError(f"{name} must be a number from {least:g} to {most:g}, not {value!r}")
    return float(value)


def whole(name: str, value: Any, least: int = 0, most: float = 1e12) -> int:
    if not number(name, value, least, most).is_integer():
        raise InputError(f"{name} must be a whole number, not {value!r}")
    return int(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return value


def choice(name: str, value: Any, choices: Iterable[str]) -> str:
    known = list(choices)
    if not isinstance(value, str) or as_key(value) not in known:
        raise InputError(f"unknown {name} {value!r}{nearest(str(value), known)}")
    return as_key(value)


def scalar(name: str, value: Any) -> Any:
    """Check the value of a weight, or of a parameter of a user's model."""
    is_finite = not isinstance(value, float) or math.isfinite(value)
    if not (isinstance(value, bool | int | float | str) and is_finite):
        raise InputError(f"{name} must be one finite number, a flag or a text, not {value!r}")
    return value


def text(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} must be a text, not {value!r}")
    return value
