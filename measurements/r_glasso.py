"""One graphical lasso beside R's glasso, one thread each and at equal accuracy."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from jhgsr_cli.solvers.gaussian import solve_gaussian
from jhgsr_cli.solvers.problems import GaussianProblem
from jhgsr_cli.support.arrays import Floats, correlations_of
from measurements.common import Row, distance, instance, timed
from measurements.scorecard.public import public_set

_PENALTY, _ERROR = 0.1, 1e-3  # the latter in Θ, relative
_TOLERANCES = 10.0 ** -np.arange(0.5, 7, 0.5)
_SCRIPT = """
given <- as.numeric(commandArgs(TRUE))
s <- matrix(readBin("given", "double", given[1]^2), given[1])
solve <- function() glasso::glasso(s, given[2], thr = given[3], penalize.diagonal = FALSE)$wi
seconds <- function() { start <- Sys.time(); solve(); as.numeric(Sys.time() - start, "secs") }
writeBin(as.vector(solve()), "found")
cat(min(replicate(2, seconds())))
"""


def _in_r(correlation: Floats, tolerance: float) -> tuple[float, Floats]:
    with tempfile.TemporaryDirectory() as folder:
        correlation.tofile(Path(folder, "given"))
        Path(folder, "solve.R").write_text(_SCRIPT)
        command = ["Rscript", "solve.R", *map(str, (len(correlation), _PENALTY, tolerance))]
        seconds = float(subprocess.check_output(command, cwd=folder))
        theta = np.fromfile(Path(folder, "found")).reshape(correlation.shape)
    return seconds, (theta + theta.T) / 2


def _here(correlation: Floats, tolerance: float) -> tuple[float, Floats]:
    problem = GaussianProblem(correlation[None], _PENALTY, 0.0, 0.0, 0.0, latent=False)
    runs = [timed(partial(solve_gaussian, problem, rough=tolerance)) for _ in range(3)]
    return min(seconds for seconds, _ in runs[1:]), runs[0][1].primary[0]


def against_r() -> Iterator[Row]:
    """Time each at its loosest tolerance that is accurate enough. Our time includes that of
    computing the objective."""
    probe = ["Rscript", "-e", "library(glasso)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        yield {"skipped": "this needs R with its package glasso"}
        return
    real = ("dream4_1", "dream4_2", "sp500")
    matrices = {name: correlations_of(np.cov(public_set(name).tables[0].T)) for name in real}
    simulated = instance(0, 600, 1, hidden=0, degree=6, samples=2000).covariances
    for name, correlation in (matrices | {"simulated": correlations_of(simulated)[0]}).items():
        reference, times = _here(correlation, 1e-7)[1], []
        for solve in (_here, _in_r):
            runs = (solve(correlation, tolerance) for tolerance in _TOLERANCES)
            times.append(next(s for s, theta in runs if distance(theta, reference) <= _ERROR))
        yield {
            "matrix": name,
            "nodes": str(len(correlation)),
            "fast": f"{1e3 * times[0]:.1f} ms",
            "R": f"{1e3 * times[1]:.1f} ms",
            "ratio": f"{times[1] / times[0]:.1f}",
        }
