"""`printed` with P = 0, when its ball is tiny.

The graphs must then lie in or next to the commutator's null spaces, which have a few dimensions
and meet the zero diagonal at very small angles. ADMM crawls there, but on a basis of them the
problem is a small linear program, with the ball added as cutting planes.
"""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import scipy  # loads scipy.optimize only if it is used
import scipy.sparse as sparse
from scipy.linalg import block_diag

from jhgsr_cli.solvers.jacobian import MOST_DENSE_NODES, commutator_jacobian
from jhgsr_cli.solvers.problems import CommutatorProblem, Solution, Status
from jhgsr_cli.support.arrays import Floats, transposed

_TINY = 1e-6  # of the largest covariance
_NO_ROOM = 1e4  # a direction is left out if the ball allows only one part in this many of it
_MOST_CUTS = 200
_NUMERICAL_TROUBLE = 4  # a status of linprog


class NullSpace(NamedTuple):
    edges: Floats  # (K, pairs, dimensions): the graphs' weights for given coordinates c
    strain: Floats  # the ball is ‖strain ∘ c‖ ≤ 1


def null_space(problem: CommutatorProblem) -> NullSpace | None:
    """Return the null space to solve the problem in, or None if it is not of this kind."""
    count, size, _ = problem.covariances.shape
    if problem.epsilon is None or problem.hidden != "none" or size > MOST_DENSE_NODES:
        return None
    if problem.epsilon > _TINY * problem.covariances.max():
        return None
    bases, strains = [], []
    for values, vectors in zip(*np.linalg.eigh(problem.covariances), strict=True):
        directions, singular, _ = np.linalg.svd(commutator_jacobian(values, vectors))
        strain = np.maximum(singular - 1e-14 * size * values[-1], 0) / max(problem.epsilon, 1e-200)
        bases.append(directions[:, strain < _NO_ROOM])
        strains.append(strain[strain < _NO_ROOM])
    if not all(basis.size for basis in bases[: problem.scaled_graphs]):
        return None
    return NullSpace(block_diag(*bases).reshape(count, len(bases[0]), -1), np.concatenate(strains))


def _linprog(*problem: Any) -> Any:
    """Solve a linear program, with another method where the simplex method breaks down. Which
    programs those are depends on rounding.

    The presolver stays off. It takes a rounding error in an absent edge's weight for a real
    coefficient, and then concludes from S ≥ 0 that a whole graph must be empty.
    """
    options = {"presolve": False}
    found = scipy.optimize.linprog(*problem, options=options)
    if found.status == _NUMERICAL_TROUBLE:
        return scipy.optimize.linprog(*problem, method="highs-ipm", options=options)
    return found


def _least_l1(
    terms: Floats, weights: Floats, unsigned: int, totals: Floats, strain: Floats
) -> tuple[Floats | None, int]:
    """argmin Σ weights ∘ |terms · c| with totals · c = 1 and c in the ball, and the iterations.

    The first `unsigned` terms may not be negative. The weights stay out of the equations, where
    they would magnify the rounding errors in terms that should be zero.
    """
    rows, dimensions = terms.shape
    identity, iterations = sparse.eye_array(rows), 0
    equations = sparse.block_array([[terms, -identity, identity], [totals, None, None]])
    negative_parts = [(0, 0 if row < unsigned else None) for row in range(rows)]
    cuts = np.vstack([np.diag(strain), -np.diag(strain)])
    for _ in range(_MOST_CUTS):
        found = _linprog(  # each term is split into its positive and negative part
            np.r_[np.zeros(dimensions), weights, weights],
            np.pad(cuts, ((0, 0), (0, 2 * rows))),
            np.ones(len(cuts)),
            equations,
            np.r_[np.zeros(rows), np.ones(len(totals))],
            [(None, None)] * dimensions + [(0, None)] * rows + negative_parts,
        )
        if not found.success:
            break
        point, iterations = found.x[:dimensions], iterations + found.nit
        if (reach := np.linalg.norm(strain * point)) <= 1.001:
            return point, iterations
        cuts = np.vstack([cuts, strain**2 * point / reach])
    return None, iterations


class NullSpaceSolver:
    """A `CommutatorSolver` for the problems that have a `null_space`."""

    def __init__(self, problem: CommutatorProblem, space: NullSpace) -> None:
        self._problem, self._space = problem, space
        self._last = Solution.missing(problem.covariances.shape, Status.NOT_CONVERGED)

    def draft(self, edge_costs: Floats) -> Floats:
        problem, edges = self._problem, self._space.edges
        count, size, _ = edge_costs.shape
        upper = np.triu_indices(size, 1)
        pairs = list(combinations(range(count), 2))
        terms = np.vstack([*edges, *(edges[k] - edges[j] for k, j in pairs)])
        fusion = np.repeat([problem.beta[pair] for pair in pairs], len(upper[0]))
        weights = np.append(edge_costs[:, *upper], fusion)
        unsigned = 0 if problem.signed else count * len(upper[0])
        first_columns = edges[: problem.scaled_graphs, : size - 1].sum(axis=1)
        point, iterations = _least_l1(terms, weights, unsigned, first_columns, self._space.strain)
        if point is not None:
            graphs, hidden = np.zeros((2, count, size, size))
            graphs[:, *upper] = (edges @ point).clip(-np.inf if problem.signed else 0.0)
            graphs = graphs + transposed(graphs)
            objective = problem.objective(edge_costs, graphs, hidden)
            self._last = Solution(graphs, hidden, objective, Status.OPTIMAL, iterations)
        return self._last.primary

    def finish(self) -> Solution:
        return self._last
