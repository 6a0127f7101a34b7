"""Checks of single arguments, and of the largest inputs that a fit or a study accepts."""

import math
from collections.abc import Sequence
from numbers import Integral

from jhgsr_cli.support.errors import InputError

MAX_NODES, MAX_GRAPHS = 2000, 200
MAX_ENTRIES = 2e7  # K O²


def one_of(name: str, value: object, choices: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def whole_number(name: str, value: object, least: int, most: float = math.inf) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    if int(value) > most:
        raise InputError(f"{name} may be {most} at most, not {value!r}")
    return int(value)


def check_size(source: str, nodes: int, graphs: int = 1, hint: str = "") -> None:
    if nodes > MAX_NODES:
        raise InputError(f"{source}: {nodes} nodes, and the limit is {MAX_NODES}{hint}")
    if graphs > MAX_GRAPHS:
        raise InputError(f"{source}: more than {MAX_GRAPHS} graphs, which is the limit")
    if graphs * nodes**2 > MAX_ENTRIES:
        raise InputError(
            f"{source}: {graphs} graphs of {nodes} nodes; graphs × nodes² may be "
            f"{MAX_ENTRIES:.0e} at most{hint}"
        )
