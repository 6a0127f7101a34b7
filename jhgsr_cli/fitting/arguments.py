"""Messages for a caller of `fit`. All are written for the command, and here their options become
the function's arguments."""

import json
import re
import shlex

from jhgsr_cli.methods import names
from jhgsr_cli.observations.missing import MISSING

_PHRASES = {
    r" \(see --(?!time).*?\)": "",  # of the options for reading a file
    "use --transpose": "transpose the table",
    "use --covariance": "pass it as covariances",
    "--covariance": "covariances",
    "--no-center": "center=False",
    "--standardize": "standardize=True",
    "--common-nodes": "common_nodes=True",
    "; settle it with --decimal": "; convert it to a number",
}
_NO_NAME = r"(?<![\w'\"-])"  # a user's own name is in quotes, and stays as it is
_CHOICE = "|".join((*MISSING, *names.METHODS, *names.SHIFTS, *names.FORMULATIONS))
_WORD = r"(?:'[^']*'|\"'\"|[\w@%+=:./-])+"  # as `shlex.quote` writes it


def _argument(found: re.Match[str]) -> str:
    name = found[1].replace("-", "_")
    return (
        f"{name}={json.dumps(shlex.split(found[2])[0], ensure_ascii=False)}" if found[2] else name
    )


def in_python(message: str, is_advice: bool = True) -> str:
    """Rewrite a message. Only advice follows `--subject` or `--adjust` with a column's name."""
    for phrase, argument in _PHRASES.items():
        message = re.sub(_NO_NAME * phrase.startswith("-") + phrase, argument, message)
    columns = "|subject|adjust" * is_advice
    for options, value in (
        (f"time-format{columns}", f" ({_WORD})"),
        ("missing|method|shift|formulation", rf" ({_CHOICE})\b"),
        (r"[a-z][a-z-]*\d?", "()"),
    ):
        message = re.sub(f"{_NO_NAME}--({options}){value}", _argument, message)
    return message
