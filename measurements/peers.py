"""Whole fits beside cvxpy and GGLasso, one thread each."""

import contextlib
import io
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

from jhgsr_cli.methods.estimate import Estimate
from jhgsr_cli.methods.interface import Method
from jhgsr_cli.methods.registry import method_named
from jhgsr_cli.methods.stationary import Stationary, fast_solver
from jhgsr_cli.simulation.scenario import Scenario, draw
from jhgsr_cli.simulation.signal_models import SIGNAL_MODELS
from jhgsr_cli.solvers import reference
from jhgsr_cli.solvers.gaussian import solve_gaussian
from jhgsr_cli.solvers.problems import GaussianProblem, Solution, Status
from jhgsr_cli.solvers.reference import ReferenceSolver, solve_gaussian_reference
from jhgsr_cli.support.arrays import Floats
from measurements.common import Row, distance, instance, median_and_worst, timed

CLARABEL = partial(ReferenceSolver, backend="CLARABEL", max_threads=1)
SCS = [partial(ReferenceSolver, backend="SCS", eps_abs=e, eps_rel=e) for e in (1e-4, 1e-5)]
WORK = {
    "JH-GSR, O = 19, K = 3": (Stationary(), 20, 3),
    "JH-GSR, O = 31, K = 3": (Stationary(), 32, 3),
    "JH-GSR, O = 19, K = 6": (Stationary(), 20, 6),
    "NN, O = 19, K = 3": (Stationary("nn", 0.1, 1, 100, mu=100, degree="first-column"), 20, 3),
    "printed, O = 19, K = 3": (Stationary(formulation="printed"), 20, 3),
}
# Each method with its options, the signals that it was made for, and the number of graphs.
_BASELINES: dict[str, tuple[str, dict[str, Any], str, int]] = {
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


def against_cvxpy(instances: int) -> Iterator[Row]:
    """Give medians, with the worst in brackets. Errors are distances from Clarabel's fit. SCS is
    timed at its own default tolerance if that is accurate enough, and else at cvxpy's."""
    for solver in (CLARABEL, *SCS):
        Stationary().estimate_with(instance(0, 6, 2, degree=3).covariances, solver)  # imports
    for name, (method, nodes, count) in WORK.items():
        rows = []
        for seed in range(instances):
            case = instance(seed, nodes, count)
            ours, fast = timed(method.estimate_with, case.covariances, fast_solver)
            clarabel, reference = timed(method.estimate_with, case.covariances, CLARABEL)
            for solver in SCS:
                scs, rough = timed(method.estimate_with, case.covariances, solver)
                gap = abs(rough.objective / reference.objective - 1)
                if distance(rough.graphs, reference.graphs) <= 0.01 and gap <= 1e-3:
                    break
            errors = [
                distance(fast.graphs, reference.graphs),
                abs(fast.objective / reference.objective - 1),
            ]
            rows.append(
                [
                    ours,
                    clarabel,
                    scs,
                    min(clarabel, scs) / ours,
                    *errors,
                    distance(rough.graphs, reference.graphs),
                ]
            )
        table = np.array(rows)
        ours, clarabel, scs, ratio = np.median(table[:, :4], axis=0)
        yield {
            "work": name,
            "fast": f"{1e3 * ours:.1f} ms",
            "Clarabel": f"{clarabel:.2f} s",
            "SCS": f"{scs:.2f} s",
            "ratio": f"{ratio:.0f}",
            "graph error": median_and_worst(table[:, 4]),
            "objective error": median_and_worst(table[:, 5]),
            "SCS's graph error": median_and_worst(table[:, 6]),
        }


def authors_fgl(instances: int) -> Iterator[Row]:
    """Time the FGL of Fig. 2a, and SCS at the loosest tolerance that is as accurate."""
    for signals, weights in (("gmrf", (1e-3, 0.5)), ("polynomial", (0.1, 0.1))):
        rows = []
        for seed in range(instances):
            case = draw(
                np.random.default_rng([2026, seed]),
                Scenario(hide="lowest", signals=SIGNAL_MODELS[signals]),
            )
            problem = GaussianProblem(
                case.covariances, *weights, 0.0, 0.0, False, positive=True, matrix_norm=True
            )
            exact = solve_gaussian_reference(problem, "SCS", eps=1e-8).primary
            ours, fast = timed(solve_gaussian, problem)
            for tolerance in (1e-4, 1e-5, 1e-6):
                scs, rough = timed(partial(solve_gaussian_reference, problem, "SCS", eps=tolerance))
                if distance(rough.primary, exact) <= distance(fast.primary, exact):
                    break
            rows.append([ours, scs, scs / ours, distance(fast.primary, exact)])
        table = np.array(rows)
        ours, scs, ratio = np.median(table[:, :3], axis=0)
        yield {
            "signals": signals,
            "fast": f"{1e3 * ours:.1f} ms",
            "SCS": f"{scs:.2f} s",
            "ratio": f"{ratio:.0f}",
            "our error in Θ": median_and_worst(table[:, 3]),
        }


def gglasso(problem: GaussianProblem, tolerance: float) -> tuple[Floats, Floats]:
    """Return GGLasso's Θ and L: those of LVGL for one graph, or of FGL for two."""
    from gglasso.solver.admm_solver import ADMM_MGL
    from gglasso.solver.single_admm_solver import ADMM_SGL

    covariances, options = (
        problem.covariances,
        {"tol": tolerance, "rtol": tolerance, "max_iter": 50_000},
    )
    start = np.array([np.eye(covariances.shape[1])] * len(covariances))
    with contextlib.redirect_stdout(io.StringIO()):
        if problem.latent:
            found, _ = ADMM_SGL(
                covariances[0], problem.lam, start[0], latent=True, mu1=problem.nu, **options
            )
            return found["Theta"][None], found["L"][None]
        found, _ = ADMM_MGL(covariances, problem.lam, problem.lam2, "FGL", start, **options)
        return found["Theta"], np.zeros_like(start)


def _loosest(
    solve: Callable[[float], tuple[Floats, Floats]], problem: GaussianProblem, reference: Solution
) -> float:
    """Time a solver at the loosest tolerance that has Θ within 1 % of the reference, and the
    objective within 0.1 %."""
    for tolerance in 10.0 ** -np.arange(1, 9, 0.5):
        theta, low_rank = solve(tolerance)
        gap = abs(problem.objective(theta, low_rank) / reference.objective - 1)
        if distance(theta, reference.primary) <= 0.01 and gap <= 1e-3:
            break
    return min(timed(solve, tolerance)[0] for _ in range(3))


def _ours(problem: GaussianProblem, tolerance: float) -> tuple[Floats, Floats]:
    found = solve_gaussian(problem, rough=tolerance)
    return found.primary, found.hidden


def against_gglasso(instances: int) -> Iterator[Row]:
    """Time both at equal accuracy, and ours also at its default, which is more accurate."""
    for name, count, latent in (("LVGL, O = 19", 1, True), ("FGL, O = 19, K = 2", 2, False)):
        rows = []
        for seed in range(instances):
            problem = GaussianProblem(
                instance(seed, 20, count).covariances, 0.02, 0.02, 0.1, 0.0, latent
            )
            reference = solve_gaussian_reference(problem)
            if reference.status != Status.OPTIMAL:  # Clarabel breaks down now and then
                reference = solve_gaussian_reference(problem, "SCS", eps=1e-8)
            ours, theirs = (
                _loosest(partial(solve, problem), problem, reference) for solve in (_ours, gglasso)
            )
            default, fast = timed(solve_gaussian, problem)
            rows.append(
                [ours, theirs, theirs / ours, default, distance(fast.primary, reference.primary)]
            )
        table = np.array(rows)
        ours, theirs, ratio, default = np.median(table[:, :4], axis=0)
        yield {
            "work": name,
            "fast": f"{1e3 * ours:.1f} ms",
            "GGLasso": f"{1e3 * theirs:.1f} ms",
            "ratio": f"{ratio:.1f}",
            "fast at its default": f"{1e3 * default:.1f} ms",
            "its error in Θ": median_and_worst(table[:, 4]),
        }


def _through_cvxpy(method: Method, covariances: Floats, backend: str, options: Any) -> Estimate:
    solve = reference._solve
    with mock.patch.object(reference, "_solve", lambda model, *_: solve(model, backend, options)):
        return method.estimate(covariances, None, "cvxpy")


def baselines_against_cvxpy(instances: int) -> Iterator[Row]:
    """Give medians at 20 nodes. The peer is the fastest backend that is within 1 % of Clarabel."""
    for label, (name, options, signals, graphs) in _BASELINES.items():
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
