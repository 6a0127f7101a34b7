"""The default `fit` beside its peers, on public data whose graph is known."""

import contextlib
import io
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from gglasso.problem import glasso_problem
from matplotlib.figure import Figure
from sklearn.covariance import GraphicalLassoCV, LedoitWolf

from benchmarks.common import Row, timed
from benchmarks.public_sets import SETS, KnownGraph
from jhgsr_cli import fit
from jhgsr_cli.arrays import Floats, correlations_of, without_diagonal
from jhgsr_cli.files import write_files
from jhgsr_cli.protocol.metrics import average_precision, f1_score
from jhgsr_cli.reporting.networks import VISIBLE
from jhgsr_cli.reporting.style import COLOURS, MARKERS, rendered
from jhgsr_cli.simulation.graphs import observed_block

_HIDDEN_SHARE, _HIDDEN_DRAWS = 0.1, 2
_GGLASSO_GRID = {"lambda1_range": np.geomspace(1, 0.01, 7), "lambda2_range": np.array([0.1, 0.01])}


def _standardised(table: Floats) -> Floats:
    return np.asarray((table - table.mean(axis=0)) / table.std(axis=0))


def _correlation(tables: list[Floats]) -> Floats:
    return np.array([np.corrcoef(table, rowvar=False) for table in tables])


def _scikit_learn(estimator: type) -> Callable[[list[Floats]], Floats]:
    def precision(table: Floats) -> Floats:
        try:
            return np.asarray(estimator().fit(table).precision_)
        except FloatingPointError:  # the graphical lasso gives up on ill-conditioned data
            return np.asarray(LedoitWolf().fit(table).precision_)

    def partial_correlations(tables: list[Floats]) -> Floats:
        return correlations_of(np.array([precision(_standardised(table)) for table in tables]))

    return partial_correlations


def _gglasso(tables: list[Floats]) -> Floats:
    """The group graphical lasso, or for one graph the plain one, chosen by its extended BIC."""
    matrices, counts = _correlation(tables), np.array([len(table) for table in tables])
    if len(tables) == 1:
        problem = glasso_problem(matrices[0], int(counts[0]), reg=None, latent=False)
    else:
        problem = glasso_problem(matrices, counts, reg="GGL", latent=False)
    with contextlib.redirect_stdout(io.StringIO()):
        problem.model_selection(modelselect_params=dict(_GGLASSO_GRID), tol=1e-5, rtol=1e-4)
    return correlations_of(problem.solution.precision_.reshape(matrices.shape))


PEERS = {
    "correlation": _correlation,
    "Ledoit–Wolf": _scikit_learn(LedoitWolf),
    "GraphicalLassoCV": _scikit_learn(GraphicalLassoCV),
    "GGLasso": _gglasso,
}


def _scores(known: KnownGraph) -> tuple[dict[str, tuple[float, float]], str, list[float]]:
    """Each method's average precision and F1; the model that `auto` chose; its seconds, and those
    of `GraphicalLassoCV`."""
    with warnings.catch_warnings(action="ignore"):
        seconds, result = timed(fit, known.signals)
        peers = {name: timed(peer, known.signals) for name, peer in PEERS.items()}
    found = {"auto": result.graphs} | {name: graphs for name, (_, graphs) in peers.items()}
    truth, scores = np.broadcast_to(known.truth, result.graphs.shape), {}
    for name, matrices in found.items():
        graphs = np.abs(without_diagonal(matrices))
        precision, f1 = average_precision(truth, graphs), f1_score(truth, graphs, VISIBLE)
        scores[name] = float(precision.mean()), float(f1.mean())
    return scores, result.weights["model"], [seconds, peers["GraphicalLassoCV"][0]]


def _with_hidden_nodes(known: KnownGraph, seed: int) -> KnownGraph:
    size = len(known.truth)
    hidden = np.random.default_rng(seed).permutation(size)[: round(_HIDDEN_SHARE * size)]
    tables = [np.delete(table, hidden, axis=1) for table in known.signals]
    return KnownGraph(tables, observed_block(known.truth, hidden))


def _picture(precisions: Floats) -> Figure:
    """From (sets and their mean, methods)."""
    figure = Figure(figsize=(7.5, 4.6), layout="constrained")
    axes, rows = figure.add_subplot(), np.arange(len(precisions))
    for column, (name, group) in enumerate(zip(["auto", *PEERS], (-1, 1, 0, 2, 3), strict=True)):
        style: dict[str, Any] = {
            "color": COLOURS[group],
            "markersize": 11 if group < 0 else 5,
            "label": name,
        }
        axes.plot(precisions[:, column], rows + 0.08 * (column - 2), MARKERS[group], **style)
    for row in rows[::2]:
        axes.axhspan(row - 0.5, row + 0.5, color="0.94", zorder=0)
    axes.set(xlim=(0, 1.03), ylim=(len(rows) - 0.5, -0.5), xlabel="Average precision of the edges")
    axes.set_yticks(rows, [*SETS, "mean"])
    axes.set_title("Public data with a known graph", fontsize=10)
    figure.legend(loc="outside lower center", ncols=5, fontsize=8, frameon=False)
    return figure


def _row(name: str, scores: Floats, chosen: str, seconds: Floats) -> Row:
    cells = (f"{precision:.2f} / {f1:.2f}" for precision, f1 in scores)
    times = "{:.1f} s / {:.1f} s".format(*seconds)
    row = {"set": name} | dict(zip(["auto", *PEERS], cells, strict=True))
    return row | {"auto chose": chosen, "time of auto / of GraphicalLassoCV": times}


def on_public_sets(out: Path, hide: bool) -> Iterator[Row]:
    """Average precision / F1; if `hide`, the mean over draws of a tenth of the nodes."""
    table, times = [], []
    for name, load in SETS.items():
        known = load()
        cases = [_with_hidden_nodes(known, n) for n in range(_HIDDEN_DRAWS)] if hide else [known]
        scores, models, seconds = zip(*map(_scores, cases), strict=True)
        table.append(np.mean([list(one.values()) for one in scores], axis=0))
        times.append(np.mean(seconds, axis=0))
        yield _row(name, table[-1], ", ".join(sorted(set(models))), times[-1])
    table.append(np.mean(table, axis=0))
    yield _row("mean", table[-1], "", np.mean(times, axis=0))
    if not hide:
        write_files({out / "real-data.png": rendered(_picture(np.array(table)[:, :, 0]))})
