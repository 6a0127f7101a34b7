"""How an iteration and a whole default fit grow with the problem."""

import math
import re
import tracemalloc
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numba
import numpy as np
from threadpoolctl import threadpool_limits

from jhgsr_cli import fit
from jhgsr_cli.bench.protocol.metrics import nerr
from jhgsr_cli.drawing.style import COLOURS, MARKERS, Figure, rendered
from jhgsr_cli.solvers.admm import FastSolver
from jhgsr_cli.solvers.matmul import matmul, padded_size
from jhgsr_cli.solvers.problems import CommutatorProblem
from jhgsr_cli.support.arrays import Floats, without_diagonal
from jhgsr_cli.support.files import write_files
from measurements.common import Row, instance, timed

_UNSEEN = 100  # the first seed of the large fits; lower ones served in developing `auto`
# Nodes, hidden ones, samples, and the instances for each that is asked for.
_LARGE = ((200, 10, 200, 1), (200, 10, 2000, 2), (500, 4, 10**6, 0.2), (1000, 20, 10**4, 0.2))
SWEEPS = {
    "O": [(size, 3) for size in (19, 50, 100, 200, 350, 500)],
    "K": [(50, count) for count in (2, 4, 8, 15, 30)],
}


@numba.njit
def _products(a: Floats, b: Floats, out: Floats, count: int) -> None:
    for _ in range(count):
        matmul(a, b, out)


def _iteration(size: int, count: int) -> tuple[float, float, float]:
    """Return the seconds of one iteration of JH-GSR, those of its 4K matrix products alone, and the
    solver's peak of memory in bytes."""
    covariances = instance(0, size + 1, count, degree=6).covariances
    pairs, steps = (
        10 * without_diagonal(np.ones((count, count))),
        max(50, min(500, 10**8 // (count * size**3) * 5)),
    )
    problem, costs = (
        CommutatorProblem(covariances, pairs, np.full(count, 100.0), pairs, 1e4),
        np.ones(covariances.shape),
    )
    tracemalloc.start()
    solver = FastSolver(problem, steps)
    solver.draft(costs, 0.0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    seconds = np.median([timed(solver.draft, costs, 0.0)[0] for _ in range(3)]) / steps
    a, b, out = np.random.default_rng(0).random((3, padded_size(size), padded_size(size)))
    floor = np.median([timed(_products, a, b, out, 4 * steps)[0] for _ in range(3)]) * count / steps
    return float(seconds), float(floor), peak


def iterations(out: Path) -> Iterator[Row]:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    for axes, (name, sweep) in zip(figure.subplots(1, 2), SWEEPS.items(), strict=True):
        measured = []
        for size, count in sweep:
            seconds, floor, peak = _iteration(size, count)
            measured.append((size if name == "O" else count, seconds, floor))
            yield {
                "O": str(size),
                "K": str(count),
                "iteration": f"{1e3 * seconds:.3g} ms",
                "over its four products": f"{seconds / floor:.1f}",
                "ns / (K O³)": f"{1e9 * seconds / (count * size**3):.2f}",
                "memory": f"{peak / 1e6:.3g} MB",
                "bytes / (K O²)": f"{peak / (count * size**2):.0f}",
            }
        x, *curves = np.array(measured).T
        for n, (label, times) in enumerate(
            zip(("one iteration", "its four products per graph"), curves, strict=True)
        ):
            axes.loglog(x, times, color=COLOURS[n], marker=MARKERS[n], label=label)
        power, start = (3, 1) if name == "O" else (1, 0)
        axes.loglog(
            x[start:],
            curves[0][start] * (x[start:] / x[start]) ** power,
            ":",
            color="0.4",
            label="growth as K O³",
        )
        axes.set(
            xlabel="Observed nodes O (K = 3)" if name == "O" else "Graphs K (O = 50)",
            ylabel="Seconds",
        )
        axes.set_xticks(x, [f"{value:g}" for value in x])
        axes.set_xticks([], minor=True)
        axes.legend(frameon=False, fontsize=9)
    write_files({out / "scaling.png": rendered(figure)})


def _large_fit(seed: int, nodes: int, hidden: int, samples: int) -> tuple[float, ...]:
    case = instance(seed, nodes, 3, hidden, degree=6, samples=samples, hide="random")
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        seconds, result = timed(lambda: fit(covariances=case.covariances, samples=samples))
    # getrusage would report the parent's peak, which Linux carries into a child.
    peak = 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])
    counted = result.hidden_links is not None and result.hidden_links.shape[1] == hidden
    return seconds, float(nerr(case.truth, result.graphs).mean()), peak, counted


def large_fits(instances: int) -> Iterator[Row]:
    """Measure the default `fit`, in a process of its own so that the peak of memory is its."""
    for nodes, hidden, samples, share in _LARGE:
        seeds = range(_UNSEEN, _UNSEEN + math.ceil(share * instances))
        work = partial(_large_fit, nodes=nodes, hidden=hidden, samples=samples)
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            seconds, errors, peaks, counted = np.array(list(process.map(work, seeds))).T
        yield {
            "nodes": str(nodes),
            "hidden": str(hidden),
            "samples": f"{samples:,}",
            "time, median (worst)": f"{np.median(seconds):.0f} s ({seconds.max():.0f} s)",
            "nerr, median (worst)": f"{np.median(errors):.4f} ({errors.max():.4f})",
            "nerr at most 0.2": f"{(errors <= 0.2).sum()} of {len(seeds)}",
            "peak memory": f"{peaks.max() / 1e6:.0f} MB",
            "hidden count right": f"{counted.sum():.0f} of {len(seeds)}",
        }
