"""The published baselines, and the paper's method with a Laplacian, beside their cvxpy models."""

from collections.abc import Iterator
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

from jhgsr_cli.methods.estimate import Estimate
from jhgsr_cli.methods.interface import Method
from jhgsr_cli.methods.registry import method_named
from jhgsr_cli.simulation.scenario import Scenario, draw
from jhgsr_cli.simulation.signal_models import SIGNAL_MODELS
from jhgsr_cli.solvers import reference
from jhgsr_cli.support.arrays import Floats
from measurements.common import Row, distance, median_and_worst, timed

# Each method with its options, the signals that it was made for, and the number of graphs.
WORK: dict[str, tuple[str, dict[str, Any], str, int]] = {
    "rLogSpecT": ("rlogspect", {}, "polynomial", 1),
    "Kalofolias": ("kalofolias", {}, "smooth", 1),
    "CGL": ("cgl", {}, "smooth", 1),
    "GGL, K = 3": ("ggl", {}, "gmrf", 3),
    "JH-GSR, Laplacian, K = 3": ("jh-gsr", {"shift": "laplacian"}, "heat", 3),
}
_BACKENDS: list[tuple[str, dict[str, Any]]] = [
    ("CLARABEL", {"max_threads": 1}),
    ("SCS", {"eps_abs": 1e-4, "eps_rel": 1e-4}),
    ("SCS", {"eps_abs": 1e-5, "eps_rel": 1e-5}),
]


def _through_cvxpy(method: Method, covariances: Floats, backend: str, options: Any) -> Estimate:
    solve = reference._solve
    with mock.patch.object(reference, "_solve", lambda model, *_: solve(model, backend, options)):
        return method.estimate(covariances, None, "cvxpy")


def against_cvxpy(instances: int) -> Iterator[Row]:
    """Give medians at 20 nodes. The peer is the fastest backend that is within 1 % of Clarabel."""
    for label, (name, options, signals, graphs) in WORK.items():
        method, rows = method_named(name, options), []
        scenario = Scenario(signals=SIGNAL_MODELS[signals], graphs=graphs, hidden=0, samples=1000)
        for seed in range(instances + 1):
            covariances = draw(np.random.default_rng([2026, seed]), scenario).covariances
            own = [timed(method.estimate, covariances, None, "fast") for _ in range(3)]
            peers = [timed(partial(_through_cvxpy, method, covariances, *b)) for b in _BACKENDS]
            ours, exact = np.median([seconds for seconds, _ in own]), peers[0][1].graphs
            theirs = min(seconds for seconds, peer in peers if distance(peer.graphs, exact) <= 0.01)
            rows.append([ours, theirs, theirs / ours, distance(own[0][1].graphs, exact)])
        table = np.array(rows[1:])  # the first instance also loads the code
        ours, theirs, ratio = np.median(table[:, :3], axis=0)
        yield {
            "method": label,
            "fast": f"{1e3 * ours:.2g} ms",
            "cvxpy": f"{1e3 * theirs:.0f} ms",
            "ratio": f"{ratio:.0f} ({table[:, 2].min():.0f})",
            "graph error": median_and_worst(table[:, 3]),
        }
