"""The names of a fit's graphs and nodes, as files and readers need them."""

import re
from dataclasses import replace

from jhgsr_cli.fitting.fit_data import FitData
from jhgsr_cli.support.wording import printable


def with_printable_names(result: FitData) -> FitData:
    """Escape the control characters that names from Python may have. XML cannot hold them."""
    names, nodes = (tuple(map(printable, own)) for own in (result.names, result.nodes))
    return replace(result, names=names, nodes=nodes)


def for_readers(result: FitData) -> FitData:
    """Also say what a graph's name is if it is a mere number: "wave 2" in place of "2"."""
    word = (result._origin.settings or {}).get("group_by") or "graph"
    names = (f"{word} {name}" if re.fullmatch(r"[\d.+-]+", name) else name for name in result.names)
    return with_printable_names(replace(result, names=tuple(names)))
