"""Everything that a fit found, as plain data, and its names as files and readers need them.

The tables, summary, files and pictures all read this.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from jhgsr_cli.methods.estimate import HiddenSignals
from jhgsr_cli.methods.links import Links
from jhgsr_cli.reading.graph_input import GivenRows
from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.wording import printable

_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)  # reserved on Windows


class Origin(NamedTuple):
    """How a fit came about, as fit.json and the summary tell it."""

    inputs: Sequence[Mapping[str, Any]] = ()  # how each graph's data were read
    settings: Mapping[str, Any] | None = None
    treated_as_hidden: Sequence[str] = ()  # the nodes that some input lacks
    command: str | None = None
    digests: Mapping[str, str] = {}  # by which a folder tells a rerun from another fit


@dataclass(frozen=True, eq=False, kw_only=True)
class FitData:
    """The fields of a `FitResult`, which documents the public ones.

    Those with an underscore are kept from users, and the other files of this package may read them.
    `Estimate` describes the ones that it supplies.
    """

    graphs: Floats = field(repr=False)
    hidden: Floats = field(repr=False)
    objective: float
    status: str
    iterations: int
    rounds: int
    method: str
    weights: dict[str, Any]
    names: tuple[str, ...]
    nodes: tuple[str, ...] = field(repr=False)
    warnings: tuple[str, ...]
    precisions: Floats | None = field(repr=False)
    signs: Floats | None = field(repr=False, default=None)
    confidence: Floats | None = field(repr=False, default=None)
    hidden_links: Floats | None = field(repr=False, default=None)
    lagged: Floats | None = field(repr=False, default=None)
    _ties: Floats | None = field(repr=False)
    _links: Links | None = field(repr=False, default=None)
    _hidden_signals: list[HiddenSignals] | None = field(repr=False, default=None)
    _hidden_signs: Floats | None = field(repr=False, default=None)
    _explained: Floats | None = field(repr=False, default=None)  # (K, O): each node's R²
    _rows: Sequence[GivenRows] = field(repr=False, default=())
    _origin: Origin = field(repr=False, default=Origin())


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
