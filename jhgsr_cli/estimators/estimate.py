"""What every estimator returns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jhgsr_cli.arrays import Floats
from jhgsr_cli.solvers.problems import Status


@dataclass(frozen=True)
class Estimate:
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
    chosen: dict[str, Any] = field(default_factory=dict)  # what the estimator set by itself
    warnings: tuple[str, ...] = ()


def worst_status(statuses: Iterable[Status]) -> Status:
    return max(statuses, key=list(Status).index)


def side_by_side(parts: Sequence[Estimate]) -> Estimate:
    """Separate estimates of single graphs as one, with the worst status among them."""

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
