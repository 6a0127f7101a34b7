"""Everything that a fit found, as plain data. The tables, summary, files and pictures read this."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from jhgsr_cli.methods.estimate import HiddenSignals
from jhgsr_cli.methods.links import Links
from jhgsr_cli.reading.graph_input import GivenRows
from jhgsr_cli.support.arrays import Floats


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
