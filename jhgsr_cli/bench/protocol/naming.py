"""From what a user types, or passes from Python, to a contender with a name that can be used."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from jhgsr_cli.bench.protocol.contenders import Contender, OwnMethod, UserMethod, as_key
from jhgsr_cli.methods.names import METHODS
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.wording import nearest
from jhgsr_cli.user_code.function import UserFunction
from jhgsr_cli.user_code.loaders import is_code

NO_DATA_NAME, ALL = "no-data", "all"  # the control of a study, and the plot of all added methods
METHOD_NAME = r"\w(?:[\w+() -]*[\w+)-])?"  # it becomes part of file names


def check_name(name: str) -> str:
    if not re.fullmatch(METHOD_NAME, name):
        raise InputError(
            f"{name!r} cannot name a method; use letters, digits, spaces and _ + - ( )"
        )
    return name


def contender_of(
    given: str | Callable[..., Any], folder: Path = Path(), name: str = ""
) -> Contender:
    """Make a contender from a function, or from a text.

    The text is the name of one of our methods, or names a function as `UserFunction.of` takes it.
    It may begin with NAME=, to give the curve another name.
    """
    if isinstance(given, str):
        if named := re.fullmatch(rf"\s*({METHOD_NAME})\s*=\s*(.+)", given):
            name, given = name or named[1], named[2]
        if as_key(given) in METHODS:
            return OwnMethod(name=check_name(name or as_key(given)), kind=as_key(given))
        if not is_code(given):
            raise InputError(
                f"no method {given!r}{nearest(given, METHODS)}, or FILE.py:FUNCTION, "
                "MODULE:FUNCTION or FILE.m"
            )
    elif not callable(given):
        raise InputError(f"a method is a name or a function, and not {given!r}")
    function = UserFunction.of(given, folder)
    return UserMethod(name=check_name(name or function.name), function=function)


def check_distinct(contenders: Sequence[Contender]) -> None:
    """Refuse names that would share a file, or that stand for something else."""
    taken = {NO_DATA_NAME, ALL, "truth"}
    for one in contenders:
        is_not_auto = as_key(one.name) == "auto" and (one.name, one.code) != ("auto", "auto")
        if as_key(one.name) in taken or is_not_auto:
            raise InputError(f"the name {one.name!r} is taken; give another, as in NAME=METHOD")
        taken.add(as_key(one.name))
