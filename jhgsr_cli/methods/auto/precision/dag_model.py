"""A linear model with hidden nodes on a given directed acyclic graph (DAG), fitted by
expectation–maximisation."""

from typing import NamedTuple

import numpy as np

from jhgsr_cli.methods.auto.precision.criterion import HiddenPosterior, Sample
from jhgsr_cli.solvers.ordering import Dag
from jhgsr_cli.support.arrays import Bools, Floats

_STEPS = 5


class DagFit(NamedTuple):
    """A DAG, the posterior of its hidden nodes, and its description length."""

    sample: Sample
    graph: Dag  # hidden nodes last
    posterior: HiddenPosterior
    length: float

    @classmethod
    def of(cls, sample: Sample, graph: Dag, completed: Floats) -> "DagFit":
        """Take one step of expectation–maximisation, from covariances that include the hidden
        nodes."""
        joint, size = graph.precisions(completed), sample.correlations.shape[1]
        noise = np.linalg.inv(joint[:, size:, size:])
        weights = -noise @ joint[:, size:, :size]
        marginal = joint[:, :size, :size] + joint[:, :size, size:] @ weights
        length = sample.length(marginal, graph.skeleton)
        return cls(sample, graph, HiddenPosterior(weights, noise), length)

    @property
    def completed(self) -> Floats:
        return self.posterior.completed(self.sample.correlations)

    @property
    def linked(self) -> Bools:
        return self.graph.skeleton


def refitted(sample: Sample, graph: Dag, completed: Floats) -> DagFit:
    for _ in range(_STEPS):
        completed = (fit := DagFit.of(sample, graph, completed)).completed
    return fit
