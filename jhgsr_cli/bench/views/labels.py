"""The texts of plots and of LaTeX tables, and the widths that they must fit.

A label is text in which $…$ is mathematics, as both matplotlib and LaTeX have it.
"""

import re
import textwrap

from jhgsr_cli.bench.protocol.contenders import NO_DATA_NAME
from jhgsr_cli.methods.names import CLOSED_FORMS, GAUSSIAN, STATIONARY
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.wording import printable

COLUMN, PAGE = 3.48, 7.13  # inches: just within the 252 and 516 points of IEEE's two columns
_PRINTED = {
    **{name: name.upper() for name in (*STATIONARY, *GAUSSIAN, "cgl")},
    **{name: name.replace("-", " ").capitalize() for name in (*CLOSED_FORMS, NO_DATA_NAME)},
    "rlogspect": "rLogSpecT",
    "kalofolias": "Kalofolias",
}


def printed_name(method: str) -> str:
    """Write one of our methods as papers do. Any other name stays."""
    return _PRINTED.get(method, method)


def plain(text: str) -> str:
    """Make a label of a text that holds no mathematics, such as the name of a user's file."""
    return printable(text).replace("$", r"\$")


def parts_of(label: str) -> list[str]:
    """Cut a label into its text and its mathematics, which alternate."""
    return re.split(r"(?<!\\)\$", label)


def wrapped(label: str, length: int) -> str:
    """Break a label into lines of about so many characters. A formula stays whole, and counts as a
    third of its code."""
    parts = parts_of(label)
    formulas = iter(parts[1::2])
    parts[1::2] = ["\0" + "\1" * (len(formula) // 3) for formula in parts[1::2]]
    lines = (textwrap.fill(line, length) for line in "".join(parts).splitlines())
    return re.sub("\0", lambda _: f"${next(formulas)}$", "\n".join(lines).replace("\1", ""))


def check_label(name: str, label: str) -> str:
    """Refuse mathematics that matplotlib cannot draw. What it can draw, LaTeX can too."""
    label = printable(label, keep="\n")
    if len(parts := parts_of(label)) % 2 == 0:
        raise InputError(rf"{name} has a $ that is not closed; write \$ for a dollar sign")
    for formula in parts[1::2]:
        from matplotlib.mathtext import MathTextParser  # slow to import

        try:
            MathTextParser("path").parse(f"${formula}$")
        except ValueError as error:
            why = str(error).strip().splitlines()[-1]
            raise InputError(f"{name} cannot be drawn: {why}") from None
    return label
