"""What all methods but `auto` share: they read only covariances, and the user sets any weights.

A weight may be given for each graph or pair of graphs. The weights may not suit the data, and `fit`
warns of that. `auto` needs none of these warnings.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from jhgsr_cli.methods.estimate import Estimate
from jhgsr_cli.methods.interface import Method
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.support.arrays import Floats, unit_peak
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.pairs import edges_of

LARGEST_WEIGHT = 1e30
STANDARDIZE = "use --standardize"
_DEVIATION_RATIO = 25  # between two nodes; a hub among the paper's signals can reach 18
_LEAST_NODES = 5  # with fewer, a complete graph is no surprise
# A graph counts as complete if this share of the pairs is above that share of its largest weight.
_MOST_PAIRS, _FAINT = 0.9, 0.05


def _weights(name: str, value: Any, positive: bool) -> Floats:
    try:
        numbers = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numeric, not {value!r}") from None
    if not np.all((numbers > 0 if positive else numbers >= 0) & (numbers <= LARGEST_WEIGHT)):
        kind = "above 0" if positive else "at least 0"
        raise InputError(f"{name} must be {kind} and at most {LARGEST_WEIGHT:g}")
    return numbers


def scalar(name: str, value: Any, positive: bool = False) -> float:
    numbers = _weights(name, value, positive)
    if numbers.ndim:
        raise InputError(f"{name} must be one number")
    return float(numbers)


def per_graph(name: str, value: Any, count: int, positive: bool = False) -> Floats:
    numbers = _weights(name, value, positive)
    if numbers.shape not in ((), (count,)):
        raise InputError(f"{name} must be one number, or one for each of the {count} graphs")
    return np.full(count, numbers)


def per_pair(name: str, value: Any, count: int) -> Floats:
    """Return a symmetric (K, K) matrix of weights. `value` is that matrix, one number, or a list
    over the pairs (1,2), (1,3), …, (2,3), and so on."""
    numbers, upper = _weights(name, value, False), np.triu_indices(count, 1)
    if numbers.shape == (count, count) and np.array_equal(numbers, numbers.T):
        numbers = numbers[upper]
    if numbers.shape not in ((), upper[0].shape):
        raise InputError(
            f"{name} must be one number, one for each of the {len(upper[0])} pairs of graphs, "
            f"or a symmetric {count} × {count} matrix"
        )
    matrix = np.zeros((count, count))
    matrix[upper] = numbers
    return matrix + matrix.T


class PenalisedMethod(Method):
    """A method that reads only the covariances. Its fields, apart from `name`, are its options."""

    sparsity_options: ClassVar[str]  # what the user should change if a graph is empty or complete

    @property
    def reads_units(self) -> bool:
        """Whether the graphs change when a node's signal is given in other units."""
        return True

    def _scale_warnings(self, inputs: Sequence[Moments]) -> Iterator[str]:
        """Warn where the overall variance of the data does not suit the weights."""
        return iter(())

    def _unit_warnings(self, inputs: Sequence[Moments]) -> Iterator[str]:
        """Warn where the nodes' variances are so unequal that their units probably differ."""
        for data in inputs if self.reads_units else ():
            deviations = np.sqrt(np.diag(data.covariance))
            if (ratio := deviations.max() / deviations.min()) > _DEVIATION_RATIO:
                yield (
                    f"{data.source}: {data.nodes[deviations.argmax()]!r} varies {ratio:.3g} times "
                    f"as much as {data.nodes[deviations.argmin()]!r}, and {self.name} takes units "
                    f"literally; if they differ, {STANDARDIZE}"
                )

    def input_warnings(self, inputs: Sequence[Moments]) -> list[str]:
        return [*self._unit_warnings(inputs), *self._scale_warnings(inputs)]

    def _graph_warnings(
        self, names: Sequence[str], covariances: Floats, graphs: Floats
    ) -> Iterator[str]:
        """Warn of each graph that is empty or complete."""
        for name, weights in zip(names, np.abs(edges_of(unit_peak(graphs))), strict=True):
            complete = graphs.shape[1] >= _LEAST_NODES and (weights > _FAINT).mean() >= _MOST_PAIRS
            if complete or not weights.any():
                yield (
                    f"the graph {name!r} is {'complete' if complete else 'empty'}; check the "
                    f"data's scale, or change {self.sparsity_options}"
                )

    def fit(self, inputs: Mapping[str, Moments], solver: str) -> Estimate:
        data = list(inputs.values())
        covariances = np.array([one.covariance for one in data])
        found = self.estimate(covariances, None, solver)
        options = {key: np.asarray(x).tolist() for key, x in vars(self).items() if key != "name"}
        warnings = self.input_warnings(data)
        if np.isfinite(found.graphs).all():
            warnings += self._graph_warnings(list(inputs), covariances, found.graphs)
        return replace(found, chosen=options | found.chosen, warnings=tuple(warnings))
