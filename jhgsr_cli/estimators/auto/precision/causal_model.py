"""A linear causal model with hidden nodes, fitted on its graph by expectation–maximisation."""

from typing import NamedTuple

import numpy as np

from jhgsr_cli.arrays import Bools, Floats
from jhgsr_cli.estimators.auto.precision.criterion import Sample, Signals
from jhgsr_cli.solvers.ordering import Causal

_STEPS = 5


class Account(NamedTuple):
    sample: Sample
    graph: Causal  # hidden nodes last
    signals: Signals
    length: float

    @classmethod
    def of(cls, sample: Sample, graph: Causal, completed: Floats) -> "Account":
        """One step of expectation–maximisation."""
        joint, size = graph.precisions(completed), sample.correlations.shape[1]
        noise = np.linalg.inv(joint[:, size:, size:])
        weights = -noise @ joint[:, size:, :size]
        marginal = joint[:, :size, :size] + joint[:, :size, size:] @ weights
        length = sample.length(marginal, graph.skeleton)
        return cls(sample, graph, Signals(weights, noise), length)

    @property
    def completed(self) -> Floats:
        return self.signals.completed(self.sample.correlations)

    @property
    def linked(self) -> Bools:
        return self.graph.skeleton


def refitted(sample: Sample, graph: Causal, completed: Floats) -> Account:
    for _ in range(_STEPS):
        completed = (account := Account.of(sample, graph, completed)).completed
    return account
