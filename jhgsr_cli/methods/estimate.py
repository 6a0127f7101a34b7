"""What every method returns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from jhgsr_cli.methods.links import Links
from jhgsr_cli.solvers.problems import Status
from jhgsr_cli.support.arrays import Bools, Floats, Ints, transposed


class HiddenSignals(NamedTuple):
    """The hidden nodes' conditional means in one graph's rows, in units of their deviations."""

    numbers: Ints  # by which the user can find each row in the input
    values: Floats  # rows × H, with NaN in a row that lacks the past which the model needs


@dataclass(frozen=True)
class Estimate:
    """K estimated graphs on O observed nodes and H hidden ones. A method leaves None what it does
    not estimate."""

    graphs: Floats  # (K, O, O)
    hidden: Floats  # P, or L for the Gaussian methods
    objective: float
    status: Status
    iterations: int
    rounds: int = 1
    ties: Floats | None = None  # (K, O): how strongly each node is tied to hidden ones
    precisions: Floats | None = None
    signs: Floats | None = None  # of the partial correlations
    confidence: Floats | None = None  # (K, O, O): the chance that an edge is true
    hidden_links: Floats | None = None  # (K, H, O)
    hidden_signs: Floats | None = None  # of those, up to each hidden node's own
    lagged: Floats | None = None  # (K, O, O): how strongly the row's node leads the column's
    links: Links | None = None
    undecided: Bools | None = None  # the nodes among which a hidden one and edges do as well
    hidden_signals: list[HiddenSignals] | None = None  # one for each graph
    score: float = np.nan  # in nats, by which `auto` compares its fits
    chosen: dict[str, Any] = field(default_factory=dict)  # what the estimator set by itself
    warnings: tuple[str, ...] = ()

    def placed(self, places: Ints, size: int) -> "Estimate":
        """Return the estimate on `size` nodes, among which its node n is at `places[n]`. Any other
        node has no edges."""

        def spread(array: Any) -> Any:
            wide = np.zeros((*array.shape[:-1], size), array.dtype)
            wide[..., places] = array
            return wide

        changed: dict[str, Any] = {"links": self.links and self.links.renumbered(places)}
        for name in ("graphs", "hidden", "precisions", "signs", "confidence", "lagged"):
            if (matrices := getattr(self, name)) is not None:
                changed[name] = spread(transposed(spread(transposed(matrices))))
        for name in ("ties", "hidden_links", "hidden_signs", "undecided"):
            if (array := getattr(self, name)) is not None:
                changed[name] = spread(array)
        return replace(self, **changed)


def worst_status(statuses: Iterable[Status]) -> Status:
    return max(statuses, key=list(Status).index)


def side_by_side(parts: Sequence[Estimate]) -> Estimate:
    """Join separate estimates of single graphs into one, which has the worst status among them."""

    def stacked(name: str) -> Any:
        arrays = [getattr(part, name) for part in parts]
        return None if arrays[0] is None else np.concatenate(arrays)

    return Estimate(
        stacked("graphs"),
        stacked("hidden"),
        sum(part.objective for part in parts),
        worst_status(part.status for part in parts),
        sum(part.iterations for part in parts),
        max(part.rounds for part in parts),
        stacked("ties"),
        stacked("precisions"),
        stacked("signs"),
    )
