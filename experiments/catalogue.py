"""All experiments, in the paper's order."""

from jhgsr_cli.experiments import (
    auto,
    graph_similarity,
    hidden_nodes,
    hidden_weight,
    n_graphs,
    sparsity,
    students,
    votes,
)

SYNTHETIC = tuple(
    m.EXPERIMENT for m in (hidden_weight, n_graphs, hidden_nodes, graph_similarity, sparsity)
)
PAPER = (*SYNTHETIC, students.EXPERIMENT, votes.TWO_HIDDEN, votes.FOUR_HIDDEN)
BY_NAME = {experiment.name: experiment for experiment in (*PAPER, auto.MAIN, auto.TRANSFER)}
