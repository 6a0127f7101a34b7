"""The arguments of a MATLAB function, which go by position and have no defaults of their own.

A function is called as by hand: with its arguments up to the last one that has a value, so that it
sets the rest itself. A default that its text plainly states serves only where a value is needed,
which is before a later argument and at the start of tuning.
"""

import re
from collections.abc import Collection, Mapping
from inspect import Parameter
from typing import Any, NamedTuple

from jhgsr_cli.support.errors import InputError

_LITERAL = r"""[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|true|false|'\w*'|"\w*\""""
_BLOCK = r"(?ms)^\s*arguments\b.*?^\s*end\b"


class Signature(NamedTuple):
    defaults: dict[str, Any]  # None where the text does not plainly state one
    declared: list[str]  # those with a default in an `arguments` block, which Octave ignores


def _value_of(literal: str | None) -> Any:
    if literal is None or not re.fullmatch(_LITERAL, literal):
        return None
    if literal in ("true", "false"):
        return literal == "true"
    if literal[0] in "'\"":
        return literal[1:-1]
    return int(literal) if literal.lstrip("+-").isdecimal() else float(literal)


def _guarded(name: str, position: int, body: str) -> str | None:
    """Return the value in `if nargin < 2, name = 0.3; end`, if that is the first assignment to the
    argument, and its condition says no more than that the argument is absent or empty."""
    absent = (
        rf"nargin\s*(?:<\s*{position}|(?:<=|==)\s*{position - 1})|isempty\({name}\)"
        rf"""|[~!]\s*exist\(['"]{name}['"](?:,\s*['"]var['"])?\)"""
    )
    condition = rf"\(?\s*(?:{absent})\s*\)?"
    guard = rf"\bif\s*{condition}(?:\s*\|\|?\s*{condition})?[\s,;]*"
    first = re.search(rf"({guard})?\b{name}\s*=(?!=)\s*([^;,%\n]*)", body)
    return first[2].strip() if first and first[1] else None


def signature_of(code: str) -> Signature:
    """Read the arguments of a file's first function."""
    code = re.sub(r"(?ms)^\s*%\{\s*$.*?^\s*%\}\s*$", "", code.replace("\r", ""))
    code = re.sub(r"\.\.\..*\n", " ", re.sub(r"(?m)^\s*[%#].*|%[^'\"\n]*$", "", code))
    header = re.match(r"\s*function\b[^(\n]*\(([^)]*)\)", code)
    if not header:
        raise InputError("the file must begin with a function that takes arguments")
    body = re.split(r"(?m)^\s*function\b", code[header.end() :])[0]
    block = "".join(re.findall(_BLOCK, body))
    declared = dict(re.findall(r"(?m)^\s*(\w+)[^=\n]*=\s*([^;\n]*?)\s*;?\s*$", block))
    defaults = {}
    for position, argument in enumerate(filter(None, map(str.strip, header[1].split(","))), 1):
        name, _, given = map(str.strip, argument.partition("="))  # Octave allows defaults here
        if not name.isidentifier():
            raise InputError(f"the argument {name!r} needs a name")
        text = given or declared.get(name) or _guarded(name, position, body)
        # Only running it shows whether it needs the others, but no method does without the first.
        defaults[name] = Parameter.empty if position == 1 and not text else _value_of(text)
    defaults.pop("varargin", None)
    return Signature(defaults, [name for name in declared if defaults.get(name) is not None])


def passed_arguments(defaults: Mapping[str, Any], given: Collection[str], what: str) -> list[str]:
    """Return the names of the arguments up to the last one that is given."""
    names = list(defaults)
    while names and names[-1] not in given:
        names.pop()
    for name in names:
        if name not in given and defaults[name] is None:
            raise InputError(
                f"{what} cannot be given {names[-1]} without {name}, which comes before it and "
                f"whose default only the function knows; set {name} too"
            )
    return names
