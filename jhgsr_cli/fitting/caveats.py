"""The warnings that any method's fit may need: on its data, and on how the solver ended."""

from collections.abc import Iterator

import numpy as np

from jhgsr_cli.methods.estimate import Estimate
from jhgsr_cli.observations.dependence import dependences
from jhgsr_cli.observations.design import lone_categories
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.observations.repeats import originals
from jhgsr_cli.solvers.problems import Status


def input_warnings(data: Moments) -> Iterator[str]:
    yield from data.warnings
    yield from lone_categories(data)
    if data.samples is not None and data.samples < len(data.nodes):
        yield (
            f"{data.source} has fewer samples ({data.samples}) than nodes ({len(data.nodes)}), so "
            "its covariance is singular"
        )
    if data.rows is not None and (firsts := originals(data.rows)) is not None:
        copied = np.flatnonzero(firsts != np.arange(len(firsts)))
        yield (
            f"{data.source}: {len(copied):,} of {len(firsts):,} rows repeat another row exactly, "
            "as after a join or a forward fill; they are no new samples, and only auto drops them"
        )


def dependence_warnings(data: Moments) -> Iterator[str]:
    """Name the linear dependences, for a method that does not allow for them."""
    found = dependences(data)
    for text in [found.of_derived] * bool(found.derived) + [found.of_ties] * bool(found.tied):
        yield f"{data.source}: {text}; that alone can make edges, and only auto allows for it"


def status_warning(found: Estimate, solver: str) -> str:
    if found.status == Status.INFEASIBLE:
        return "the problem is infeasible: no graph commutes to within epsilon"
    if not np.isfinite(found.graphs).all():
        return f"the {solver} solver failed, and there are no graphs"
    if solver == "cvxpy":
        return (
            "cvxpy failed to reach the optimum, so the graphs are unreliable; try the fast solver"
        )
    return "the solver did not converge; the graphs are from its last iteration"
