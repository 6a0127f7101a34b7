"""The names of a fit's graphs and nodes, as files and readers need them."""

import re
from collections.abc import Sequence
from dataclasses import replace

from jhgsr_cli.fitting.fit_data import FitData
from jhgsr_cli.support.wording import printable

_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)  # reserved on Windows


def _printable(name: str) -> str:
    return printable(name, keep="\t\n")  # every format can hold those two


def with_printable_names(result: FitData) -> FitData:
    """Escape the control characters that names from Python may have. XML cannot hold them."""
    names, nodes = (tuple(map(_printable, own)) for own in (result.names, result.nodes))
    return replace(result, names=names, nodes=nodes)


def for_readers(result: FitData) -> FitData:
    """Also say what a graph's name is if it is a mere number: "wave 2" in place of "2"."""
    word = (result._origin.settings or {}).get("group_by") or "graph"
    names = (f"{word} {name}" if re.fullmatch(r"[\d.+-]+", name) else name for name in result.names)
    return with_printable_names(replace(result, names=tuple(names)))


def file_stems(names: Sequence[str]) -> list[str]:
    """Return a plain file name for each graph. They are distinct even where case is ignored."""
    stems: list[str] = []
    for name in map(_printable, names):
        plain = re.sub(r'[\t\n<>:"/\\|?*]|^\.+', "_", name).encode()[:150].decode(errors="ignore")
        plain = "_" + plain if not plain or _DEVICES.match(plain) else plain
        stem, copy = plain, 1
        while stem.casefold() in map(str.casefold, stems):
            copy += 1
            stem = f"{plain}-{copy}"
        stems.append(stem)
    return stems
